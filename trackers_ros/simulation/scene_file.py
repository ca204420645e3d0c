"""Worlds from small YAML files."""

import difflib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from trackers_ros.detection.detections import CLASSES
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import merge_mounts, starting_mount
from trackers_ros.io.camera_file import read_camera
from trackers_ros.io.text import read_yaml
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.declaration import Declaration
from trackers_ros.parameters.settings import DEFAULT_HEIGHT, MountParameters
from trackers_ros.simulation.world import LONGEST, Actor, Footage, Manoeuvre, Noise, Obstacle, Patch, World

SCENES = Path(__file__).with_name("scenes")

_SIZES = {
    "unknown": (1.0, 1.0, 1.0),
    "car": (4.3, 1.75, 1.5),
    "truck": (7.0, 2.3, 2.9),
    "bus": (11.0, 2.5, 3.1),
    "motorcycle": (2.1, 0.8, 1.5),
    "cyclist": (1.8, 0.6, 1.75),
    "pedestrian": (0.5, 0.6, 1.72),
}
_PAINTS = ((45, 40, 170), (150, 90, 40), (205, 205, 200), (60, 60, 60), (70, 120, 60))


def _number(default: float | None, low: float, high: float, unit: str = "") -> Declaration:
    return Declaration(float, default, "", unit, (low, high))


_TOP = {
    "duration": _number(8, 0.1, LONGEST - 10, "s"),
    "rate": _number(20, 1, 200, "Hz"),
    "indoors": Declaration(bool, False, ""),
}
_CAMERA = {
    "width": Declaration(int, 1280, "", "px", (64, 8192)),
    "height": Declaration(int, 720, "", "px", (64, 8192)),
    "focal_length": _number(1000, 20, 1e5, "px"),
}
_NOISE = {
    "edge": _number(Noise.edge, 0, 50, "px"),
    "drift": _number(Noise.drift, 0, 0.5),
    "misses": _number(Noise.misses, 0, 1),
    "weak": _number(Noise.weak, 0, 1),
    "wobble": _number(World.wobble, 0, 0.1, "rad"),
    "size": _number(0.05, 0, 0.5),
}
_FOOTAGE = {
    "light": _number(1, 0, 1),
    "exposure": _number(0, 0, 0.2, "s"),
    "bits_per_pixel": _number(0, 0, 8),
    "bonnet": _number(0, 0, 0.45),
    "focal_error": _number(0, -0.7, 2),
    "odometry": Declaration(bool, True, ""),
    "gloss": _number(0, 0, 1),
    "mottle": _number(5, 0, 50),
    "depth": Declaration(bool, False, ""),
}
_PLACE = dict.fromkeys("xy", _number(0, -1e4, 1e4, "m")) | dict.fromkeys(
    ("length", "width"), _number(1, 0.01, 200, "m")
)
_PATCH = _PLACE | {"kind": Declaration(str, "shadow", "", choices=("shadow", "puddle"))}
_OBSTACLE = _PLACE | {
    "yaw": _number(0, -6.3, 6.3, "rad"),
    "height": _number(1, 0.01, 50, "m"),
    "elevation": _number(0, 0, 50, "m"),
    "textured": Declaration(bool, False, ""),
}
_SPEED = {"speed": _number(0, -100, 100, "m/s")}
_ACTOR = _SPEED | {
    "class": Declaration(str, "car", "", choices=CLASSES),
    "x": _number(0, -1e4, 1e4, "m"),
    "y": _number(0, -1e4, 1e4, "m"),
    "yaw": _number(0, -6.3, 6.3, "rad"),
    **dict.fromkeys(("length", "width", "height"), _number(None, 0.05, 50, "m")),
}
_MANOEUVRE = {
    "start": _number(0, 0, LONGEST - 10, "s"),
    "acceleration": _number(0, -20, 20, "m/s²"),
    "curvature": _number(0, -10, 10, "1/m"),
    "yaw_rate": _number(0, -10, 10, "rad/s"),
}


def read_scene(name: str, seed: int = 0) -> World:
    """The scene in a file, or a built-in one. The seed picks the sizes."""
    built_in = {path.stem: path for path in sorted(SCENES.glob("*.yaml"))}
    path = Path(name) if Path(name).is_file() else built_in.get(name)
    if path is None:
        raise InputError(f"the scene {name} is neither a file nor one of {', '.join(built_in)}")
    content = read_yaml(path, "scene")
    try:
        return _world(content, path.parent, np.random.default_rng([seed, 1]))
    except InputError as error:
        raise InputError(f"scene {path}: {error}") from None


