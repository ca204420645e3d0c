"""One interval's sums, and the figures that they give."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

from trackers_ros.detection.detections import CLASSES

ALL = "all"


@dataclass(frozen=True)
class Figures:
    """For one line, lane and class, or for the class "all", from `start` to `end`. NaN where there is none.

    `observed` is the seconds of it in which the output was valid. `flow` is per hour and `density` per kilometre of
    lane. `mean_speed`, in m/s, and `headway`, in seconds since the one before, are means over those counted.
    `occupancy` is the share of the time in which the line was covered.
    """

    start: float
    end: float
    observed: float
    line: str
    lane: str
    classification: str
    count: int
    flow: float
    mean_speed: float
    density: float
    occupancy: float
    headway: float


class Tally:
    def __init__(self, start: float) -> None:
        self.start, self.observed = start, 0.0
        self.crossings: dict[tuple[str, str], list[tuple[str, float, float]]] = defaultdict(list)
        """By line and lane: each one's class, speed and headway."""
        self.covered: dict[tuple[str, str, str], float] = defaultdict(float)
        self.present: dict[tuple[str, str], float] = defaultdict(float)
        """By lane and class: the seconds that road users spent there, over the lane's length."""

    def figures(self, end: float, places: Sequence[tuple[str, str]]) -> Iterator[Figures]:
        """`places` are the lines and lanes that get a row even with no traffic."""
        observed = self.observed or math.nan
        for line, lane in dict.fromkeys([*places, *self.crossings]):
            counts = Counter(name for name, _, _ in self.crossings[line, lane])
            for name in (ALL, *(name for name in CLASSES if counts[name] or (lane, name) in self.present)):
                own = [each for each in self.crossings[line, lane] if name in (ALL, each[0])]
                headways = [headway for _, _, headway in own if not math.isnan(headway)]
                yield Figures(
                    self.start,
                    end,
                    self.observed,
                    line,
                    lane,
                    name,
                    len(own),
                    3600 * len(own) / observed,
                    fmean(speed for _, speed, _ in own) if own else math.nan,
                    1000 * self.present.get((lane, name), 0) / observed if lane else math.nan,
                    min(self.covered.get((line, lane, name), 0) / observed, 1),
                    fmean(headways) if headways else math.nan,
                )
