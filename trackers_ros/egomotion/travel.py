"""Whether the camera travels or stands, by what the whole scene does."""

import math
from dataclasses import dataclass

import numpy as np

from trackers_ros.arrays import Array, Mask, quantile
from trackers_ros.egomotion.relative_pose import USUAL_INVERSE_RANGE, Fit

FEWEST_CORNERS = 10

_CLEAR = 3  # deviations of parallax
_FEWEST_CLEAR, _FEWEST_ON_A_SIDE = {1: 6, -1: 25}, 3  # ahead, and in reverse, which is rare and which overtakers mimic
_STILL_SHARE, _MOVING_OFF = 0.6, 0.1  # of the corners: that stand with us, and that stream on each side as we move off


@dataclass(frozen=True)
class Travel:
    """Neither may hold. `rough_distance` is what the parallax means if the scene is as deep as scenes usually are."""

    travels: bool
    stands: bool
    rough_distance: float


def judge_travel(
    fit: Fit, directions: Array, still: Mask, scenery: Mask, strong: Mask, lost: int, stood: bool
) -> Travel:
    """`still` are the corners that show no parallax, and `scenery` those on no known road user.

    `lost` is how many `strong` ones of the scenery have vanished, and `stood` whether we did so until now.

    A codec that carries dark blocks over makes many corners stay put while we drive, and a passing bus makes many move
    while we wait. But only travel makes the scene stream out on both sides, and only a standstill keeps its corners.
    """
    clear = fit.agrees & scenery & (np.abs(fit.parallax) > _CLEAR * fit.noise)
    sign = 1 if np.sign(fit.parallax[clear]).sum() >= 0 else -1
    against = np.count_nonzero(clear & (fit.parallax * sign < 0))
    clear &= fit.parallax * sign > 0
    left = directions[:, 1] * math.cos(fit.pose.bearing) > directions[:, 0] * math.sin(fit.pose.bearing)
    fewest = max(_FEWEST_ON_A_SIDE, _MOVING_OFF * (scenery & still).sum() * stood)
    one_way = clear.sum() > 2 * against  # noise, wipers and reflections move both ways
    streams = sign > 0 and one_way and min((clear & left).sum(), (clear & ~left).sum()) >= fewest
    travels = bool(clear.sum() >= _FEWEST_CLEAR[sign] and (clear.sum() > (scenery & still).sum() or streams))
    travels &= bool(sign > 0 or one_way)
    needed = max(FEWEST_CORNERS, _STILL_SHARE * ((scenery & strong).sum() + lost))
    stands = bool(not travels and (scenery & strong & still).sum() >= needed)
    usual = quantile((fit.parallax / fit.leverage)[clear if travels else fit.agrees], 0.5)
    return Travel(travels, stands, usual / USUAL_INVERSE_RANGE)
