"""The robust fit of now = shift + scale * first to each object's corners."""

import numpy as np

from trackers_ros.arrays import Array, Mask

_FLOW_ERROR, _LEAST_ERROR = 0.15, 0.04  # px: Lucas-Kanade's usual error, and the least that a fit may claim
_TOLERANCES = 1.0, 0.6, 0.4, 0.4  # px, the scale of the Cauchy weights in each round
_OUTLIER = 4  # px; a corner that far off the fit is not on the object


def fit_similarities(first: Array, now: Array, alive: Mask, widening: Array) -> tuple[Array, Array, Mask]:
    """For corners of shape (objects, corners, 2): (shift, scale), its covariance, and the corners that agree.

    The scale is that of the heights. That of the widths may differ from it by the share `widening`.
    """
    first, moves = first.astype(float), now.astype(float) - first
    # The start is the move that most others are near to. A mean would lie between the object and its background.
    points = moves @ (1, 1j)
    near = alive[:, None] / (1 + np.abs(points[:, None] - points[..., None]) ** 2 / 2) + 1e-9
    weights = near[np.arange(len(near)), (near.sum(axis=2) * alive).argmax(axis=1), None]
    looseness = (widening[:, None, None] / _FLOW_ERROR) ** 2
    for tolerance in _TOLERANCES:
        total = weights.sum(axis=2, keepdims=True)
        middle, move = weights @ first / total, weights @ moves / total
        arms = first - middle
        spreads, pulls = weights @ arms**2, weights @ (arms * moves)
        tied = 1 / (1 + spreads[..., ::-1] * looseness)  # how far the other axis counts
        spreads = spreads + tied * spreads[..., ::-1] + 1
        growth = (pulls + tied * pulls[..., ::-1]) / spreads
        squares = ((moves - move - growth * arms) ** 2).sum(axis=2)
        noise = weights @ squares[..., None] / np.maximum(2 * total - 4, 1) + _LEAST_ERROR**2
        weights = (alive / (1 + squares / tolerance**2) + 1e-9)[:, None]
    fitted = np.concatenate([move - growth * middle, 1 + growth[..., 1:]], axis=2)[:, 0]
    variances = np.concatenate([1 / total + middle**2 / spreads, 1 / spreads[..., 1:]], axis=2) * 2 * noise
    return fitted, variances * np.eye(3), alive & (squares < _OUTLIER**2)
