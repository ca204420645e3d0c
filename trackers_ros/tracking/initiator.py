"""New tracks, each from a single box that no track took."""

import math
from collections.abc import Iterator

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.estimation.gaussian import Gaussian, apply, diagonal, outer, trusted
from trackers_ros.estimation.kalman import kalman_update
from trackers_ros.estimation.sensor import trusted_sensor
from trackers_ros.geometry.boxes import greatest_overlaps
from trackers_ros.tracking import config
from trackers_ros.tracking.association import Association
from trackers_ros.tracking.existence import first_record
from trackers_ros.tracking.group import Group
from trackers_ros.tracking.models import imm
from trackers_ros.tracking.models.box import BOTTOM, TOP, Viewpoint
from trackers_ros.tracking.models.ground_plane import GroundPlane
from trackers_ros.tracking.models.ranging import range_innovations, update_by_range
from trackers_ros.tracking.models.undersize import shortfalls
from trackers_ros.tracking.observations import Observations
from trackers_ros.tracking.table import (
    GROUND_OFFSET,
    HEIGHT,
    LENGTH,
    MODES,
    OWN_SPEED_ERROR,
    POSITION,
    RATES,
    SIZE,
    STATES,
    WIDTH,
    YAW,
    Record,
    TrackTable,
)


def initiate(
    group: Group,
    association: Association,
    view: Viewpoint,
    ego: EgoMotion,
    ground: GroundPlane,
    ids: Iterator[int],
) -> None:
    """Add the new tracks to the group's table, and to the `association`."""
    observations = association.observations
    free = observations.scores >= group.birth_score
    free[association.columns] = False
    if len(columns := free.nonzero()[0]):
        columns = columns[
            greatest_overlaps(observations.boxes[columns], observations.boxes[association.columns])
            <= config.DUPLICATE_OVERLAP
        ]
    if not len(columns):
        return
    new = observations[columns]
    records = [
        first_record(group, next(ids), *box, ego.time)
        for box in zip(new.classes.tolist(), new.scores.tolist(), new.boxes, new.misplaced.tolist(), strict=True)
    ]
    association.rows = np.concatenate([association.rows, len(group.table) + np.arange(len(new))])
    association.columns = np.concatenate([association.columns, columns])
    group.table = group.table.joined(_started(group, new, records, view, ground, ego))


def restart(group: Group, association: Association, view: Viewpoint, ego: EgoMotion, ground: GroundPlane) -> None:
    """Give the tracks that have gone astray fresh hypotheses from their boxes, beside their best one.

    A filter that has settled on a wrong heading takes ever more of the boxes' word for outliers, and never recovers.
    """
    table, since = group.table, ego.time - config.ASTRAY_TIME
    chosen = np.flatnonzero([table.records[row].astray_since < since for row in association.rows.tolist()])
    if group.motion.billboard or not len(chosen):
        return
    rows, boxes = association.rows[chosen], association.observations[association.columns[chosen]]
    records = [table.records[row] for row in rows]
    fresh = _started(group, boxes, [each.copy() for each in records], view, ground, ego)
    best, spare = imm.leading(table[rows]), (np.arange(len(rows)), fresh.weights.sum(axis=2).argmin(axis=1))
    fresh.store(spare, best.state[:, 0])
    fresh.weights *= config.RESTART_WEIGHT
    fresh.weights[spare] += best.weights[:, 0] * (1 - config.RESTART_WEIGHT)
    table.store(rows, fresh.state)
    table.weights[rows] = fresh.weights
    for record in records:
        record.astray_since = math.inf


def overrule(group: Group, association: Association, view: Viewpoint, ego: EgoMotion, ground: GroundPlane) -> None:
    """Start those tracks again whose size the ground contradicts, or whose range the depth does, in two reviews.

    They may be several times too far away, which is more than a linearised update can mend.
    """
    table, rows = group.table, association.rows
    if not len(rows):
        return
    records, boxes = [table.records[row] for row in rows.tolist()], association.observations[association.columns]
    _, deviations = shortfalls(boxes, np.array([each.classification for each in records]), view, ground, ego)
    undersized = np.array([each.undersized for each in records])
    wrong = np.where(undersized, deviations < 0, deviations > config.OVERRULING_GATE)
    if np.count_nonzero(ranged := boxes.ranges > 0):
        means = imm.mixture(table.weights, table.state).mean[rows]
        misses, variances, _ = range_innovations(means, boxes.ranges, view, group.motion.billboard)
        wrong |= ranged & (misses**2 > config.ASTRAY_RANGE**2 * variances)
    chosen = np.flatnonzero(wrong & [each.contradicted for each in records])
    for record, contradicted in zip(records, wrong.tolist(), strict=True):
        record.contradicted = contradicted
    if len(chosen):
        fresh = _started(group, boxes[chosen], [records[at] for at in chosen], view, ground, ego)
        table.store(rows[chosen], fresh.state)
        table.weights[rows[chosen]] = fresh.weights


def _started(
    group: Group, new: Observations, records: list[Record], view: Viewpoint, ground: GroundPlane, ego: EgoMotion
) -> TrackTable:
    prior, weights = _prior(group, new, records, view, ground, ego)
    state, log_likelihoods = _fit(prior, new, view, group.motion.billboard)
    weights = imm.reweighted(
        weights[:, None] * (config.PERSON_MODES if group.motion.billboard else np.ones(len(MODES))),
        log_likelihoods[..., None].repeat(len(MODES), -1),
    )
    return TrackTable.of(records, imm.in_both_modes(state), weights)


