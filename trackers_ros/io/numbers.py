"""Numbers and units as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable, Mapping

Units = Mapping[str, float]
"""For each way to write a unit, its size in SI."""

SECONDS = {"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9, "min": 60}
METRES = {"m": 1, "metres": 1, "meters": 1, "cm": 0.01, "mm": 1e-3, "km": 1e3, "ft": 0.3048}
SPEEDS = {f"{name}/s": size for name, size in METRES.items()} | {"mps": 1, "mph": 0.44704, "kn": 1852 / 3600}
SPEEDS |= dict.fromkeys(("km/h", "kmh", "kph"), 1 / 3.6)
TURN_RATES = {"rad/s": 1, "1/s": 1, "mrad/s": 1e-3} | dict.fromkeys(("deg/s", "°/s", "dps"), math.pi / 180)

_MISSING = {"", "-", "na", "n/a", "#n/a", "<na>", "null", "none"}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[ '’{other}]\d{{3}})+(?:[{mark}]\d*)?") for mark, other in (".,", ",.")
}
_DATES = 9e8, 4.2e9  # s since 1970, from 1998 to 2103: such a time is a date, and no duration


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that these cells show to be the decimal one. Empty if they show neither, or both."""
    marks = set()
    for cell in cells:
        if found := re.fullmatch(r"[-+]?[\d '’.,]*([.,])\d+(?:[eE][-+]?\d+)?%?", cell):
            other = ",.".replace(found[1], "")
            if not _GROUPED[other].fullmatch(cell):  # as 1,234 does, which may be either
                marks.add(found[1])
    return marks.pop() if len(marks) == 1 else ""


def parse_number(text: str, mark: str) -> float:
    """NaN for a value that is missing, and a ValueError for what is no number. `mark` is the table's decimal one."""
    if mark != ",":
        try:
            return float(text)
        except ValueError:
            pass
    if text.lower() in _MISSING:
        return math.nan
    if text.endswith("%"):
        return parse_number(text[:-1].rstrip(), mark) / 100
    if mark and _GROUPED[mark].fullmatch(text):
        return _ungrouped(text, mark)
    try:
        return float(text.replace(",", "."))
    except ValueError:
        for each in (each for each, pattern in _GROUPED.items() if pattern.fullmatch(text)):
            return _ungrouped(text, each)
        raise


def _ungrouped(text: str, mark: str) -> float:
    return float(re.sub(rf"[^-\d{mark}]", "", text).replace(",", "."))


def epoch_unit(time: float) -> float | None:
    """The seconds in one unit of a time since 1970, which its size tells. None if it is no such time."""
    return next((unit for unit in (1e-9, 1e-6, 1e-3, 1.0) if _DATES[0] <= time * unit < _DATES[1]), None)
