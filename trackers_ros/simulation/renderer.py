"""Images of a world through an ideal lens."""

from collections.abc import Sequence

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.geometry.boxes import FOOTPRINT, in_front
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import body_rotation
from trackers_ros.simulation import solids, textures
from trackers_ros.simulation.world import World

_FARTHEST = 220.0  # m
_SUBPIXELS = 4  # bits
_TOUCHING = 0.03  # of the depth, within which two surfaces meet
_SHADE, _WATER = 0.6, 0.75  # the shares of light that a shadow takes, and that a puddle mirrors
_INVERSE = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP


class Renderer:
    """Paints from far to near: sky, ground, houses and road users."""

    def __init__(self, world: World, seed: int = 0) -> None:
        random = np.random.default_rng(seed)
        self._world, self._random = world, random
        self._sky, self._grounds = textures.skyline(random), textures.pyramid(textures.ground(random))
        places = [world.ego.pose(time).x for time in world.times]
        self._houses = solids.houses(random, min(places) - 40, max(places) + _FARTHEST)
        self._actors = [solids.road_user(actor) for actor in world.actors]
        self._grain = random.integers(0, 3, (world.camera.height + 64, world.camera.width, 3), dtype=np.uint8)
        self._obstacles = [solids.obstacle(random, each) for each in world.obstacles]

    def image(self, time: float, shown: Sequence[int] | None = None) -> Image:
        """With all the actors, or with those at the indices `shown`."""
        world, camera = self._world, self._world.camera
        own, mount = world.ego.pose(time), world.mount_at(time)
        axes = body_rotation(own.yaw, 0, 0) @ mount.rotation
        eye = np.append(own.to_parent(mount.position[:2]), mount.height)
        projection = camera.matrix @ axes.T
        picture = self._backdrop(axes, eye)
        if world.patches:  # outdoors a puddle mirrors a plain sky
            gloss = paint_patches(picture, world, projection, eye)
            picture = cv2.blendLinear(np.full_like(picture, self._sky[0, 0]), picture, gloss, 1 - gloss)
        things = self._houses + self._obstacles
        for index in range(len(world.actors)) if shown is None else shown:
            actor, faces = world.actors[index], self._actors[index]
            pose = actor.pose(time)
            turned, place = body_rotation(pose.yaw, 0, 0).T, np.array([pose.x, pose.y, 0])
            shadow = np.column_stack([FOOTPRINT[::-1] * actor.size[:2], np.zeros(4)]) @ turned + place
            paint(picture, solids.Face(shadow, np.full((4, 4, 3), 42, np.uint8)), projection, eye)
            things.append(solids.placed(faces, pose))
        distances = [np.linalg.norm(faces[0].corners[0] - eye) for faces in things]
        for index in np.argsort(distances)[::-1]:
            for face in things[index] if distances[index] < _FARTHEST else ():
                paint(picture, face, projection, eye)
        start = self._random.integers(64)  # a real sensor's frames are never twice the same
        return cv2.add(picture, self._grain[start : start + camera.height])

    def _backdrop(self, axes: Array, eye: Array) -> Image:
        camera = self._world.camera
        # The sky is smooth in the image, so a coarse grid of directions is enough.
        grid = (np.stack(np.meshgrid(*(np.arange(32) + 0.5,) * 2), axis=-1) / 32 * (camera.width, camera.height)) - 0.5
        rays = camera.rays(grid) @ axes[:, :2].T + axes[:, 2]
        ahead = np.arctan2(axes[1, 2], axes[0, 2])
        bearing = ahead + np.angle((rays[..., 0] + 1j * rays[..., 1]) * np.exp(-1j * ahead))
        elevation = np.arctan2(rays[..., 2], np.hypot(rays[..., 0], rays[..., 1]))
        rows = len(self._sky) - 1
        maps = np.stack(
            [-np.degrees(bearing) * 10 + 3600, np.clip(rows - np.degrees(elevation) * 10, -1e3, 1e4)], axis=-1
        )
        fine = cv2.resize(maps.astype(np.float32), (camera.width, camera.height))
        picture = cv2.remap(
            self._sky, fine[..., 0], np.clip(fine[..., 1], 0, rows), cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP
        )
        paint_ground(picture, self._grounds, textures.ROAD_DETAIL, camera, axes, eye)
        return picture


