"""Images and true depths of a world indoors: a hall with a glossy floor and lights in its ceiling."""

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.geometry.mount import body_rotation
from trackers_ros.simulation import solids, textures
from trackers_ros.simulation.renderer import paint, paint_ground, paint_patches
from trackers_ros.simulation.world import World

_CEILING = 225  # grey level
_HAZE = 1.2  # px by which the floor blurs what it mirrors, at half size
_MIRROR = np.array([1, 1, -1])


class Room:
    """`nearness` is the inverse depth of the last image, in 1/m."""

    def __init__(self, world: World, seed: int = 0) -> None:
        self._world, self._random, camera = world, np.random.default_rng(seed), world.camera
        self._floors = textures.pyramid(textures.floor(self._random, world.footage.mottle))
        self._standing = solids.hall(self._random) + [
            face for each in world.obstacles for face in solids.obstacle(self._random, each)
        ]
        self._actors = [
            solids.person(self._random, each) if each.classification == "pedestrian" else solids.road_user(each)
            for each in world.actors
        ]
        self._grain = self._random.integers(0, 4, (camera.height + 64, camera.width, 3), dtype=np.uint8)
        self.nearness = np.zeros((camera.height, camera.width), np.float32)

    def image(self, time: float) -> Image:
        world, camera = self._world, self._world.camera
        own, mount = world.ego.pose(time), world.mount_at(time)
        axes = body_rotation(own.yaw, 0, 0) @ mount.rotation
        eye, projection = np.append(own.to_parent(mount.position[:2]), mount.height), camera.matrix @ axes.T
        faces = list(self._standing)
        for actor, looks in zip(world.actors, self._actors, strict=True):
            faces += solids.placed(looks, actor.pose(time))
        faces.sort(key=lambda face: -np.linalg.norm(face.corners.mean(axis=0) - eye))

        picture: Image = np.full((camera.height, camera.width, 3), _CEILING, np.uint8)
        paint_ground(picture, self._floors, textures.FLOOR_DETAIL, camera, axes, eye)
        gloss = paint_patches(picture, world, projection, eye)
        across, down, level = (-np.linalg.inv(projection)[2] / eye[2]).astype(np.float32)
        columns, rows = (np.arange(count, dtype=np.float32) for count in (camera.width, camera.height))
        self.nearness = np.maximum(across * columns + (down * rows + level)[:, None], 0)
        gloss = np.maximum(gloss, world.footage.gloss) * (self.nearness > 0)
        if gloss.any():
            picture = cv2.blendLinear(self._mirrored(faces, projection, eye), picture, gloss, 1 - gloss)
        for face in faces:
            paint(picture, face, projection, eye, self.nearness)
        start = self._random.integers(64)
        return cv2.add(picture, self._grain[start : start + camera.height])

    def _mirrored(self, faces: list[solids.Face], projection: Array, eye: Array) -> Image:
        """The scene beneath the floor."""
        height, width = self.nearness.shape
        picture = np.full((height // 2, width // 2, 3), _CEILING * 2 // 3, np.uint8)
        halved, nearness = [[0.5, 0, -0.25], [0, 0.5, -0.25], [0, 0, 1]] @ projection, np.zeros(picture.shape[:2], "f4")
        for face in faces:
            paint(picture, solids.Face(face.corners[::-1] * _MIRROR, face.texture[::-1]), halved, eye, nearness)
        return cv2.resize(cv2.GaussianBlur(picture, (0, 0), _HAZE), (width, height))
