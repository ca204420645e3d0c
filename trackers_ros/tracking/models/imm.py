"""Each track's hypotheses: several headings, each with an interacting multiple model (IMM) of two modes.

A box hardly shows which way a car points, and a filter in heading and speed cannot find a crossing car from a wrong
start, so several headings start at once. Under each, the standing mode gives exactly zero velocity and range by
parallax, and the moving mode is always ready to take over. Once a car's heading is plain, the other hypotheses stand
for sudden manoeuvres, so that the model of ordinary driving can be calm.
"""

import math
from dataclasses import dataclass

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.estimation.gaussian import Gaussian, trusted
from trackers_ros.geometry.pose import Pose, wrap
from trackers_ros.tracking import config
from trackers_ros.tracking.models import scale
from trackers_ros.tracking.models.motion import MotionModel
from trackers_ros.tracking.models.own_speed import OwnSpeedStep
from trackers_ros.tracking.table import (
    GROUND_OFFSET,
    MODES,
    MOVING,
    POSITION,
    RATES,
    SIZE,
    STANDING,
    STATES,
    YAW,
    TrackTable,
)

_TINY = 1e-300
_QUARTER_TURN = np.array([[0.0, 1], [-1, 0]])


@dataclass(frozen=True, eq=False)
class Prediction:
    """`table` holds the predicted tracks. The `transition` leads there from `before`, if any time has passed."""

    table: TrackTable
    motion: MotionModel
    before: Gaussian
    transition: Array | None = None


def predict(table: TrackTable, motion: MotionModel, earlier: EgoMotion, ego: EgoMotion) -> Prediction:
    """The tracks at `ego.time`, from the table at `earlier.time`."""
    if ego.time == earlier.time or not len(table):
        return Prediction(table, motion, table.state)
    step = OwnSpeedStep(earlier, ego)
    mixed, weights = _mix(table, motion, step.duration)
    step.predict_error(mixed, mixed[:, :, MOVING], motion)
    mixed, evidence = step.update_error(mixed)
    state, transition = step.propagate(mixed, motion)
    scale.follow_prediction(mixed, state, transition, motion, earlier, ego)
    hold_still(state)
    # An error of our own turning lasts, so it adds up faster than white noise would.
    state.covariance[..., POSITION, POSITION] += turning_covariance(ego, state.mean[..., POSITION]) * (
        step.duration * config.TURN_ERROR_TIME
    )
    squared_ranges = np.square(state.mean[..., POSITION] - (ego.pose.x, ego.pose.y)).sum(axis=-1)
    renewed = -math.expm1(-2 * step.duration / config.GROUND_OFFSET_TIME)
    state.covariance[..., GROUND_OFFSET, GROUND_OFFSET] += kerb_variance(squared_ranges) * renewed
    motion.heed(state[:, :, MOVING], step.duration, squared_ranges[:, :, MOVING])
    weights = weights if evidence is None else reweighted(weights, evidence)
    return Prediction(table.with_hypotheses(state, weights), motion, mixed, transition)


def start_manoeuvres(table: TrackTable, motion: MotionModel) -> None:
    """In place. A spare hypothesis starts again from its track's best, with a sudden manoeuvre.

    The weakest is spare if the track has shown its heading by moving, or if it is ruled out and would only go astray.
    """
    totals, rows = table.weights[..., STANDING] + table.weights[..., MOVING], np.arange(len(table))
    best, yaws = totals.argmax(axis=1), table.mean[..., MOVING, YAW]
    # A crossing heading is born weak, and on a steady bearing it takes a second to tell from one that goes with us.
    totals[np.abs(np.sin(yaws - yaws[rows, best, None])) > config.OTHER_HEADING] *= config.OTHER_HEADING_WORTH
    worst = totals.argmin(axis=1)
    free = (table.weights[..., MOVING].sum(axis=1) > config.SURELY_MOVING) & (totals[rows, worst] < config.SPARE_WEIGHT)
    free &= np.square(table.mean[rows, best, MOVING, motion.speed]).sum(axis=1) > config.VEHICLE_HEADING_SPEED**2
    free |= totals[rows, worst] < config.RULED_OUT
    if not len(rows := rows[free]):
        return
    best, worst = best[free], worst[free]
    table.store((rows, worst), table.state[rows, best])
    state = table.state[rows, worst, MOVING]
    motion.start_manoeuvre(state)
    table.store((rows, worst, MOVING), state)
    table.weights[rows, worst] = table.weights[rows, best] * (config.MANOEUVRE_RATE * config.REVIEW_PERIOD)
    table.weights /= table.weights.sum(axis=(1, 2), keepdims=True)


def kerb_variance(squared_ranges: Array) -> Array:
    """What kerbs and the road's camber add to that of the ground height offset, in rad². It fades with the range."""
    return config.KERB**2 / (squared_ranges + config.KERB_RANGE**2)


def turning_covariance(ego: EgoMotion, places: Array) -> Array:
    """Of the velocity that ground-fixed `places` seem to have, by the errors of our sideways speed and yaw rate."""
    jacobian = np.empty((*places.shape, 2))
    jacobian[..., 0], jacobian[..., 1] = ego.pose.rotation[:, 1], (places - (ego.pose.x, ego.pose.y)) @ _QUARTER_TURN
    return _core.transform_covariance(jacobian, ego.covariance[1:, 1:])


