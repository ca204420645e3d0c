"""The faces of the things that the renderer draws."""

from dataclasses import dataclass

import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.geometry.mount import body_rotation
from trackers_ros.geometry.pose import Pose
from trackers_ros.simulation import textures
from trackers_ros.simulation.world import Actor, Obstacle

_HALL = (-4.0, 14.0, 5.0), 2.6  # m: its rear, its front and half its width; and its height
_PANEL = 3.0  # m, the longest face that has a texture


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


def placed(faces: list[Face], pose: Pose) -> list[Face]:
    turned, place = body_rotation(pose.yaw, 0, 0).T, np.array([pose.x, pose.y, 0])
    return [Face(face.corners @ turned + place, face.texture) for face in faces]


def person(random: np.random.Generator, actor: Actor) -> list[Face]:
    """Legs, a body and a head, between which the background shows."""
    faces = []
    parts = ((0.13, 0.22, 0, 0.48), (0.13, -0.22, 0, 0.48), (0.5, 0, 0.48, 0.86), (0.15, 0, 0.86, 1))
    for half, left, bottom, top in parts:
        look, outline = (
            textures.panel(random, random.uniform(40, 200, 3), 0.3, 0.5, True),
            np.array([-0.25, 0.25, half]),
        )
        block = _block(outline, outline, bottom, top, [look] * 4)
        faces += [Face((face.corners + (0, left, 0)) * actor.size, face.texture) for face in block]
    return faces


def obstacle(random: np.random.Generator, thing: Obstacle) -> list[Face]:
    """In the world's axes."""
    length, width, height = thing.size
    colour = random.uniform(0.9, 1.1, 3) * (
        random.uniform(165, 215) if random.random() < 0.7 else random.uniform(50, 75)
    )
    outline = np.array([-length, length, width]) / 2
    blank = _block(outline, outline, thing.elevation, thing.elevation + height, [np.zeros(0)] * 4)
    shades = zip(blank, (0.9, 0.85, 1, 0.85, 1.1), strict=True)
    faces = [part for face, shade in shades for part in _panels(random, face.corners, shade * colour, thing.textured)]
    return placed(faces, Pose(thing.x, thing.y, thing.yaw))


def hall(random: np.random.Generator) -> list[Face]:
    """Four walls full of shelves and posters, and the lights."""
    outline, height = np.array(_HALL[0]), _HALL[1]
    walls = _block(outline, outline, 0, height, [np.zeros(0)] * 4)[:4]
    faces = [part for wall in walls for part in _panels(random, wall.corners[[1, 0, 3, 2]], np.full(3, 170), True)]
    lamp = np.array([[0, -0.3, height], [0, 0.3, height], [1.2, 0.3, height], [1.2, -0.3, height]])[::-1]
    return faces + [Face(lamp + (x, y, 0), np.full((4, 4, 3), 255, np.uint8)) for x in (4, 8, 12) for y in (-1.5, 1.5)]


def _panels(random: np.random.Generator, corners: Array, colour: Array, textured: bool) -> list[Face]:
    """A rectangle, cut into pieces over each of which one fineness of texture will do."""
    width, height = np.linalg.norm(corners[[1, 3]] - corners[0], axis=1).tolist()
    count = int(width / _PANEL) + 1 if textured else 1
    step = (corners[1] - corners[0]) / count
    first = corners[[0, 0, 3, 3]] + np.outer((0, 1, 1, 0), step)
    return [
        Face(first + k * step, textures.panel(random, colour, width / count, height, textured)) for k in range(count)
    ]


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
