"""Which observation continues which track: gates, costs, and the assignment."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array, Indices
from trackers_ros.estimation.association import assign, nearest_neighbour, pda_weights
from trackers_ros.estimation.gaussian import Gaussian, diagonal, trusted
from trackers_ros.geometry.boxes import overlap, shared_area
from trackers_ros.measurement import Picture
from trackers_ros.tracking import config
from trackers_ros.tracking.group import Group
from trackers_ros.tracking.models import imm
from trackers_ros.tracking.models.box import BY_PITCH, EDGES, OUTWARD, Viewpoint
from trackers_ros.tracking.observations import Observations, edge_variances

_SAME_EDGE = np.eye(len(EDGES), dtype=bool)


@dataclass(eq=False)
class Association:
    """The tracks in `rows` of a group's table were found as the `observations` in `columns`.

    PDA also gives `weights`, of shape (rows, observations). `predicted` and `jacobians` are those of each hypothesis's
    edges, and `expected` their mixture for each track; none of them has the detector's noise or the pitch disturbance.
    """

    observations: Observations
    rows: Indices
    columns: Indices
    weights: Array | None
    predicted: Gaussian
    jacobians: Array
    expected: Gaussian


def associate(
    group: Group,
    observations: Observations,
    view: Viewpoint,
    pitch_variance: float,
    picture: Picture | None,
    followed: Mapping[int, Array],
) -> Association:
    """`followed` are the boxes in which the visual tracker found the tracks, by their ids."""
    table, own = group.table, observations[group.takes.take(observations.classes).nonzero()[0]]
    own.variances *= group.edge_noise.factors
    edges, jacobians = view.project(table.mean, group.motion.billboard)
    predicted = trusted(edges, _core.transform_covariance(jacobians, table.covariance))
    expected = imm.mixture(table.weights, predicted)
    colour_costs = group.appearance.costs(picture, table.ids, own.boxes) if group.appearance else None
    rows, columns, weights = np.zeros(0, int), np.zeros(0, int), None
    if len(table) and len(own):
        followed_boxes = np.array([followed.get(key, np.zeros(len(EDGES))) for key in table.ids]) if followed else None
        pairs = _gated_pairs(group, expected, own, view, pitch_variance, followed_boxes, colour_costs)
        rows, columns, weights = _assign(group, *pairs, len(own))
    if group.appearance and colour_costs is not None:
        in_full_view = ~own.hidden[columns].any(axis=1)
        group.appearance.learn([table.records[row].id for row in rows[in_full_view]], columns[in_full_view])
    return Association(own, rows, columns, weights, predicted, jacobians, expected)


def _gated_pairs(
    group: Group,
    expected: Gaussian,
    observations: Observations,
    view: Viewpoint,
    pitch_variance: float,
    followed: Array | None,
    colour_costs: Array | None,
) -> tuple[Indices, Indices, Array]:
    """The pairs (track, observation) near each other, and their negative log likelihoods: infinite outside the gate."""
    table, gate = group.table, group.parameters.gate
    narrow, wide = sorted((group.parameters.inner_gate or gate, gate))
    boxes = view.uncovered(view.boxes(expected.mean))
    edges, likely = view.edges(boxes), boxes + table.residuals * config.RESIDUAL_SHARE
    covariances = _innovation_covariances(expected, boxes, edges, view, pitch_variance)

    # Only the pairs near each other are scored, so that a crowd does not cost its square.
    widest = wide if colour_costs is None else max(wide, config.COLOUR_GATE * gate)
    reach = np.sqrt(covariances.diagonal(axis1=1, axis2=2)) * (widest * view.focal)
    searched = np.maximum(boxes * OUTWARD + reach, likely * OUTWARD)
    if followed is not None:
        searched = np.where(followed.any(axis=1, keepdims=True), np.maximum(searched, followed * OUTWARD), searched)
    rows, columns = _core.intersecting_pairs(searched * OUTWARD, observations.boxes)
    found = observations.boxes.take(columns, 0)
    squares, log_determinants = _core.squared_mahalanobis(
        observations.edges.take(columns, 0) - edges.take(rows, 0), covariances.take(rows, 0)
    )
    overlaps = overlap(likely.take(rows, 0), found)
    if followed is not None:
        followed_overlaps = overlap(followed[rows], found)
        overlaps = np.maximum(overlaps, followed_overlaps)
        np.minimum(squares, config.FOLLOWED_DISTANCE**2, out=squares, where=followed_overlaps > config.FOLLOWED_OVERLAP)

    allowed = squares <= narrow**2
    if wide > narrow:  # the wider gate is for the tracks whose narrower one is empty
        allowed |= (squares <= wide**2) & ~np.isin(rows, rows[allowed])
    allowed |= overlaps > config.SURE_OVERLAP
    # Lengths count in units of the box, so that near and far tracks compare. What is out of view has no area.
    areas = shared_area(edges, edges).tolist()
    priors = [
        math.log(each.existence) + 2 * math.log(area * config.USUAL_SPREAD**2 + 1e-300)
        for each, area in zip(table.records, areas, strict=True)
    ]
    costs = config.OVERLAP_COST * (1 - overlaps) - np.array(priors).take(rows)
    costs -= imm.student_log_likelihood(squares, log_determinants, len(EDGES), config.ASSOCIATION_TAILS)
    costs -= config.SCORE_COST * np.log(observations.scores.take(columns) + config.LEAST_SCORE)
    if colour_costs is not None:
        colours = colour_costs[rows, columns]
        allowed |= (colours < -config.SAME_COLOURS) & (squares < (config.COLOUR_GATE * gate) ** 2)
        costs += colours * config.HIDDEN_COLOUR_WEIGHT ** observations.hidden[columns].any(axis=1)
    return rows, columns, np.where(allowed & (costs < config.MISS_COST), costs, np.inf)


def _innovation_covariances(
    expected: Gaussian, boxes: Array, edges: Array, view: Viewpoint, pitch_variance: float
) -> Array:
    """Of the expected `boxes`, which are cut to the image and have these `edges`."""
    covariances = expected.covariance + BY_PITCH * pitch_variance + diagonal(edge_variances(edges, view))
    if np.count_nonzero(cut := view.cut(boxes)):  # such an edge is found at or near the border, wherever the others are
        covariances *= ~(cut[:, None] | cut[..., None]) | _SAME_EDGE
    return covariances


def _assign(
    group: Group, rows: Indices, columns: Indices, costs: Array, count: int
) -> tuple[Indices, Indices, Array | None]:
    """By the rule that `tracker.association` names, for `count` observations."""
    if group.parameters.association == "global":
        return *assign(rows, columns, costs, len(group.table), config.MISS_COST), None
    matrix = np.full((len(group.table), count), np.inf)
    matrix[rows, columns] = costs
    if group.parameters.association == "nearest":
        rows, columns = nearest_neighbour(matrix, matrix < np.inf).nonzero()
        return rows, columns, None
    clutter_density = math.exp(-config.MISS_COST) / (1 - config.PDA_DETECTION_PROBABILITY)
    weights = pda_weights(-matrix, matrix < np.inf, config.PDA_DETECTION_PROBABILITY, clutter_density)
    rows = np.flatnonzero(weights.sum(axis=1) > 1 / 2)
    columns = weights[rows].argmax(axis=1)
    # PDA lets two tracks share a box for ever, so the one with the weaker claim goes without.
    order = np.argsort(-weights[rows, columns] * [group.table.records[row].existence for row in rows], kind="stable")
    kept = np.sort(order[np.unique(columns[order], return_index=True)[1]])
    return rows[kept], columns[kept], weights[rows[kept]]