def _prior(
    group: Group, new: Observations, records: list[Record], view: Viewpoint, ground: GroundPlane, ego: EgoMotion
) -> tuple[Gaussian, Array]:
    """For each box and heading hypothesis; and the hypotheses' weights."""
    motion, count = group.motion, group.motion.headings
    headings, deviations, weights = (
        config.HEADINGS[:count],
        config.HEADING_DEVIATIONS[:count],
        config.HEADING_WEIGHTS[:count],
    )
    if ego.fixed or motion.billboard:  # our own heading says nothing about theirs, and it stands thrice in the list
        deviations, weights = np.full(count, config.UNKNOWN_HEADING_DEVIATION), np.where(headings, 3.0, 1.0)
    mean, covariance = np.zeros((len(new), count, STATES)), np.zeros((len(new), count, STATES, STATES))
    mean[..., YAW], covariance[..., YAW, YAW] = view.pose.yaw + headings, deviations**2
    covariance[..., RATES, RATES] = motion.initial_covariance
    covariance[..., GROUND_OFFSET, GROUND_OFFSET] = config.GROUND_OFFSET**2 + ground.pitch_variance
    group.sizes.give_prior(trusted(mean, covariance), records)
    logs, shortfall = shortfalls(new, np.array([each.classification for each in records]), view, ground, ego)
    for row, record in enumerate(records):
        record.undersized, record.contradicted = bool(shortfall[row] > config.UNDERSIZE_GATE), False
        if record.undersized:
            mean[row, :, SIZE] -= logs[row]
            covariance[row, :, SIZE, SIZE] += config.FREE_SIZE**2
    places, ranges = _rough_places(new, trusted(mean[:, 0], covariance[:, 0]), view)
    covariance[..., GROUND_OFFSET, GROUND_OFFSET] += (
        imm.kerb_variance(ranges**2) + ground.curvature_variance * view.by_curvature(places) ** 2
    )[:, None]
    mean[..., POSITION] = places[:, None]
    covariance[..., POSITION, POSITION] = (
        np.eye(2) * ((config.FIT_PRIOR + config.FIT_PRIOR_SHARE * ranges) ** 2)[:, None, None, None]
    )
    prior, own_variance = trusted(mean, covariance), ego.covariance.item(0)
    shared = np.zeros(mean.shape)
    shared[..., OWN_SPEED_ERROR] = 1
    if count > 1:  # the last hypothesis goes with the traffic, however fast we really are
        deviation = config.TRAFFIC_SPEED + config.TRAFFIC_SPEED_SHARE * math.sqrt(ego.speed**2 + own_variance)
        motion.set_speed(prior[:, -1], view.pose.yaw, ego.speed, deviation)
        shared[:, -1] += motion.speeding_up(mean[:, -1], view.pose.yaw)
        oncoming = max(config.ONCOMING_SPEED, ego.speed)
        motion.set_speed(
            prior[:, -2], view.pose.yaw, -oncoming, oncoming * config.ONCOMING_DEVIATION / config.ONCOMING_SPEED
        )
    covariance += outer(shared) * own_variance
    if np.count_nonzero(new.ranges):
        prior, _ = update_by_range(prior, new.ranges[:, None], view, motion.billboard)
    return prior, weights


def _rough_places(new: Observations, prior: Gaussian, view: Viewpoint) -> tuple[Array, Array]:
    """Where the fit starts, and its range: the depth's, or between that of the foot and that of the usual height."""
    rays = view.sights(new.edges)
    top, foot = rays[..., 2]
    dip, span = np.maximum([-foot, top - foot], config.LEAST_ANGLE)
    by_foot = dip**2 / prior.covariance[:, GROUND_OFFSET, GROUND_OFFSET]
    by_height = ~new.cut[:, TOP] / prior.covariance[:, HEIGHT, HEIGHT]
    near = np.exp(
        (by_foot * np.log(view.mount.height / dip) + by_height * (prior.mean[:, HEIGHT] - np.log(span)))
        / (by_foot + by_height)
    )
    inset = np.exp(prior.mean[:, [LENGTH, WIDTH]]).mean(axis=1) / 2
    near = np.where(new.ranges > 0, new.ranges, near * config.CUT_FOOT_SHARE ** new.cut[:, BOTTOM])
    ranges = np.clip(near + inset, *config.FIT_RANGES)
    return view.position + rays[1, :, :2] * ranges[:, None], ranges


def _fit(prior: Gaussian, new: Observations, view: Viewpoint, billboard: bool) -> tuple[Gaussian, Array]:
    """The iterated extended Kalman update, and its log likelihood. This prior is too wide to be linearised once."""
    mean, noise = prior.mean, diagonal(new.variances)[:, None]
    for _ in range(config.FIT_STEPS):
        edges, jacobians = view.project(mean, billboard)
        innovations = new.edges[:, None] - edges - apply(jacobians, prior.mean - mean)
        posterior = kalman_update(prior, trusted_sensor(jacobians, noise), innovations)
        # Short steps, so that none carries the solid past the camera.
        step, sight = posterior.mean - mean, mean[..., POSITION] - view.position
        shift = np.sqrt(np.square(step[..., POSITION]).sum(axis=-1) / np.square(sight).sum(axis=-1))
        longest = np.maximum(shift, np.abs(step[..., SIZE]).max(axis=-1))
        mean = mean + step / np.maximum(longest / config.FIT_STEP_SHARE, 1)[..., None]
    squares, log_determinants = _core.squared_mahalanobis(
        innovations, _core.transform_covariance(jacobians, prior.covariance, noise)
    )
    return trusted(mean, posterior.covariance), -(squares + log_determinants) / 2
