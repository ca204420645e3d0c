"""Sullivan's exclusion: two solids cannot share ground. Two tracks that do are one vehicle, or are wrongly placed."""

import math
from dataclasses import dataclass

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array
from trackers_ros.tracking import config
from trackers_ros.tracking.models import imm
from trackers_ros.tracking.models.box import BOTTOM, LEFT, RIGHT, TOP
from trackers_ros.tracking.table import LENGTH, POSITION, WIDTH, YAW, Record, TrackTable, X, Y


@dataclass(frozen=True)
class _Footprint:
    """Its centre and the direction of its length are complex numbers. `spread` is the centre's covariance."""

    centre: complex
    facing: complex
    half_length: float
    half_width: float
    spread: Array

    def reach(self, axis: complex) -> float:
        turned = axis / self.facing
        return abs(turned.real) * self.half_length + abs(turned.imag) * self.half_width


def exclude(table: TrackTable, time: float) -> TrackTable:
    """The vehicles' table, in which each such pair has been merged or moved apart."""
    if len(table) < 2:
        return table
    leading = imm.reported(table)
    solids = imm.mixture(leading.weights, leading.state)
    halves = np.exp(solids.mean[:, LENGTH : WIDTH + 1]) * (config.SOLID_SHARE / 2)
    radii = np.hypot(halves[:, :1], halves[:, 1:])
    bounds = np.concatenate([solids.mean[:, POSITION] - radii, solids.mean[:, POSITION] + radii], axis=1)
    rows, others = _core.intersecting_pairs(bounds, bounds)
    means, sides, ended = solids.mean.tolist(), halves.tolist(), set[int]()

    def footprint(row: int) -> _Footprint:
        mean = means[row]
        facing = complex(math.cos(mean[YAW]), math.sin(mean[YAW]))
        length, width = sides[row]
        return _Footprint(complex(mean[X], mean[Y]), facing, length, width, solids.covariance[row, POSITION, POSITION])

    for pair in zip(rows[rows < others].tolist(), others[rows < others].tolist(), strict=True):
        older, younger = sorted(pair, key=lambda row: table.records[row].id)
        if older in ended or younger in ended:
            continue
        if (way_out := _way_out(footprint(older), footprint(younger))) is None:
            continue
        (force, deviations), first, second = way_out, table.records[older], table.records[younger]
        together = first.last_detected - second.born > config.SEEN_TOGETHER
        if deviations < config.PARTING_GATE and _are_two(first, second, together, time):
            table.mean[older] -= table.covariance[older, ..., POSITION] @ force
            table.mean[younger] += table.covariance[younger, ..., POSITION] @ force
        elif (first.last_detected, first.existence + config.SENIORITY) >= (second.last_detected, second.existence):
            ended.add(younger)
        else:
            if first.confirmed and not together:  # it was found again under a new id
                second.id, second.born, second.confirmed = first.id, first.born, True
            ended.add(older)
    return table[[row for row in range(len(table)) if row not in ended]] if ended else table


def _way_out(first: _Footprint, second: _Footprint) -> tuple[Array, float] | None:
    """None if they are apart. Else the likeliest move that parts them, over their covariance; and its length in σ."""
    offset, depths = second.centre - first.centre, []
    for axis in (first.facing, first.facing * 1j, second.facing, second.facing * 1j):
        along = (offset / axis).real
        if (depth := first.reach(axis) + second.reach(axis) - abs(along)) <= 0:
            return None
        depths.append((depth, axis * math.copysign(1, along)))
    spread, ways = first.spread + second.spread, []
    for depth, axis in depths:
        normal = np.array([axis.real, axis.imag])
        variance = float(normal @ spread @ normal) + 1e-9
        ways.append((normal * depth / variance, depth / math.sqrt(variance)))
    return min(ways, key=lambda way: way[1])


def _are_two(first: Record, second: Record, together: bool, time: float) -> bool:
    """By their boxes: each has one now, or they have had for a while, and neither is a part of the other."""
    if _is_part(first.box, second.box) or _is_part(second.box, first.box):
        return False
    last = first.last_detected, second.last_detected
    return min(last) == time or (together and max(last) > time - config.SEEN_LATELY)


def _is_part(box: tuple[float, ...], whole: tuple[float, ...]) -> bool:
    """It lies inside, on the same foot. What stood behind would have a higher one."""
    slack = config.PART_SLACK * (whole[BOTTOM] - whole[TOP])
    return (
        max(whole[LEFT] - box[LEFT], whole[TOP] - box[TOP], box[RIGHT] - whole[RIGHT], abs(box[BOTTOM] - whole[BOTTOM]))
        < slack
    )
