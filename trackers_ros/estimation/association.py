"""Which measurement belongs to which track.

Each rule gives weights of shape (tracks, detections), ready for `Filter.update_weighted`.
"""

import numpy as np
from numpy.typing import ArrayLike

from trackers_ros import _core
from trackers_ros.arrays import Array, Indices, Mask, softmax


def _checked(scores: ArrayLike, allowed: ArrayLike, name: str) -> tuple[Array, Mask]:
    values, mask = np.asarray(scores, dtype=float), np.asarray(allowed, dtype=bool)
    if values.ndim != 2 or values.shape != mask.shape:
        raise ValueError(
            f"the {name} have shape {values.shape} and the gate {mask.shape}; both must be (tracks, detections)"
        )
    if not np.isfinite(values[mask]).all():
        raise ValueError(f"the {name} hold NaN or infinity inside the gate")
    return values, mask


def assign(rows: Indices, columns: Indices, costs: Array, tracks: int, miss_cost: float) -> tuple[Indices, Indices]:
    """Of these pairs (track, detection), the one-to-one choice of least total cost."""
    chosen = _core.assign(rows, columns, costs, tracks, miss_cost)
    rows = (chosen >= 0).nonzero()[0]
    return rows, chosen[rows]


def global_assignment(costs: ArrayLike, allowed: ArrayLike, miss_cost: float | None = None) -> Array:
    """The one-to-one pairing of least total cost among the `allowed` pairs.

    A track that is left without a measurement costs `miss_cost`. By default that is so high that
    as many tracks as possible get one.
    """
    values, mask = _checked(costs, allowed, "costs")
    weights = np.zeros(values.shape)
    if mask.any():
        ample = values[mask].max() + np.ptp(values[mask]) * min(values.shape) + 1
        miss_cost = ample if miss_cost is None else min(miss_cost, ample)
        rows, columns = mask.nonzero()
        weights[assign(rows, columns, values[mask], len(values), miss_cost)] = 1
    return weights


def nearest_neighbour(costs: ArrayLike, allowed: ArrayLike, *, exclusive: bool = True) -> Array:
    """Each track takes its cheapest `allowed` measurement.

    If `exclusive`, the cheapest pairs choose first and no measurement serves two tracks.
    """
    values, mask = _checked(costs, allowed, "costs")
    weights = np.zeros(values.shape)
    served, taken = set(), set()
    for track, detection in np.argwhere(mask)[np.argsort(values[mask], kind="stable")].tolist():
        if track not in served and not (exclusive and detection in taken):
            weights[track, detection] = 1
            served.add(track)
            taken.add(detection)
    return weights


def pda_weights(
    log_likelihoods: ArrayLike,
    allowed: ArrayLike,
    detection_probability: float,
    clutter_density: float,
    gate_probability: float = 1.0,
) -> Array:
    """Probabilistic data association: how likely each `allowed` measurement is to be the track's.

    `clutter_density` is the expected count of false measurements in a unit of measurement space,
    and `gate_probability` the chance that a true one falls in the gate. What a track's weights
    leave of 1 is the probability that it was not detected.
    """
    values, mask = _checked(log_likelihoods, allowed, "log likelihoods")
    if not (0 < detection_probability <= 1 and 0 < gate_probability <= 1 and 0 <= clutter_density < np.inf):
        raise ValueError("the probabilities must lie in (0, 1], and the clutter density must not be negative")
    missed = np.log(max((1 - detection_probability * gate_probability) * clutter_density, 1e-300))
    found = np.where(mask, values + np.log(detection_probability), -np.inf)
    return softmax(np.column_stack([found, np.full(len(found), missed)]))[:, :-1]
