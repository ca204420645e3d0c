"""`traffic.csv` and `events.csv`."""

import csv
import math
from collections.abc import Iterable
from dataclasses import astuple
from pathlib import Path

from trackers_ros.traffic import Event, Figures

FIGURES, EVENTS, PLOT = "traffic.csv", "events.csv", "traffic.png"
_HEADERS = {
    FIGURES: "start,end,observed,line,lane,class,count,flow,mean_speed,density,occupancy,headway",
    EVENTS: "time,kind,id,lane,x,y,other_id,time_to_collision",
}


class TrafficWriter:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.figures: list[Figures] = []
        for name, header in _HEADERS.items():
            (folder / name).write_text(header + "\n")

    def write(self, figures: Iterable[Figures], events: Iterable[Event] = ()) -> None:
        self.figures += (new := list(figures))
        self._append(FIGURES, [astuple(each) for each in new])
        self._append(
            EVENTS, [(e.time, e.kind, e.track_id, e.lane, *e.position, e.other_id, e.time_to_collision) for e in events]
        )

    def _append(self, name: str, rows: list[tuple[object, ...]]) -> None:
        if rows:
            with (self._folder / name).open("a", newline="", encoding="utf-8") as file:
                csv.writer(file, lineterminator="\n").writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else round(value, 3)
    # A spreadsheet would run such a name as a formula.
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@")) else value
