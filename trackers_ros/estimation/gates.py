"""Which measurements are near enough to a prediction to be considered."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from trackers_ros.arrays import Array, Mask
from trackers_ros.estimation.gaussian import common_batch, finite


def _whiten(innovations: ArrayLike, covariances: ArrayLike) -> tuple[Array, Array]:
    """The squared Mahalanobis distances, and half the log determinant of each covariance."""
    vectors, matrices = finite(innovations, "the innovation"), finite(covariances, "the covariance")
    if vectors.ndim < 2 or matrices.shape[-2:] != vectors.shape[-1:] * 2:
        raise ValueError(
            f"the innovations have shape {vectors.shape} and the covariances {matrices.shape}, "
            "where (tracks, detections, m) and (tracks, m, m) are needed"
        )
    common_batch(innovations=vectors.shape[:-2], covariances=matrices.shape[:-2])
    try:
        roots = np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        raise ValueError("the innovation covariance is indefinite or singular") from None
    white = np.linalg.inv(roots) @ vectors.swapaxes(-1, -2)
    return (white**2).sum(axis=-2), np.log(np.diagonal(roots, axis1=-2, axis2=-1)).sum(axis=-1)


def mahalanobis(innovations: ArrayLike, covariances: ArrayLike) -> Array:
    """The length in standard deviations of each innovation, shape (tracks, detections, m)."""
    return np.sqrt(_whiten(innovations, covariances)[0])


def log_likelihood(innovations: ArrayLike, covariances: ArrayLike) -> Array:
    """The log of the Gaussian density of each innovation, shape (tracks, detections, m)."""
    squares, log_scale = _whiten(innovations, covariances)
    return -squares / 2 - log_scale[..., None] - np.shape(innovations)[-1] / 2 * np.log(2 * np.pi)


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
