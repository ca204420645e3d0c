"""A whole run at a glance: our own speed, the nearest gap, the alarms, and what was not valid.

It is drawn with OpenCV, since importing Matplotlib would take longer than tracking a short clip.
"""

import math

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.drawing.lettering import Labels, text_size, write
from trackers_ros.drawing.style import (
    CORRIDOR,
    DARK,
    GREEN,
    GREY,
    GRID,
    LEVEL_COLOURS,
    NOT_VALID,
    WHITE,
    Colour,
    clock,
    stroke,
    tint,
)
from trackers_ros.parameters.settings import VehicleParameters
from trackers_ros.pipeline import Scene

_WIDTH, _LEFT, _RIGHT = 1400, 70, 1376  # px
_STRETCHES = 2048  # at most; in a longer run each stands for more frames
_TIME_STEPS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)  # s
# A stretch holds the largest of each, so what should be least is negated.
_START, _END, _FASTEST, _SLOWEST, _ABOVE, _BELOW, _GAP, _TRACKS, _CAUTION, _WARNING, _INVALID = range(11)


class Summary:
    """Its memory does not grow, and no alarm is lost however long the run is."""

    def __init__(self, vehicle: VehicleParameters) -> None:
        self._vehicle, self._fixed = vehicle, False
        self._stretches, self._frames, self._each = np.full((_STRETCHES, 11), -np.inf), 0, 1
        self._invalid, self._reason = 0, ""

    def add(self, scene: Scene) -> None:
        if self._frames == _STRETCHES * self._each:
            self._stretches[: _STRETCHES // 2] = np.maximum(self._stretches[::2], self._stretches[1::2])
            self._stretches[_STRETCHES // 2 :], self._each = -np.inf, 2 * self._each
        ego, levels = scene.ego, {each.level for each in scene.collisions}
        speed, doubt = ego.speed, 1.96 * math.sqrt(max(ego.covariance[0, 0], 0))
        tracks = [track for track in scene.tracks if track.status != "tentative"]
        gap = math.inf
        for track in tracks:
            (x, y, yaw), (length, width, _) = track.state[:3].tolist(), track.size.tolist()
            cos, sin = abs(math.cos(yaw)), abs(math.sin(yaw))
            if x > 0 and abs(y) < (self._vehicle.width + sin * length + cos * width) / 2:
                gap = min(gap, max(x - (cos * length + sin * width) / 2 - self._vehicle.front, 0))
        values = [-ego.time, ego.time, speed, -speed, speed + doubt, doubt - speed, -gap, len(tracks)]
        stretch = self._stretches[self._frames // self._each]
        np.maximum(stretch, [*values, "caution" in levels, "warning" in levels, bool(scene.reason)], out=stretch)
        self._frames, self._fixed = self._frames + 1, ego.fixed
        self._invalid, self._reason = self._invalid + bool(scene.reason), self._reason or scene.reason

    def picture(self) -> Image:
        rows = self._stretches[: math.ceil(self._frames / self._each)]
        picture = np.full((330 if self._fixed else 660, _WIDTH, 3), DARK, np.uint8)
        validity = f"not valid in {self._invalid} of {self._frames} frames" + f"; at first: {self._reason}" * bool(
            self._reason
        )
        if not self._invalid:
            validity = f"valid in all {self._frames} frames"
        write(picture, f"The output was {validity}", (_LEFT - 3, 30), NOT_VALID if self._invalid else WHITE, size=16)
        if not len(rows):
            return picture
        chart = _Chart(picture, rows)
        if self._fixed:
            chart.curve("Road users in view", (70, 290), rows[:, _TRACKS], rows[:, _TRACKS], GREEN)
        else:
            band = -rows[:, _BELOW], rows[:, _ABOVE]
            chart.curve(
                "Own speed in m/s, with its 95% band", (70, 270), -rows[:, _SLOWEST], rows[:, _FASTEST], CORRIDOR, band
            )
            chart.curve(
                "Gap to the nearest road user straight ahead, in m", (310, 490), -rows[:, _GAP], -rows[:, _GAP], GREEN
            )
            chart.alarms((530, 620))
        chart.write_times()
        return picture


class _Chart:
    """Panels above each other, each between two `rows` of the picture, over one axis of time."""

    def __init__(self, picture: Image, stretches: Array) -> None:
        self._picture, self._stretches = picture, stretches
        self._times = -stretches[:, _START]
        duration = max(stretches[-1, _END] - self._times[0], 0.1)
        step = next((step for step in _TIME_STEPS if duration / step <= 14), 3600 * math.ceil(duration / 14 / 3600))
        self._ticks, self._decimals = np.arange(0, duration + 1e-9, step), int(step < 1)
        self._per_second = (_RIGHT - _LEFT) / duration
        self._columns = _LEFT + (self._times - self._times[0]) * self._per_second
        self._ends = np.append(self._columns[1:], _RIGHT)

    def curve(
        self,
        title: str,
        rows: tuple[int, int],
        low: Array,
        high: Array,
        colour: Colour,
        band: tuple[Array, Array] | None = None,
    ) -> None:
        self._panel(title, rows)
        known = np.isfinite(low)
        least, most = min(low[known].min(initial=0), 0), max(1.1 * high[known].max(initial=0), 1)
        least = least if least < -0.02 * most else 0
        step = next(
            each for each in np.outer(10.0 ** np.arange(-1, 6), (1, 2, 5)).ravel() if (most - least) / each <= 5
        )

        def row(values: Array) -> Array:
            return np.interp(values, (least, most), rows[::-1])

        if band:
            outline = np.column_stack([np.r_[self._columns, self._columns[::-1]], row(np.r_[band[1], band[0][::-1]])])
            tint(self._picture, outline, colour)
        for value in np.arange(math.ceil(least / step), most / step) * step:
            stroke(self._picture, np.array([[_LEFT, row(value)], [_RIGHT, row(value)]]), GRID)
            write(
                self._picture,
                text := f"{value:g}",
                (_LEFT - 6 - text_size(text, 13)[0], int(row(value)) + 9),
                GREY,
                size=13,
            )
        for first, last in _runs(known):
            values = np.column_stack([low[first:last], high[first:last]]).ravel()
            stroke(self._picture, np.column_stack([self._columns[first:last].repeat(2), row(values)]), colour, 2)

    def alarms(self, rows: tuple[int, int]) -> None:
        """Each with its time, where there is room; warnings first."""
        self._panel("Cautions (amber) and warnings (red)", rows)
        top, bottom = rows
        labels = Labels(self._picture)
        for column, level, height in ((_CAUTION, "caution", 18), (_WARNING, "warning", 36)):
            for left, right in self._spans(column):
                cv2.rectangle(self._picture, (left, bottom - height), (right, bottom), LEVEL_COLOURS[level], cv2.FILLED)
        for column, level in ((_WARNING, "warning"), (_CAUTION, "caution")):
            for first, _ in _runs(self._stretches[:, column] > 0):
                corners = [(int(self._columns[first]) - 3, top + row) for row in (52, 34, 18)]
                labels.write(clock(self._times[first] - self._times[0], 1), corners, LEVEL_COLOURS[level], None, 12)

    def write_times(self) -> None:
        for tick in self._ticks:
            text = clock(tick, self._decimals)
            column = round(_LEFT + tick * self._per_second) - text_size(text, 13)[0] // 2
            write(self._picture, text, (column, len(self._picture) - 16), GREY, size=13)

    def _panel(self, title: str, rows: tuple[int, int]) -> None:
        top, bottom = rows
        write(self._picture, title, (_LEFT - 3, top - 4), WHITE)
        for left, right in self._spans(_INVALID):
            tint(self._picture, np.array([[left, top], [right, top], [right, bottom], [left, bottom]]), NOT_VALID)
        for column in _LEFT + self._ticks * self._per_second:
            cv2.line(self._picture, (round(column), top), (round(column), bottom), GRID)
        cv2.rectangle(self._picture, (_LEFT, top), (_RIGHT, bottom), GRID)

    def _spans(self, flag: int) -> list[tuple[int, int]]:
        """The first and the last column of each run of it, wide enough to be seen."""
        runs = _runs(self._stretches[:, flag] > 0)
        return [(left := int(self._columns[first]), max(int(self._ends[last - 1]), left + 2)) for first, last in runs]


def _runs(flags: Array) -> list[list[int]]:
    """The first index of each run of true ones, and the index after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
