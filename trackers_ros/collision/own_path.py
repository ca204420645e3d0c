"""Where we will be: by our present motion, or along a planner's path."""

from dataclasses import dataclass

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.errors import InputError

# How far a driver departs from the present motion: steady errors in m/s², along and across the path.
_ALONG, _ACROSS = 0.3, 0.11
_TURN_TIME = 3.0  # s, in which a tight turn is taken to straighten out
GENTLE_CURVATURE = 0.008  # 1/m; a bend this wide is the road's, and lasts
_STEERING_TIME, _TURN_ERROR = 0.3, 0.55  # s, and a share of a tight turn's curvature
_OPEN_ROAD = (9, 15)  # m/s, from a street in which one weaves to a road whose bends last
_JITTER = 0.6  # m/s²; smaller accelerations are mostly noise
_SPEEDING_TIME = 1.0  # s, in which speeding up fades; braking is taken to go on


@dataclass(frozen=True, eq=False)
class Plan:
    """Points, shape (n, 2), in the ground-fixed frame. Without `times` it is driven at the present speed."""

    points: Array
    times: Array | None = None

    def __post_init__(self) -> None:
        if np.ndim(self.points) != 2 or np.shape(self.points)[1] != 2 or len(self.points) < 2:
            raise InputError("a plan needs at least two points (x, y)")
        if not np.isfinite(self.points).all():
            raise InputError("the plan holds NaN or infinity")
        if self.times is not None and not (len(self.times) == len(self.points) and (np.diff(self.times) > 0).all()):
            raise InputError("a plan's times must rise, with one for each point")


def own_paths(ego: EgoMotion, times: Array, normals: Array, plan: Plan | None) -> tuple[Array, Array, Array]:
    """Complex places, yaws and speeds in the vehicle frame, each of shape (samples, times).

    `normals`, shape (samples, 2), are standard normal numbers for the errors along and across. The error of our
    present speed is not among them, since the others' paths are relative to it.
    """
    along, across = normals[:, :1], normals[:, 1:]
    under_way = min(abs(ego.speed) / 2, 1)  # one who stands is taken to go on standing
    change = ego.acceleration**3 / (ego.acceleration**2 + _JITTER**2) * under_way
    gained = change * (-_SPEEDING_TIME * np.expm1(-times / _SPEEDING_TIME) if change * ego.speed > 0 else times)
    error = _ALONG * under_way * times
    sign = np.sign(ego.speed)
    if plan is not None:
        return _along_plan(ego, times, plan, along * error)
    speeds = sign * np.maximum(sign * (ego.speed + gained + along * error), 0)
    reference = max(abs(ego.speed), 0.5)
    curvature = ego.yaw_rate / reference
    # Steering that is under way goes on for a moment.
    steering = (ego.yaw_acceleration - curvature * ego.acceleration * sign) / reference
    lasting = np.clip(curvature, -GENTLE_CURVATURE, GENTLE_CURVATURE) * np.interp(reference, _OPEN_ROAD, (0, 1))
    deviation = np.hypot(np.sqrt(ego.covariance[2, 2]) / reference, _ACROSS / max(reference, 5) ** 2)
    deviation = np.hypot(deviation, _TURN_ERROR * (curvature - lasting) + 0.1 * lasting)
    curvatures = lasting + (curvature - lasting) * np.exp(-times / _TURN_TIME) + across * deviation
    curvatures -= steering * _STEERING_TIME * np.expm1(-times / _STEERING_TIME) * under_way
    yaws = _integral(curvatures * np.abs(speeds), times)
    slip = np.arctan2(ego.left, abs(ego.forward)) * sign * np.exp(-times / _TURN_TIME)
    places = _integral(speeds * np.exp(1j * (yaws + slip)), times)
    return places, yaws, speeds


def _along_plan(ego: EgoMotion, times: Array, plan: Plan, errors: Array) -> tuple[Array, Array, Array]:
    points = ego.pose.to_local(plan.points) @ (1, 1j)
    steps = np.diff(points)
    travelled = np.concatenate([[0], np.cumsum(np.abs(steps))])
    if plan.times is None:
        # Plans are older than the frame, so go on from the point of it that is nearest to us.
        shares = np.clip((-points[:-1] * steps.conj()).real / (np.abs(steps) ** 2 + 1e-12), 0, 1)
        nearest = np.abs(points[:-1] + shares * steps).argmin()
        distances = travelled[nearest] + shares[nearest] * abs(steps[nearest]) + abs(ego.speed) * times
    else:
        distances = np.interp(ego.time + times, plan.times, travelled)
    distances = np.clip(np.maximum.accumulate(distances + _integral(errors, times), axis=1), 0, travelled[-1])
    places = np.interp(distances, travelled, points)
    moved, way = np.abs(steps) > 1e-6, -1 if ego.speed < -0.1 else 1
    courses = np.unwrap(np.angle(steps[moved] * way)) if moved.any() else np.zeros(1)
    middles = (travelled[:-1] + np.abs(steps) / 2)[moved] if moved.any() else np.zeros(1)
    return places, np.interp(distances, middles, courses), way * np.gradient(distances, times, axis=1)


def _integral(rates: Array, times: Array) -> Array:
    steps = (rates[..., 1:] + rates[..., :-1]) / 2 * np.diff(times)
    return np.concatenate([np.zeros_like(rates[..., :1]), np.cumsum(steps, axis=-1)], axis=-1)
