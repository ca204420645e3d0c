"""A scene as RViz markers."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.drawing.style import GREY, LEVEL_COLOURS, WHITE, Colour, coloured_tracks, ellipse, near_path
from trackers_ros.messages.geometry import Fields, pose, vector
from trackers_ros.parameters.settings import VehicleParameters
from trackers_ros.pipeline import Scene

_ARROW, _CUBE, _SPHERE, _LINE_STRIP, _TEXT, _DELETE_ALL = 0, 1, 2, 4, 9, 3  # visualization_msgs/Marker's constants
_LIFETIME = 1  # s, so that nothing stays on the screen if this node dies


def markers_fields(header: Fields, scene: Scene | None, vehicle: VehicleParameters, notice: str) -> Fields:
    """Each kind has its own namespace, which RViz can switch off. A `notice` says why the output is not valid."""
    shown = [{"header": header, "action": _DELETE_ALL}]  # so that ended tracks vanish

    def add(name: str, number: int, shape: int, colour: Colour, scale: Any, opacity: float = 1, **fields: Any) -> None:
        blue, green, red = (part / 255 for part in colour)
        look = {"type": shape, "color": {"r": red, "g": green, "b": blue, "a": opacity}, "scale": vector(*scale)}
        common = {"header": header, "ns": name, "id": number % 2**31, "lifetime": {"sec": _LIFETIME}}
        shown.append(common | look | {"pose": pose(0, 0, 0)} | fields)

    def write(name: str, number: int, colour: Colour, height: float, place: Iterable[float], text: str) -> None:
        x, y, z = place  # RViz takes a text's scale in x as the width of a space
        add(name, number, _TEXT, colour, (height / 3, 0, height), pose=pose(x, y, 0, z), text=text)

    if notice:
        write("status", 0, LEVEL_COLOURS["caution"], 1.5, (8, 0, 4), f"NOT VALID: {notice}")
    if scene is None:
        return {"markers": shown}
    if not scene.ego.fixed:
        own = max(vehicle.front + vehicle.rear, 0.05), vehicle.width, 0.2
        add("vehicle", 0, _CUBE, WHITE, own, 0.8, pose=pose((vehicle.front - vehicle.rear) / 2, 0, 0, 0.1))
    for track, colour in coloured_tracks(scene):
        (x, y), height, speed = track.position, track.size[2], np.hypot(*track.velocity)
        add("box", track.id, _CUBE, colour, track.size, 0.6, pose=pose(x, y, track.yaw, height / 2))
        write("id", track.id, WHITE, 0.7, (x, y, height + 1), f"{track.classification} {track.id}\n{speed:.1f} m/s")
        add("covariance", track.id, _LINE_STRIP, GREY, (0.05, 0, 0), points=_points(ellipse(track)))
        if speed > 0.1:
            ends = _points(np.array([track.position, track.position + track.velocity]), height)
            add("velocity", track.id, _ARROW, colour, (0.12, 0.35, 0), points=ends)
            add("path", track.id, _LINE_STRIP, colour, (0.1, 0, 0), points=_points(near_path(track)))
    for collision in scene.collisions:
        if alarm := LEVEL_COLOURS.get(collision.level):
            add("collision", collision.track_id, _SPHERE, alarm, (1, 1, 1), pose=pose(*collision.point, 0, 0.5))
    return {"markers": shown}


def _points(places: Array, height: float = 0.0) -> list[Fields]:
    return [vector(x, y, height) for x, y in places.tolist()]
