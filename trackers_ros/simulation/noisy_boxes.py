"""What a detector would see of a world."""

from dataclasses import replace

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.detection.detections import Detections
from trackers_ros.geometry.boxes import area, clip, footprints, shared_area
from trackers_ros.simulation.world import Actor, World

_DRIFT_TIME = 1.0  # s
_SMALLEST = 10  # px high


def true_box(world: World, actor: Actor, time: float) -> Array:
    """The box around the actor's solid box, not cut to the image. It is empty behind the camera."""
    own, pose = world.ego.pose(time), actor.pose(time)
    size = np.array(actor.size)
    if actor.classification == "pedestrian":  # about as wide from every side
        pose, size = replace(pose, yaw=np.arctan2(pose.y - own.y, pose.x - own.x)), size * (0.5, 1, 1)
    ground = own.to_local(footprints(np.array([pose.x, pose.y, pose.yaw]), size))
    points = world.mount_at(time).to_camera(np.column_stack([np.tile(ground, (2, 1)), np.repeat([0, size[2]], 4)]))
    if points[:, 2].max() < 0.5:
        return np.zeros(4)
    pixels = world.camera.pixels(points[:, :2] / np.maximum(points[:, 2:], 0.1))
    return np.concatenate([pixels.min(axis=0), pixels.max(axis=0)])


def _lowest_rows(world: World, boxes: Array, time: float) -> Array:
    """Of these boxes, once an obstacle before them has hidden their feet."""
    left, top, right, bottom = np.array([np.zeros(4), *(true_box(world, each, time) for each in world.low_obstacles)]).T
    hides = (left < boxes[:, :1]) & (right > boxes[:, 2:3]) & (bottom > boxes[:, 3:])
    return np.maximum(np.where(hides, np.minimum(top, boxes[:, 3:]), boxes[:, 3:]).min(axis=1), boxes[:, 1])


class NoisyBoxes:
    """Edges with white noise and a slow drift, some misses, and nothing that is mostly hidden."""

    def __init__(self, world: World, seed: int = 0) -> None:
        self._world, self._random = world, np.random.default_rng(seed)
        self._drift = self._random.normal(size=(len(world.actors), 4))
        self._time = 0.0

    def at(self, time: float) -> Detections:
        world, random, size = self._world, self._random, (self._world.camera.width, self._world.camera.height)
        kept, self._time = np.exp(-abs(time - self._time) / _DRIFT_TIME), time
        self._drift = kept * self._drift + np.sqrt(1 - kept**2) * random.normal(size=self._drift.shape)
        whole = np.array([true_box(world, actor, time) for actor in world.actors]).reshape(-1, 4)
        if world.obstacles:
            whole[:, 3] = _lowest_rows(world, whole, time)
        boxes = clip(whole, *size)
        sides = np.tile(boxes[:, 2:] - boxes[:, :2], 2)
        nearer = whole[:, 3] > whole[:, None, 3]
        hidden = (shared_area(boxes[:, None], boxes) * nearer).max(axis=1, initial=0)
        seen = (
            (hidden < 0.7 * area(boxes)) & (sides[:, 1] > _SMALLEST) & (random.random(len(boxes)) >= world.noise.misses)
        )
        noisy = whole + world.noise.drift * self._drift * sides + random.normal(0, world.noise.edge, boxes.shape)
        names = [actor.classification for actor in world.actors]
        scores = random.uniform(0.75, 0.95, len(boxes))
        if world.noise.weak:
            scores[random.random(len(boxes)) < world.noise.weak] -= 0.58
        if world.footage.bonnet:  # it hides the feet of near things, and now and then is taken for a car
            line = size[1] * (1 - world.footage.bonnet)
            noisy[:, 3], seen = np.minimum(noisy[:, 3], line), seen & (noisy[:, 1] < line - _SMALLEST)
            noisy, names = np.vstack([noisy, (0.05 * size[0], line, 0.9 * size[0], size[1])]), [*names, "car"]
            scores, seen = np.append(scores, random.uniform(0.15, 0.65)), np.append(seen, random.random() < 0.6)
        return Detections.of(noisy, scores, names)[seen].inside(*size)
