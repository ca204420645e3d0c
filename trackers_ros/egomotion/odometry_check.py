"""Odometry against the images: a lasting disagreement is named, and its size becomes the odometry's doubt."""

import logging
import math
from collections import deque
from dataclasses import dataclass
from statistics import median

_WINDOW, _LASTING = 2.0, 1.0  # s of comparisons that are kept, and how much of them must disagree
_TOLERANCE = 0.25  # the share by which sound odometry and sound images may differ
_SPEED_UNITS = {3.6: "in km/h, not m/s", 2.237: "in mph, not m/s", 100: "in cm/s, not m/s"}
_NEAR = 0.12  # the share within which a ratio is taken for one of those


@dataclass(frozen=True)
class _Comparison:
    odometry: float
    images: float
    duration: float
    disagrees: bool


class _Channel:
    """`fault` is empty while the two agree."""

    def __init__(self) -> None:
        self._comparisons: deque[_Comparison] = deque()
        self.fault, self.agreed_for = "", 0.0

    def compare(self, odometry: float, images: float, slack: float, duration: float) -> tuple[float, float] | None:
        """The usual pair among those that disagree, if they have done so for long enough."""
        disagrees = abs(odometry - images) > _TOLERANCE * min(abs(odometry), abs(images)) + slack
        if not disagrees and abs(images) < slack:
            return self._verdict()  # a standstill is the same in any unit
        self._comparisons.append(_Comparison(odometry, images, duration, disagrees))
        while sum(each.duration for each in self._comparisons) > _WINDOW + duration:
            self._comparisons.popleft()
        self.agreed_for += duration * (not disagrees)
        return self._verdict()

    def _verdict(self) -> tuple[float, float] | None:
        wrong = [each for each in self._comparisons if each.disagrees]
        if sum(each.duration for each in wrong) < _LASTING - 1e-6:
            return None
        sign = math.copysign(1, wrong[-1].images)
        signs = [sign * math.copysign(1, each.images) for each in wrong]
        return (
            median(each.odometry * flip for each, flip in zip(wrong, signs, strict=True)),
            median(each.images * flip for each, flip in zip(wrong, signs, strict=True)),
        )


class OdometryCheck:
    """While there is a `fault`, odometry's speed is off by about `speed_error` or its yaw rate by `yaw_rate_error`."""

    def __init__(self) -> None:
        self._speed, self._yaw_rate = _Channel(), _Channel()
        self._pair: tuple[float, float] | None = None
        self._told: set[str] = set()

    @property
    def fault(self) -> str:
        return self._speed.fault or self._yaw_rate.fault

    @property
    def trusts_yaw_rate(self) -> bool:
        return not self._yaw_rate.fault

    def speed_error(self, speed: float) -> float:
        """In m/s, when odometry says `speed`."""
        if not self._pair:
            return 0.0
        odometry, images = self._pair
        return abs(odometry - images) * (abs(speed / odometry) if abs(odometry) > abs(images) / 10 else 1)

    def compare_speeds(self, odometry: float, images: float, deviation: float, height: float, duration: float) -> None:
        """In m/s. The images' speed has this `deviation`, and rests on the camera's `height`."""
        self._pair, self._speed.fault = (
            self._speed.compare(odometry, images, 2 * deviation + 0.15 * height, duration),
            "",
        )
        if self._pair:
            cause, advice = _speed_cause(*self._pair, height, self._speed.agreed_for > _WINDOW)
            self._speed.fault = self._tell(cause, advice, "{:.1f} m/s where the images give {:.1f}".format(*self._pair))

    def compare_yaw_rates(self, odometry: float, images: float, deviation: float, duration: float) -> None:
        """In rad/s."""
        pair, self._yaw_rate.fault = self._yaw_rate.compare(odometry, images, 3 * deviation + 0.03, duration), ""
        if pair:
            figures = "a yaw rate of {:.2f} rad/s where the images give {:.2f}".format(*pair)
            self._yaw_rate.fault = self._tell(*_yaw_rate_cause(*pair), figures)

    def _tell(self, cause: str, advice: str, figures: str) -> str:
        if cause not in self._told:
            self._told.add(cause)
            logging.getLogger(__name__).warning(
                "the odometry disagrees with the images: it gives %s. Likely %s; %s", figures, cause, advice
            )
        return f"the odometry disagrees with the images: likely {cause}"


def _speed_cause(odometry: float, images: float, height: float, agreed_before: bool) -> tuple[str, str]:
    frame = "its twist is in a ground-fixed frame", "give it in the vehicle frame"
    if abs(odometry) < abs(images) / 10:
        return "its speed is stuck at zero, or the wheels are locked", "check its source and its frame"
    if agreed_before:
        slips = "the wheels slip", "own speed is not valid until the two agree again"
        return slips if abs(odometry) > abs(images) else (f"the wheels skid, or {frame[0]}", f"if so, {frame[1]}")
    if abs(images) < abs(odometry) / 300:
        return "the wheels slip, or it belongs to another time", "check its time stamps"
    if (ratio := odometry / images) < 0:
        return "its speed has the wrong sign", "make forward positive, or set mount.yaw if the camera looks back"
    for factor, unit in _SPEED_UNITS.items():
        if abs(ratio / factor - 1) < _NEAR:
            return f"its speed is {unit}", f"convert it, unless the camera is {height * ratio:.2f} m high"
    if ratio > 10:
        return "the wheels slip, or its speed has the wrong unit", "give it in m/s"
    return "the camera's height is wrong", (
        f"it would be {height * ratio:.2f} m, not {height:.2f}; set mount.height, or check the odometry's unit"
    )


def _yaw_rate_cause(odometry: float, images: float) -> tuple[str, str]:
    if abs(odometry) < abs(images) / 5:
        return "it has no yaw rate", "give one about the vertical axis"
    if abs(odometry) > 20 * abs(images):
        return "its yaw rate is in degrees", "give it in rad/s"
    if odometry * images < 0:
        return "its yaw rate has the wrong sign", "make a left turn positive"
    return "the wheels slip in turns, or the focal length is wrong", "check the track width and the camera file"
