"""A camera over a road of four lanes, whose traffic queues at a signal, in the sun."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import Mount
from trackers_ros.geometry.pose import Pose
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.geometry.site import Lane, Line, Site
from trackers_ros.parameters.settings import MountParameters
from trackers_ros.pipeline import Frame
from trackers_ros.simulation import solids, textures
from trackers_ros.simulation.noisy_boxes import NoisyBoxes
from trackers_ros.simulation.renderer import paint
from trackers_ros.simulation.world import Actor, World

MOUNT = Mount(11.0, pitch=0.44)
CAMERA = Camera(640, 480, 620, 620, 319.5, 239.5, mount=MountParameters(11.0, 0.44, 0.0, fixed=True))
_LANES = (-5.25, -1.75, 1.75, 5.25)  # m to the left; the two on the left come towards the camera
_NEAR, _FAR, _LINE = 13.0, 46.0, 20.0  # m ahead
SITE = Site(
    tuple(Lane(str(n), np.array([[_NEAR, y], [_FAR, y]])[:: 1 if y < 0 else -1]) for n, y in enumerate(_LANES, 1)),
    (Line("gate", np.array([[_LINE, -7], [_LINE, 7]])),),
    in_pixels=False,
)
_STEP, _ROAD, _SIGNAL = 0.1, 110.0, (44.0, 90.0)  # s; m of road; m to the stop line, leaving and coming
_CYCLE, _RED = 45.0, 15.0  # s
_SUN, _SHADE = np.array([0.35, 0.75]), 0.6  # a shadow's reach for a metre of height, and its share of the light


@dataclass(frozen=True)
class Commuter(Actor):
    """One whose x at each step is given; before and after that it is far away."""

    path: Array = field(default_factory=lambda: np.zeros(1), compare=False)
    enters: float = 0.0

    def pose(self, time: float) -> Pose:
        steps = np.arange(len(self.path))
        return Pose(float(np.interp((time - self.enters) / _STEP, steps, self.path, -1e3, -1e3)), self.y, self.yaw)

    def crossing(self, x: float) -> tuple[float, float] | None:
        """When it passes x, and how fast."""
        steps = np.flatnonzero(np.diff(np.sign(self.path - x)))
        return (self.enters + (steps[0] + 1) * _STEP, abs(np.diff(self.path)[steps[0]]) / _STEP) if len(steps) else None


def traffic(count: int, seed: int = 0) -> World:
    """So many vehicles, each of which keeps its distance by Treiber's intelligent driver model."""
    random, commuters = np.random.default_rng(seed), []
    for index, y in enumerate(_LANES):
        ahead, enters, signal = np.full(10**5, 1e4), 1.5, _SIGNAL[y > 0]
        for _ in range(len(range(index, count, len(_LANES)))):
            lorry = random.random() < 0.06
            size = np.array((6.5, 2.2, 2.6) if lorry else (4.2, 1.75, 1.5)) * np.exp(random.normal(0, 0.04, 3))
            first, wish, place, path = round(enters / _STEP), random.uniform(11, 16), 0.0, list[float]()
            first += int(np.argmax(ahead[first:] > 12))
            speed = min(wish, ahead[first] / 2.5)
            while place < _ROAD:
                step = first + len(path)
                gap, closing = (
                    ahead[step] - place - size[0] / 2,
                    speed - np.clip((ahead[step + 1] - ahead[step]) / _STEP, 0, 20),
                )
                to_signal = signal - place - size[0] / 2
                if (step * _STEP) % _CYCLE > _CYCLE - _RED and speed**2 / 9 < to_signal < gap:
                    gap, closing = to_signal, speed
                room = 2.5 + max(1.2 * speed + speed * closing / 4, 0)
                speed = max(speed + _STEP * max(1.8 * (1 - (speed / wish) ** 4 - (room / max(gap, 0.1)) ** 2), -8), 0)
                path.append(place := place + speed * _STEP)
            ahead[first:], ahead[first : first + len(path)] = 1e4, np.array(path) - size[0] / 2
            colour = tuple(
                (random.integers(25, 230) + random.integers(-25, 25, 3) * random.choice([0.3, 3]))
                .clip(15, 240)
                .tolist()
            )
            looks: dict[str, Any] = {
                "classification": "truck" if lorry else "car",
                "size": tuple(size),
                "colour": colour,
            }
            xs = np.array(path) if y < 0 else 100 - np.array(path)
            commuters.append(
                Commuter(0, y + random.normal(0, 0.2), np.pi * (y > 0), path=xs, enters=first * _STEP, **looks)
            )
            enters = first * _STEP + 1.5 + random.exponential(1.8)
    duration = max(each.enters + len(each.path) * _STEP for each in commuters)
    return World(CAMERA, MOUNT, Actor(), tuple(commuters), duration, wobble=0)


class RoadsideRenderer:
    """For any world whose camera stands still."""

    def __init__(self, world: World, seed: int = 0) -> None:
        self._world, self._random, self._view = world, np.random.default_rng(seed), RoadView(world.camera, world.mount)
        shape = world.camera.height, world.camera.width
        fine = np.stack(np.meshgrid(*(np.arange(2 * side) / 2 - 0.25 for side in shape[::-1])), axis=-1)
        self._empty = cv2.resize(
            textures.four_lanes(self._random, self._view.places(fine)), shape[::-1], interpolation=cv2.INTER_AREA
        )
        self._grain = self._random.integers(0, 4, (shape[0] + 64, shape[1], 3), dtype=np.uint8)
        self._faces = [solids.road_user(actor) for actor in world.actors]

    def image(self, time: float) -> Image:
        world, shade, things = self._world, np.zeros(self._empty.shape[:2], np.uint8), []
        eye, projection = world.mount.position, world.camera.matrix @ world.mount.rotation.T
        for actor, faces in zip(world.actors, self._faces, strict=True):
            if 2 < (pose := actor.pose(time)).x < 90:
                placed = [
                    replace(face, corners=np.column_stack([pose.to_parent(face.corners[:, :2]), face.corners[:, 2]]))
                    for face in faces
                ]
                corners = np.vstack([face.corners for face in placed])
                outline = self._view.pixels(corners[:, :2] + corners[:, 2:] * _SUN)
                cv2.fillConvexPoly(
                    shade, cv2.convexHull(np.round(outline * 16).astype(np.int32)), (255,), cv2.LINE_AA, 4
                )
                things.append((np.hypot(pose.x, pose.y), placed))
        picture = (
            self._empty * (1 - (1 - _SHADE) / 255 * cv2.blur(shade, (3, 3)).astype(np.float32))[..., None]
        ).astype(np.uint8)
        for _, placed in sorted(things, key=lambda thing: -thing[0]):
            for face in placed:
                paint(picture, face, projection, eye)
        start = self._random.integers(64)
        return cv2.add(picture, self._grain[start : start + len(picture)])


def roadside_frames(world: World, seed: int = 0, boxes: bool = False) -> Iterator[Frame]:
    renderer, noisy = RoadsideRenderer(world, seed), NoisyBoxes(world, seed)
    for time in world.times.tolist():
        yield Frame(time, renderer.image(time), noisy.at(time) if boxes else None)
