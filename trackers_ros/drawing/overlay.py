"""The camera's image with its tracks, beside the traffic as seen from elsewhere."""

import math

import cv2
import numpy as np

from trackers_ros.arrays import Image
from trackers_ros.drawing.birds_eye import birds_eye
from trackers_ros.drawing.elsewhere import view_from_elsewhere
from trackers_ros.drawing.style import DARK, GREY, LEVEL_COLOURS, WHITE, coloured_tracks, in_colour, write
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Scene

_WIDEST, _TALLEST, _LOWEST = 1280, 720, 360  # px


def annotate(image: Image, scene: Scene, parameters: Parameters | None = None, notice: str = "") -> Image:
    """A new picture. A `notice` says why the scene cannot be trusted."""
    height, width = image.shape[:2]
    scale = min(max(1, _LOWEST / height), _WIDEST / width, _TALLEST / height)
    width, height = (max(2, round(side * scale) // 2 * 2) for side in (width, height))  # videos need even sides
    fitted = image[:height, :width] if scale == 1 and min(image.shape[:2]) > 1 else cv2.resize(image, (width, height))
    parameters = parameters or Parameters()
    if parameters.visualizer.view == "above":
        panel = birds_eye(scene, parameters.vehicle, round(height * 0.35) * 2, height)
    else:
        panel = view_from_elsewhere(scene, parameters, round(height * 0.65) * 2, height)
    picture = np.hstack([in_colour(fitted), panel])
    _draw_tracks(picture[:, :width], scene, scale)
    _draw_state(picture[:, :width], scene, notice)
    return picture


def _draw_tracks(picture: Image, scene: Scene, scale: float) -> None:
    for track, colour in coloured_tracks(scene):
        left, top, right, bottom = np.rint(track.box * scale).astype(int).tolist()
        leaving = colour == GREY and (left <= 0 or right >= picture.shape[1] - 1)  # only a guess at its edge is left
        if right > left and bottom > top and not leaving:
            cv2.rectangle(picture, (left, top), (right, bottom), colour, 2 if track.status == "tracked" else 1)
            label = f"{track.id}: {math.hypot(*track.position):.0f} m"
            if right - left > 70:
                label = f"{track.classification} {label}, {math.hypot(*track.velocity):.1f} m/s"
            write(picture, label, (left, top), DARK, colour, 0.4)


def _draw_state(picture: Image, scene: Scene, notice: str) -> None:
    ego = scene.ego
    own = "fixed camera" if ego.fixed else f"own speed {ego.speed:.1f} m/s" + ("" if ego.valid else " (not measured)")
    write(picture, f"{ego.time % 1e4:.1f} s   {own}", (0, picture.shape[0]), WHITE, DARK)
    if notice:
        write(picture, f"NOT VALID: {notice}", (0, 0), DARK, LEVEL_COLOURS["caution"], 0.6)
    elif scene.collisions and (alarm := LEVEL_COLOURS.get((first := scene.collisions[0]).level)):
        text = f"{first.level.upper()}: track {first.track_id} in {first.time_to_collision:.1f} s"
        text += f" ({first.probability:.0%})"
        write(picture, text, (0, 0), DARK, alarm, 0.8)
