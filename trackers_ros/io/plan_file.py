"""A planned path from a table."""

from itertools import islice
from pathlib import Path

import numpy as np

from trackers_ros.collision.own_path import Plan
from trackers_ros.errors import InputError
from trackers_ros.io.numbers import METRES, SECONDS
from trackers_ros.io.table import Columns, Gaps, read_table

_TABLE = Columns([("x", "y")], units={"x": METRES, "y": METRES, "time": SECONDS})
_MOST_POINTS = 10**6


def read_plan(path: Path) -> Plan:
    """Columns x and y in the ground-fixed frame, and maybe time."""
    rows, gaps = list(islice(read_table(path, "plan", _TABLE), _MOST_POINTS + 1)), Gaps()
    if len(rows) > _MOST_POINTS:
        raise InputError(f"the plan {path} is over the limit of {_MOST_POINTS:,} points; thin it out")
    columns = ("x", "y", "time") if any(row.cells.get("time") for row in rows) else ("x", "y")
    kept = [numbers for row in rows if gaps.admit(row, numbers := [row.number(column) for column in columns])]
    gaps.report()
    table = np.array(kept).reshape(-1, len(columns))
    try:
        return Plan(table[:, :2], table[:, 2] if "time" in columns else None)
    except InputError as error:
        raise InputError(f"plan {path}: {error}") from None
