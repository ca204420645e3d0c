"""Odometry from a table."""

import logging
from array import array
from pathlib import Path

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import Odometry
from trackers_ros.errors import InputError
from trackers_ros.io.numbers import SECONDS, SPEEDS, TURN_RATES, epoch_unit
from trackers_ros.io.table import Columns, Gaps, read_table

COLUMNS = ("time", "speed", "yaw_rate")
_LATERAL = "lateral_speed"
_TABLE = Columns(
    [COLUMNS],
    {"time": ("timestamp", "stamp", "t")},
    {"time": SECONDS, "speed": SPEEDS, "yaw_rate": TURN_RATES, _LATERAL: SPEEDS},
)
_SLACK = 0.2  # s beyond its ends for which the table still holds
_LONGEST_STEP = 5.0  # s between the rows of a long table, from which they are unlikely to be seconds

_log = logging.getLogger(__name__)


class OdometryTable:
    """Rows at any rate. Each holds the mean since the row before. `times` are seconds from the first frame.

    `epoch` is that frame's time in seconds since 1970, where the recording tells it.
    """

    def __init__(self, path: Path, epoch: float | None = None) -> None:
        table = _read(path)
        self.times, self._rates = _from_first_frame(table[:, 0], epoch, path), table[:, 1:]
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


def _read(path: Path) -> Array:
    """Rows of time, speed, yaw rate and lateral speed."""
    values, gaps = array("d"), Gaps()
    for row in read_table(path, "odometry file", _TABLE):
        numbers = [*map(row.number, COLUMNS), row.number(_LATERAL) if row.cells.get(_LATERAL) else 0.0]
        if not gaps.admit(row, numbers):
            continue
        if values and numbers[0] <= values[-4]:
            raise row.error(f"the time {row.cells['time']} is not later than the one before; times must rise")
        try:
            Odometry(*numbers[1:])
        except InputError as error:
            raise row.error(str(error)) from None
        values.extend(numbers)
    gaps.report()
    if not values:
        raise InputError(f"the odometry file {path} has no rows")
    return np.frombuffer(values).reshape(-1, 4)


def _from_first_frame(times: Array, epoch: float | None, path: Path) -> Array:
    if unit := epoch_unit(times[0]):
        if epoch is None or not epoch_unit(epoch):
            _log.warning(
                "%s has times since 1970 and the frames have none, so its first row is taken for the first frame's",
                path,
            )
            return (times - times[0]) * unit
        return times * unit - epoch
    if times[0] > 1e6:
        raise InputError(f"the odometry begins at {times[0]:.0f} s; its times must count from the first frame")
    if len(times) > 10 and (step := np.median(np.diff(times))) >= _LONGEST_STEP:
        _log.warning(
            "the rows of %s are %g s apart; if those are milliseconds, name the column `time (ms)`", path, step
        )
    return np.ascontiguousarray(times)
