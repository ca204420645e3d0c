"""A roadside camera's lanes, counting lines and surveyed points, from YAML."""

import difflib
import itertools
import math
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.errors import InputError
from trackers_ros.geometry.site import Lane, Line, Site
from trackers_ros.io.text import read_yaml
from trackers_ros.parameters.declaration import Declaration

_WIDTH = Declaration(float, 3.5, "", "m", (0.5, 30))
_DISTANCE = Declaration(float, 1.0, "", "m", (0.01, 5000))
_UNIT = Declaration(str, "pixels", "", choices=("pixels", "metres"))


def read_site(path: str | PathLike[str]) -> Site:
    """The site in a file."""
    content = read_yaml(Path(path), "site file")
    try:
        return _site(_fields(content, "", (), ("unit", "lanes", "lines", "points", "distances")))
    except InputError as error:
        raise InputError(f"site file {path}: {error}") from None


def _site(content: dict[str, Any]) -> Site:
    lanes = [
        Lane(
            str(each["name"]).strip(),
            _pairs(each["centre"], f"{at}.centre", 2),
            _WIDTH.check(f"{at}.width", each.get("width", 3.5)),
        )
        for at, each in _entries(content, "lanes", ("name", "centre"), ("width",))
    ]
    lines = [
        Line(str(each["name"]).strip(), _pairs(each["ends"], f"{at}.ends", 2, 2))
        for at, each in _entries(content, "lines", ("name", "ends"))
    ]
    for names in ([each.name for each in lanes], [each.name for each in lines]):
        if len(set(names)) < len(names) or "" in names:
            raise InputError(f"each lane and each line needs a name of its own, not {names}")
    points = _entries(content, "points", ("pixel",), ("name", "road"))
    pixels = np.array([_pairs([each["pixel"]], f"{at}.pixel", 1)[0] for at, each in points]).reshape(-1, 2)
    roads = {row: _pairs([each["road"]], f"{at}.road", 1)[0] for row, (at, each) in enumerate(points) if "road" in each}
    distances = [(a, b, math.dist(roads[a], roads[b])) for a, b in itertools.combinations(roads, 2)]
    rows = {str(each["name"]): row for row, (_, each) in enumerate(points) if "name" in each}
    for at, each in _entries(content, "distances", ("from", "to", "metres")):
        if not {str(each["from"]), str(each["to"])} <= rows.keys():
            raise InputError(f"{at} must name two of the points {', '.join(rows)}")
        distances.append(
            (rows[str(each["from"])], rows[str(each["to"])], _DISTANCE.check(f"{at}.metres", each["metres"]))
        )
    if any(first == second or not metres for first, second, metres in distances):
        raise InputError("two points have the same place on the road")
    if not (lanes or lines or points):
        raise InputError("it has no lanes, lines or points")
    unit = _UNIT.check("unit", str(content.get("unit", "pixels")).strip().lower().replace("meters", "metres"))
    return Site(tuple(lanes), tuple(lines), unit == "pixels", pixels, tuple(distances))


def _fields(content: Any, at: str, needed: Sequence[str], optional: Sequence[str] = ()) -> dict[str, Any]:
    known = [*needed, *optional]
    if not isinstance(content, dict):
        raise InputError(f"{at} must have {' and '.join(needed)}")
    fields = {str(key).strip().lower().replace("center", "centre"): value for key, value in content.items()}
    for key in fields.keys() - known:
        nearest = difflib.get_close_matches(key, known, 1, 0)[0]
        raise InputError(f"{at}{'.' * bool(at)}{key} is unknown; the nearest name is {nearest}")
    for key in needed:
        if fields.get(key) is None:
            raise InputError(f"{at}.{key} is missing")
    return fields


def _entries(content: dict[str, Any], key: str, *names: Sequence[str]) -> list[tuple[str, dict[str, Any]]]:
    if not isinstance(entries := content.get(key) or [], list):
        raise InputError(f"{key} must be a list, with a dash before each")
    return [(f"{key}[{index}]", _fields(each, f"{key}[{index}]", *names)) for index, each in enumerate(entries)]


def _pairs(values: Any, at: str, fewest: int, most: int = 1000) -> Array:
    try:
        points = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        points = np.zeros(0)
    if points.shape[1:] != (2,) or not fewest <= len(points) <= most or not (np.abs(points) < 1e7).all():
        example = "[10, 20]" if fewest == 1 else "[[10, 20], [30, 40]]"
        raise InputError(f"{at} must be like {example}, with a point for decimals")
    if not np.diff(points, axis=0).any(axis=1).all():
        raise InputError(f"{at} has the same point twice")
    return points
