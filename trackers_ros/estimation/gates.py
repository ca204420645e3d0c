"""Which measurements are near enough to a prediction to be considered."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from trackers_ros import _core
from trackers_ros.arrays import Array, Mask
from trackers_ros.estimation.gaussian import common_batch, finite


def _squares(innovations: ArrayLike, covariances: ArrayLike) -> tuple[Array, Array]:
    """The squared Mahalanobis distances, and the log determinants of their covariances."""
    vectors, matrices = finite(innovations, "the innovation"), finite(covariances, "the covariance")
    if vectors.ndim < 2 or matrices.shape[-2:] != vectors.shape[-1:] * 2:
        raise ValueError(
            f"the innovations have shape {vectors.shape} and the covariances {matrices.shape}, "
            "where (tracks, detections, m) and (tracks, m, m) are needed"
        )
    common_batch(innovations=vectors.shape[:-2], covariances=matrices.shape[:-2])
    return _core.squared_mahalanobis(vectors, matrices[..., None, :, :])


def mahalanobis(innovations: ArrayLike, covariances: ArrayLike) -> Array:
    """The length in standard deviations of each innovation, shape (tracks, detections, m)."""
    return np.sqrt(_squares(innovations, covariances)[0])


def log_likelihood(innovations: ArrayLike, covariances: ArrayLike) -> Array:
    """The log of the Gaussian density of each innovation, shape (tracks, detections, m)."""
    squares, log_determinants = _squares(innovations, covariances)
    return -(squares + log_determinants + np.shape(innovations)[-1] * np.log(2 * np.pi)) / 2


def within_gate(distances: ArrayLike, sigmas: float | Sequence[float]) -> Mask:
    """Which Mahalanobis distances, shape (tracks, detections), are at most `sigmas`.

    Several `sigmas` make nested gates: a track tries a wider one only when the narrower is empty.
    """
    values, widths = np.asarray(distances, dtype=float), np.sort(np.atleast_1d(finite(sigmas, "the gate")))
    if np.isnan(values).any():
        raise ValueError("the distances hold NaN")
    if not widths.size or widths[0] <= 0:
        raise ValueError(f"a gate must be a positive number of standard deviations, not {sigmas}")
    nearest = values.min(axis=-1, keepdims=True, initial=np.inf)
    return values <= widths[np.minimum(np.searchsorted(widths, nearest), len(widths) - 1)]