def paint_ground(picture: Image, pyramid: list[Image], detail: int, camera: Camera, axes: Array, eye: Array) -> None:
    """A square tile, with `detail` pixels to a metre, that repeats. Each band of rows has its own fineness."""
    middle = camera.rays(np.column_stack([np.full(camera.height, camera.centre_x), np.arange(camera.height)]))
    dips, tile = -(middle @ axes[2, :2] + axes[2, 2]), len(pyramid[0]) / detail
    coverage = eye[2] / np.maximum(dips, 1e-3) ** 1.7 / camera.focal_y * detail * 1.5
    levels = np.where(dips > 1e-3, np.clip(np.log2(coverage), 0, len(pyramid) - 1).astype(int), -1)
    for level, texture in enumerate(pyramid):
        if len(band := np.flatnonzero(levels == level)):
            metres, half = 2**level / detail, 0.5 * (2**level - 1) / detail
            corner = half - eye[0] % tile, half - tile / 2 - eye[1]
            to_ground = np.array([[metres, 0, corner[0]], [0, metres, corner[1]], [0, 0, -eye[2]]])
            back = np.linalg.inv(camera.matrix @ axes.T @ to_ground) @ np.array([[1, 0, 0], [0, 1, band[0]], [0, 0, 1]])
            picture[band] = cv2.warpPerspective(
                texture, back, (camera.width, len(band)), flags=_INVERSE, borderMode=cv2.BORDER_WRAP
            )


def paint_patches(picture: Image, world: World, projection: Array, eye: Array) -> Array:
    """Darkens the shadows. Gives for each pixel the share of light that puddles mirror."""
    covers = {kind: np.zeros(picture.shape[:2], np.uint8) for kind in ("shadow", "puddle")}
    for patch in world.patches:
        angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
        shape = FOOTPRINT if patch.kind == "shadow" else np.column_stack([np.cos(angles), np.sin(angles)]) / 2
        ground = np.column_stack([shape * patch.size + (patch.x, patch.y), np.zeros(len(shape))])
        if len(visible := in_front((ground - eye) @ projection.T)):
            outline = np.round(visible[:, :2] / visible[:, 2:] * 2**_SUBPIXELS).astype(np.int32)
            cv2.fillPoly(covers[patch.kind], [outline], (255,), cv2.LINE_AA, _SUBPIXELS)
    if covers["shadow"].any():
        picture[:] = picture * (1 - covers["shadow"][..., None] * np.float32(_SHADE / 255))
    return covers["puddle"] * np.float32(_WATER / 255)


def paint(picture: Image, face: solids.Face, projection: Array, eye: Array, nearness: Array | None = None) -> None:
    """With the picture's `nearness`, its inverse depths, only where the face is nearer; and that is kept up."""
    corners = face.corners - eye
    if np.linalg.det(corners[:3]) <= 0:
        return  # it looks the other way
    points = corners @ projection.T
    if not len(visible := in_front(points)):
        return
    outline = visible[:, :2] / visible[:, 2:]
    low = np.maximum(np.floor(outline.min(axis=0)), 0).astype(int)
    high = np.minimum(np.ceil(outline.max(axis=0)) + 1, picture.shape[1::-1]).astype(int)
    if (high <= low).any():
        return
    size, texture = tuple((high - low).tolist()), face.texture
    cover = np.zeros(size[::-1], np.uint8)
    cv2.fillPoly(cover, [np.round((outline - low) * 2**_SUBPIXELS).astype(np.int32)], (255,), cv2.LINE_AA, _SUBPIXELS)
    if nearness is not None:
        across, down, level = np.linalg.solve(points[:3], np.ones(3)).astype(np.float32)
        columns, rows = (np.arange(*ends, dtype=np.float32) for ends in zip(low, high, strict=True))
        ours, theirs = across * columns + (down * rows + level)[:, None], nearness[low[1] : high[1], low[0] : high[0]]
        cover[ours < theirs * (1 - _TOUCHING)] = 0
        np.copyto(theirs, ours, where=cover > 127)
    if len(points) == 4:
        shown = np.maximum(np.ptp(outline, axis=0) * 1.5, 2)
        if (shown < texture.shape[1::-1]).any():
            texture = cv2.resize(
                texture,
                tuple(np.minimum(shown, texture.shape[1::-1]).astype(int).tolist()),
                interpolation=cv2.INTER_AREA,
            )
        # The homography that takes the unit square to the face, which may be a trapezium.
        a, b, d = np.linalg.solve(np.stack([-points[0], points[1], points[3]], axis=1), points[2])
        to_image = np.stack([b * points[1] - a * points[0], d * points[3] - a * points[0], a * points[0]], axis=1)
        to_texels = np.array([[texture.shape[1], 0, -0.5], [0, texture.shape[0], -0.5], [0, 0, 1]])
        back = to_texels @ np.linalg.inv(to_image) @ np.array([[1, 0, low[0]], [0, 1, low[1]], [0, 0, 1]])
        coat = cv2.warpPerspective(texture, back, size, flags=_INVERSE, borderMode=cv2.BORDER_REPLICATE)
    else:
        coat = cv2.resize(texture, size)
    region, share = picture[low[1] : high[1], low[0] : high[0]], cover.astype(np.float32)
    region[:] = cv2.blendLinear(coat, region, share, 255 - share)
