"""A planned path from a table."""

from pathlib import Path

import numpy as np

from trackers_ros.collision.own_path import Plan
from trackers_ros.errors import InputError
from trackers_ros.io.table import read_table


def read_plan(path: Path) -> Plan:
    """Columns x and y in the ground-fixed frame, and maybe time."""
    rows = list(read_table(path, "plan", ("x", "y")))
    points = np.array([[row.number("x"), row.number("y")] for row in rows])
    times = np.array([row.number("time") for row in rows]) if any(row.cells.get("time") for row in rows) else None
    try:
        return Plan(points, times)
    except InputError as error:
        raise InputError(f"plan {path}: {error}") from None
