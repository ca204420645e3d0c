"""Track management: how probable it is that a track exists, its class, and when it is confirmed and deleted."""

import math
from collections.abc import Sequence

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array
from trackers_ros.detection.detections import UNKNOWN
from trackers_ros.geometry.boxes import shared_area
from trackers_ros.tracking import config
from trackers_ros.tracking.association import Association
from trackers_ros.tracking.group import Group
from trackers_ros.tracking.models.box import BOTTOM, EDGES, LEFT, RIGHT, TOP, Viewpoint
from trackers_ros.tracking.models.sizes import reclassified
from trackers_ros.tracking.table import POSITION, Record, TrackTable, X, Y


def age(table: TrackTable, duration: float) -> None:
    survival = math.exp(-config.LEAVING_RATE * duration)
    for record in table.records:
        record.existence *= survival


class Occluders:
    """The solids of all tracks, before the update: where they appear, their ranges in m, and how surely they exist."""

    def __init__(self, found: Sequence[tuple[Group, Association]], view: Viewpoint) -> None:
        edges = np.concatenate([np.zeros((0, len(EDGES))), *(association.expected.mean for _, association in found)])
        self.boxes = view.clipped(view.boxes(edges))
        self.ranges = np.concatenate([[], *(_ranges(group.table, view) for group, _ in found)])
        self.existences = np.array([record.existence for group, _ in found for record in group.table.records])


def update_existence(
    group: Group,
    association: Association,
    occluders: Occluders,
    looming: set[int],
    view: Viewpoint,
    time: float,
    duration: float,
) -> None:
    """Count each track's hit or miss. `looming` are the rows of those that the image shows to be coming at us."""
    table, calibration, observations = group.table, group.score_calibration, association.observations
    hits = dict(zip(association.rows.tolist(), association.columns.tolist(), strict=True))
    for row in looming - hits.keys():  # it is too near for the detector, and has not gone anywhere
        table.records[row].last_loomed = time
        table.records[row].existence *= math.exp(config.LEAVING_RATE * duration)
    missed = [row for row in range(len(table)) if row not in hits and row not in looming]
    visible = {}
    if missed:
        shares = _visibility(association.expected.mean[missed], _ranges(table, view)[missed], occluders, view)
        visible = dict(zip(missed, shares, strict=True))
    calibration.learn(
        (record.score, row in hits)
        for row, record in enumerate(table.records)
        if record.last_detected >= time - duration - config.TIME_TOLERANCE
        and visible.get(row, row in hits) > config.VISIBLE_SHARE
    )

    # A miss counts as far as the track should have been in view.
    for row, share in visible.items():
        evidence = math.log1p(-config.DETECTION_PROBABILITY * group.rules.detection_share * share)
        record = table.records[row]
        record.existence = _probability(
            _log_odds(record.existence) + evidence * min(duration / config.CORRELATION_TIME, 1)
        )

    # A detector that takes a post for a person does so in every frame, so hits do not simply add up: the odds
    # approach those of a long run of boxes like this one.
    scores, classes = observations.scores.tolist(), observations.classes.tolist()
    misplaced = observations.misplaced.tolist()
    for row, column in hits.items():
        record, before = table.records[row], table.records[row].classification
        run = config.RUN_WEIGHT * _log_odds(calibration.probability(scores[column])) + config.RUN_LOG_ODDS
        # Paint on the road looms too, but it is soon under us.
        run += config.LOOMING_LOG_ODDS * (row in looming) * min((time - record.born) / config.LOOMING_TIME, 1)
        if record.surest > config.SURELY_REAL:  # its boxes grow weak in a shadow, which says nothing against it
            run = max(run, _log_odds(record.existence))
        run -= misplaced[column]
        kept = config.ODDS_KEPT ** ((time - record.last_detected) / config.CORRELATION_TIME)
        _count_hit(record, classes[column], scores[column], run + (_log_odds(record.existence) - run) * kept, time)
        record.box = tuple(observations.boxes[column].tolist())
        _confirm(record, group.rules)
        if record.classification != before and not record.undersized:
            table.store(row, reclassified(table.state[row], before, record.classification))


def first_record(
    group: Group, id: int, classification: int, score: float, box: Array, misplaced: float, time: float
) -> Record:
    """Of a track that begins with such a box."""
    record = Record(id, classification, time, time, origin=_middle(box) if group.rules.confirmed_unmoved else None)
    _count_hit(
        record,
        classification,
        score,
        config.BIRTH_LOG_ODDS + _log_odds(group.score_calibration.probability(score)) - misplaced,
        time,
    )
    record.box = tuple(box.tolist())
    _confirm(record, group.rules)
    return record


def surviving(table: TrackTable, time: float, max_coast: float) -> TrackTable:
    """Without the tracks that have gone undetected for too long, or have become improbable."""
    oldest = time - max_coast - config.TIME_TOLERANCE
    rows = [
        row for row, each in enumerate(table.records) if each.last_seen >= oldest and each.existence > config.DELETED
    ]
    return table if len(rows) == len(table) else table[rows]


def _count_hit(record: Record, classification: int, score: float, log_odds: float, time: float) -> None:
    kept = math.exp((record.last_detected - time) / config.CLASS_MEMORY)
    votes = [vote * kept for vote in record.class_votes]
    votes[classification] += score * (config.UNKNOWN_VOTE if classification == UNKNOWN else 1)
    if max(votes) > config.CLASS_MARGIN * votes[record.classification]:
        record.classification = votes.index(max(votes))
    record.existence, record.score, record.last_detected, record.class_votes = (
        _probability(log_odds),
        score,
        time,
        tuple(votes),
    )
    record.surest = max(record.surest, record.existence)


def _confirm(record: Record, rules: config.Rules) -> None:
    """Before a fixed camera, what has never moved may be a post. It is confirmed only while its boxes are very sure."""
    box = record.box
    if record.origin is not None and abs(_middle(box) - record.origin) > config.MOVED * (box[BOTTOM] - box[TOP]):
        record.origin = None
    if record.origin is None:
        record.confirmed |= record.existence > rules.confirmed
    else:
        record.confirmed = record.existence > rules.confirmed_unmoved


def _middle(box: Array | tuple[float, ...]) -> complex:
    return complex(box[LEFT] + box[RIGHT], box[TOP] + box[BOTTOM]) / 2


def _ranges(table: TrackTable, view: Viewpoint) -> Array:
    sight = (table.mean[..., POSITION] * table.weights[..., None]).sum(axis=(1, 2)) - view.position
    return np.hypot(sight[:, X], sight[:, Y])


def _visibility(edges: Array, ranges: Array, occluders: Occluders, view: Viewpoint) -> list[float]:
    """The share of each box that is inside the image, and not behind a nearer one of the `occluders`."""
    inside, hidden = view.clipped(boxes := view.boxes(edges)), np.zeros(len(edges))
    rows, others = _core.intersecting_pairs(inside, occluders.boxes)
    nearer = occluders.ranges[others] < ranges[rows] - config.LEAST_DEPTH_GAP
    np.maximum.at(
        hidden, rows, shared_area(inside[rows], occluders.boxes[others]) * occluders.existences[others] * nearer
    )
    areas = zip(shared_area(inside, inside).tolist(), hidden.tolist(), shared_area(boxes, boxes).tolist(), strict=True)
    return [min(max((seen - covered) / (whole + 1e-9), 0), 1) for seen, covered, whole in areas]


def _probability(log_odds: float) -> float:
    return 1 / (1 + math.exp(-log_odds))


def _log_odds(probability: float) -> float:
    return math.log((probability + 1e-30) / (1 - probability + 1e-30))
