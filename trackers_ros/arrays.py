"""Names for the kinds of array that cross the package, and a few functions on them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Floating-point numbers."""
Mask = NDArray[np.bool_]
Indices = NDArray[Any]
"""Whole numbers."""
Image = NDArray[Any]
"""Eight bits a channel: (rows, columns) grey, or (rows, columns, 3) blue, green, red."""


def quantile(values: Array, share: float) -> float:
    """As NumPy's for one axis, which takes ten times as long on a few hundred values."""
    ordered, (index, part) = np.sort(values), divmod(share * (len(values) - 1), 1)
    return float(ordered[int(index)] * (1 - part) + ordered[int(index) + (part > 0)] * part)


# SciPy has these too, but importing it takes a third of a node's start.
def expit(log_odds: Array) -> Array:
    """Probabilities from log odds."""
    return 1 / (1 + np.exp(-np.maximum(log_odds, -60)))


def softmax(scores: Array) -> Array:
    """Along the last axis."""
    weights = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)
