"""Odometry from a table."""

import math
from pathlib import Path

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import Odometry
from trackers_ros.errors import InputError
from trackers_ros.io.table import read_table

COLUMNS = ("time", "speed", "yaw_rate")
_SLACK = 0.2  # s beyond its ends for which the table still holds


class OdometryTable:
    """Rows at any rate. Each holds the mean since the row before."""

    def __init__(self, path: Path) -> None:
        rows: list[list[float]] = []
        for row in read_table(path, "odometry file", COLUMNS):
            time, speed, yaw_rate = (row.number(name) for name in COLUMNS)
            lateral = row.number("lateral_speed") if row.cells.get("lateral_speed") else 0.0
            if not math.isfinite(time) or (rows and time <= rows[-1][0]):
                raise row.error(
                    f"the time {row.cells['time']} is not later than the one before; times must be finite and rise"
                )
            try:
                Odometry(speed, yaw_rate, lateral)
            except InputError as error:
                raise row.error(str(error)) from None
            rows.append([time, speed, yaw_rate, lateral])
        if not rows:
            raise InputError(f"the odometry file {path} has no rows")
        table = np.array(rows)
        self.times, self._rates = np.ascontiguousarray(table[:, 0]), table[:, 1:]
        self._totals = np.cumsum(self._rates * np.diff(self.times, prepend=self.times[0])[:, None], axis=0)

    def between(self, start: float, end: float) -> Odometry | None:
        """The mean from `start` to `end`, in seconds, or None where the table does not reach."""
        if not self.times[0] - _SLACK <= end <= self.times[-1] + _SLACK:
            return None
        if end <= start:
            return Odometry(*self._rates[self._row(end)].tolist())
        return Odometry(*((self._total(end) - self._total(start)) / (end - start)).tolist())

    def _row(self, time: float) -> int:
        return min(int(np.searchsorted(self.times, time)), len(self.times) - 1)

    def _total(self, time: float) -> Array:
        row = self._row(time)
        return self._totals[row] + self._rates[row] * (time - self.times[row])