def _mix(table: TrackTable, motion: MotionModel, duration: float) -> tuple[Gaussian, Array]:
    """The IMM's mixing. A standing object may always start, but only one that is nearly still may stop."""
    mean, covariance, speed = table.mean.copy(), table.covariance.copy(), motion.speed
    covariance[:, :, STANDING, RATES, RATES] = motion.starting_covariance
    # Put both headings on one turn of the circle, so that they can be averaged.
    mean[:, :, STANDING, YAW] = mean[:, :, MOVING, YAW] + wrap(mean[:, :, STANDING, YAW] - mean[:, :, MOVING, YAW])
    variance = covariance[:, :, MOVING, speed, speed].trace(axis1=-2, axis2=-1) / (speed.stop - speed.start)
    width = variance + config.NEARLY_STILL**2
    stillness = np.exp(np.square(mean[:, :, MOVING, speed]).sum(axis=-1) / (-2 * width)) / np.sqrt(width)
    goes_on = np.exp(stillness * (-config.STOP_RATE * config.NEARLY_STILL * duration) - config.LEAST_STOP)
    stays = math.exp(-config.START_RATE * duration)

    joint = np.empty((*table.weights.shape, len(MODES)))  # (..., to, from)
    joint[..., STANDING], joint[..., STANDING, MOVING], joint[..., MOVING, MOVING] = (
        (stays, 1 - stays),
        1 - goes_on,
        goes_on,
    )
    joint = joint * table.weights[:, :, None] + _TINY
    weights = joint[..., STANDING] + joint[..., MOVING]
    mixed = trusted(*_core.merge_gaussians(mean[:, :, None], covariance[:, :, None], joint / weights[..., None]))
    return hold_still(mixed), weights


def hold_still(state: Gaussian) -> Gaussian:
    """Take all motion out of the standing mode of states of shape (..., modes), in place."""
    state.mean[..., STANDING, RATES] = state.covariance[..., STANDING, RATES, :] = 0
    state.covariance[..., STANDING, :, RATES] = 0
    return state


def in_both_modes(state: Gaussian) -> Gaussian:
    """From states of shape (...) to shape (..., modes)."""
    mean, covariance = state.mean[..., None, :], state.covariance[..., None, :, :]
    return hold_still(trusted(mean.repeat(len(MODES), axis=-2), covariance.repeat(len(MODES), axis=-3)))


def student_log_likelihood(squares: Array, log_determinants: Array, size: int, tails: float) -> Array:
    """The log density of Student's t in `size` dimensions, but for a constant."""
    return np.log1p(squares / tails) * (-(tails + size) / 2) - log_determinants / 2


def reweighted(weights: Array, log_likelihoods: Array) -> Array:
    """The weights after evidence, by Bayes' rule. No heading falls below `LEAST_WEIGHT`."""
    return _core.bayes_weights(weights, log_likelihoods, least=config.LEAST_WEIGHT)


def mixture(weights: Array, parts: Gaussian) -> Gaussian:
    """For each track, the moments of a quantity that each of its hypotheses gives."""
    shape, size = (len(weights), math.prod(weights.shape[1:])), parts.mean.shape[-1]
    means, covariances = parts.mean.reshape(*shape, size), parts.covariance.reshape(*shape, size, size)
    return trusted(*_core.merge_gaussians(means, covariances, weights.reshape(shape)))


def leading(table: TrackTable) -> TrackTable:
    """The same tracks, each with a copy of its likeliest heading alone."""
    count, headings = table.weights.shape[:2]
    best = (table.weights[..., STANDING] + table.weights[..., MOVING]).argmax(axis=1) + np.arange(
        0, count * headings, headings
    )
    mean, covariance, weights = (
        each.reshape(-1, 1, *each.shape[2:]).take(best, 0) for each in (table.mean, table.covariance, table.weights)
    )
    return TrackTable(table.records, mean, covariance, weights / (weights + weights[..., ::-1]), table.residuals)


def reported(table: TrackTable) -> TrackTable:
    """The same tracks, each with one heading: the mixture of the hypotheses that point as its likeliest does."""
    best = leading(table)
    if table.weights.shape[1] == 1:
        return best
    weights = table.weights * (np.abs(table.mean[..., YAW] - best.mean[..., YAW]) < config.SAME_HEADING) + _TINY
    modes = weights.sum(axis=1, keepdims=True)
    mean, covariance = _core.merge_gaussians(
        *(each.swapaxes(1, 2) for each in (table.mean, table.covariance, weights / modes))
    )
    return table.with_hypotheses(trusted(mean[:, None], covariance[:, None]), modes / (modes + modes[..., ::-1]))


def without_diverged(table: TrackTable, own: Pose) -> TrackTable:
    """A wrong heading can diverge without bound, so its track's best replaces it. A track with no sound one ends."""
    bounds = np.full(STATES, np.inf)
    bounds[POSITION], bounds[SIZE] = config.DIVERGED_RANGE, config.DIVERGED_LOG_SIZE
    origin = np.zeros(STATES)
    origin[POSITION] = own.x, own.y
    within = np.abs(table.mean - origin) < bounds
    within &= table.covariance.diagonal(axis1=-2, axis2=-1) < config.DIVERGED_RANGE**2
    if np.count_nonzero(within) == within.size:
        return table
    sound = within.all(axis=(-2, -1))
    best = (table.weights.sum(axis=2) * sound).argmax(axis=1)
    index = np.arange(len(best))[:, None], np.where(sound, np.arange(sound.shape[1]), best[:, None])
    weights = table.weights[index] * np.where(sound, 1, config.LEAST_WEIGHT)[..., None]
    table = table.with_hypotheses(table.state[index], weights / weights.sum(axis=(1, 2), keepdims=True))
    return table[np.flatnonzero(sound.any(axis=1))]
