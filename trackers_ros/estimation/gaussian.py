"""A batch of Gaussian estimates, and the checks on what makes one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trackers_ros import _core
from trackers_ros.arrays import Array


def transposed(matrices: Array) -> Array:
    # Contiguous, because NumPy multiplies strided stacks of matrices several times more slowly.
    return np.ascontiguousarray(matrices.swapaxes(-1, -2))


def symmetric(matrices: Array) -> Array:
    return (matrices + matrices.swapaxes(-1, -2)) * 0.5


def diagonal(values: Array) -> Array:
    """Diagonal matrices, shape (..., n, n), from shape (..., n)."""
    size = values.shape[-1]
    matrices = np.zeros((*values.shape[:-1], size * size))
    matrices[..., :: size + 1] = values
    return matrices.reshape(*values.shape, size)


def outer(vectors: Array) -> Array:
    """Each vector, shape (..., n), times its own transpose."""
    return vectors[..., :, None] * vectors[..., None, :]


def apply(matrices: Array, vectors: Array) -> Array:
    """Each matrix, shape (..., m, n), times its vector, shape (..., n)."""
    return _core.transform(matrices, vectors)


def finite(values: ArrayLike, name: str) -> Array:
    """The values as an array of floats, or a ValueError that calls them `name`."""
    array = np.asarray(values, dtype=float)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity")
    return array


def checked_covariance(values: ArrayLike, size: int, name: str) -> Array:
    """Symmetric, positive semi-definite matrices of shape (..., size, size), or a ValueError."""
    matrices = finite(values, name)
    if matrices.shape[-2:] != (size, size):
        raise ValueError(f"{name} has shape {matrices.shape}, where (..., {size}, {size}) is needed")
    # Rounding is judged state by state, since their units differ.
    deviations = np.sqrt(np.abs(np.diagonal(matrices, axis1=-2, axis2=-1))) + 1e-100
    slack = 1e-9 * deviations[..., :, None] * deviations[..., None, :]
    if (np.abs(matrices - matrices.swapaxes(-1, -2)) > slack).any():
        raise ValueError(f"{name} is not symmetric")
    try:
        np.linalg.cholesky(matrices + slack * np.eye(size))
    except np.linalg.LinAlgError:
        lowest = np.linalg.eigvalsh(matrices).min()
        raise ValueError(f"{name} is indefinite: it has the eigenvalue {lowest:.3g}") from None
    return matrices


def common_batch(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """The shape to which the named batches broadcast, or a ValueError that lists them."""
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"the batch shapes do not match: {listed}") from None


@dataclass(frozen=True, eq=False, init=False)
class Gaussian:
    """Means of shape (..., n) with covariances of shape (..., n, n).

    The leading axes are the batch, usually of tracks. One covariance may be given for all.
    """

    mean: Array
    covariance: Array

    def __init__(self, mean: ArrayLike, covariance: ArrayLike) -> None:
        means = finite(mean, "the mean")
        if means.ndim == 0 or means.shape[-1] == 0:
            raise ValueError(f"the mean has shape {means.shape}, where (..., states) is needed")
        size = means.shape[-1]
        covariances = checked_covariance(covariance, size, "the covariance")
        batch = common_batch(mean=means.shape[:-1], covariance=covariances.shape[:-2])
        object.__setattr__(self, "mean", np.broadcast_to(means, (*batch, size)).copy())
        object.__setattr__(self, "covariance", np.broadcast_to(covariances, (*batch, size, size)).copy())

    def __getitem__(self, index: Any) -> "Gaussian":
        """A part of the batch."""
        return trusted(self.mean[index], self.covariance[index])


def trusted(mean: Array, covariance: Array) -> Gaussian:
    """A Gaussian from arrays that are sound by construction, with no check and no copy."""
    estimate = object.__new__(Gaussian)
    fields = estimate.__dict__
    fields["mean"], fields["covariance"] = mean, covariance
    return estimate


def merged(parts: Gaussian, weights: Array) -> Gaussian:
    """The moments of a mixture along the batch's last axis, with `weights` that sum to 1."""
    return trusted(*_core.merge_gaussians(parts.mean, parts.covariance, weights))


def stacked(estimates: Sequence[Gaussian]) -> Gaussian:
    """The estimates as one batch, along a new first axis."""
    return trusted(np.stack([each.mean for each in estimates]), np.stack([each.covariance for each in estimates]))
