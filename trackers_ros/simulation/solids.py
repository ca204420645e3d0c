"""The faces of the things that the renderer draws."""

from dataclasses import dataclass

import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.simulation import textures
from trackers_ros.simulation.world import Actor


@dataclass(frozen=True, eq=False)
class Face:
    """A flat polygon, clockwise as seen from outside. A texture's top left is at the first of four corners."""

    corners: Array
    texture: Image


def _block(low: Array, high: Array, bottom: float, top: float, looks: list[Image]) -> list[Face]:
    """A block between two rectangles (rear, front, half width), with looks for front, side, rear and top."""

    def ring(outline: Array, z: float) -> Array:
        rear, front, half = outline
        return np.array([[front, -half, z], [front, half, z], [rear, half, z], [rear, -half, z]])

    lower, upper = ring(low, bottom), ring(high, top)
    walls = [
        Face(np.array([upper[i], upper[(i + 1) % 4], lower[(i + 1) % 4], lower[i]]), looks[(0, 1, 2, 1)[i]])
        for i in range(4)
    ]
    return [*walls, Face(upper[::-1], looks[3])]


def road_user(actor: Actor) -> list[Face]:
    """In the actor's own axes, in the order of painting. Anything but a car is a plain block."""
    looks, whole = textures.car_faces(actor.colour), np.array([-0.5, 0.5, 0.5])
    if actor.classification != "car":
        faces = _block(whole, whole, 0, 1, [looks["top"]] * 4)
    else:
        faces, angles = [], np.linspace(0, 2 * np.pi, 16, endpoint=False)
        for axle in (-0.31, 0.31):
            for side in (-1, 1):
                tyre = np.array([axle - 0.06, axle + 0.06, 0.06])
                faces += [
                    Face(f.corners + (0, side * 0.42, 0), f.texture)
                    for f in _block(tyre, tyre, 0, 0.2, [looks["tyre"]] * 4)
                ]
        faces += _block(
            whole, np.array([-0.49, 0.48, 0.48]), 0.15, 0.63, [looks[n] for n in ("front", "side", "rear", "top")]
        )
        cabin = np.array([-0.47, 0.24, 0.47]), np.array([-0.33, 0.06, 0.37])
        faces += _block(*cabin, 0.63, 1, [looks[name] for name in ("screen", "windows", "screen", "top")])
        for axle in (-0.31, 0.31):
            for side in (-1, 1):
                for radius, name in ((0.21, "tyre"), (0.12, "hub")):
                    along = axle + side * radius * np.cos(angles) * actor.size[2] / actor.size[0]
                    disc = np.stack([along, np.full(16, side * 0.5), 0.21 + radius * np.sin(angles)], axis=1)
                    faces.append(Face(disc, looks[name]))
    return [Face(face.corners * actor.size, face.texture) for face in faces]


def houses(random: np.random.Generator, start: float, end: float) -> list[list[Face]]:
    """Both sides of the street between two values of x, in the world's axes."""
    street = []
    for side in (-1, 1):
        x = start
        while x < end:
            length, height, depth = random.uniform(9, 16), random.uniform(6, 12), 9.0
            front, gable = textures.facade(random, length, height), textures.facade(random, depth, height)
            outline, y = np.array([x, x + length, depth / 2]), side * random.uniform(16, 19)
            faces = _block(outline, outline, 0, height, [gable, front, gable, gable])
            street.append([Face(face.corners + (0, y, 0), face.texture) for face in faces[:4]])
            x += length + random.uniform(3, 14)
    return street