def _world(content: dict[str, Any], folder: Path, random: np.random.Generator) -> World:
    sections = "camera", "mount", "vehicle", "noise", "footage", "ego", "actors", "obstacles", "patches"
    top = _fields(content, "", _TOP, *sections)
    footage = Footage(**_fields(content.get("footage"), "footage.", _FOOTAGE))
    if (footage.gloss or footage.depth) and not top["indoors"]:
        raise InputError("footage.gloss and footage.depth need `indoors: true`")
    noise = _fields(content.get("noise"), "noise.", _NOISE)
    parameters = Parameters().updated({key: content[key] for key in ("mount", "vehicle") if content.get(key)})
    if isinstance(content.get("camera"), str):
        camera = read_camera(folder / content["camera"])
    else:
        width, height, focal = _fields(content.get("camera"), "camera.", _CAMERA).values()
        camera = Camera(width, height, focal, focal, (width - 1) / 2, (height - 1) / 2)
    mount = merge_mounts(merge_mounts(parameters.mount, camera.mount), MountParameters(DEFAULT_HEIGHT))
    speed = _fields(content.get("ego"), "ego.", _SPEED, "manoeuvres")["speed"]
    ego = Actor(speed=speed, manoeuvres=_manoeuvres(content.get("ego"), "ego."), rear_axle=parameters.vehicle.rear_axle)
    actors, variation, wobble = [], noise.pop("size"), noise.pop("wobble")
    for index, entry in enumerate(_list(content.get("actors"), "actors")):
        given = _fields(entry, f"actors[{index}].", _ACTOR, "manoeuvres")
        usual = _SIZES[given["class"]] * np.exp(variation * (random.normal() + random.normal(size=3)) / np.sqrt(2))
        length, width, height = (
            given[key] or float(side) for key, side in zip(("length", "width", "height"), usual, strict=True)
        )
        script = _manoeuvres(entry, f"actors[{index}].")
        place = given["x"], given["y"], given["yaw"], given["speed"]
        actors.append(
            Actor(*place, script, given["class"], (length, width, height), colour=_PAINTS[index % len(_PAINTS)])
        )
    return World(
        replace(camera, mount=mount),
        starting_mount(mount),
        ego,
        tuple(actors),
        top["duration"],
        top["rate"],
        wobble,
        Noise(**noise),
        parameters.vehicle,
        footage,
        top["indoors"],
        tuple(
            Obstacle(e["x"], e["y"], e["yaw"], (e["length"], e["width"], e["height"]), e["elevation"], e["textured"])
            for e in _entries(content, "obstacles", _OBSTACLE)
        ),
        tuple(
            Patch(e["kind"], e["x"], e["y"], (e["length"], e["width"])) for e in _entries(content, "patches", _PATCH)
        ),
    )


def _entries(content: dict[str, Any], name: str, declarations: dict[str, Declaration]) -> list[dict[str, Any]]:
    entries = enumerate(_list(content.get(name), name))
    return [_fields(entry, f"{name}[{index}].", declarations) for index, entry in entries]


def _manoeuvres(owner: Any, prefix: str) -> tuple[Manoeuvre, ...]:
    entries = enumerate(_list((owner or {}).get("manoeuvres"), prefix + "manoeuvres"))
    script = [Manoeuvre(**_fields(entry, f"{prefix}manoeuvres[{index}].", _MANOEUVRE)) for index, entry in entries]
    return tuple(sorted(script, key=lambda manoeuvre: manoeuvre.start))


def _list(value: Any, name: str) -> list[Any]:
    if not isinstance(value or [], list):
        raise InputError(f"{name} must be a list, with a dash before each entry")
    return value or []


def _fields(given: Any, prefix: str, declarations: dict[str, Declaration], *sections: str) -> dict[str, Any]:
    """The declared values of a mapping, with their defaults. `sections` may be there too."""
    if not isinstance(given := {} if given is None else given, dict):
        raise InputError(f"{prefix.rstrip('.')} must hold lines of `name: value`")
    for key in given:
        if key not in declarations and key not in sections:
            nearest = difflib.get_close_matches(str(key), [*declarations, *sections], n=1, cutoff=0)[0]
            raise InputError(f"the field {prefix}{key} is unknown; the nearest name is {prefix}{nearest}")
    return {key: each.check(prefix + key, given.get(key, each.default)) for key, each in declarations.items()}
