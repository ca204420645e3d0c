"""How large the classes usually are. One camera gets its metres largely from this."""

import numpy as np

from trackers_ros.arrays import Indices
from trackers_ros.detection.detections import CLASSES
from trackers_ros.estimation.gaussian import Gaussian, apply, transposed, trusted
from trackers_ros.tracking.layout import SIZE

# Length, width and height in metres, then the standard deviations of their logarithms.
_USUAL = {
    "unknown": ((1.0, 1.0, 1.2), (0.5, 0.5, 0.5)),
    "car": ((4.1, 1.7, 1.5), (0.11, 0.06, 0.09)),
    "truck": ((6.0, 2.15, 2.5), (0.35, 0.13, 0.25)),
    "bus": ((10.5, 2.45, 3.1), (0.25, 0.07, 0.12)),
    "motorcycle": ((2.0, 0.8, 1.5), (0.12, 0.15, 0.15)),
    "cyclist": ((1.75, 0.8, 1.73), (0.1, 0.35, 0.07)),
    "pedestrian": ((0.6, 0.65, 1.72), (0.2, 0.25, 0.07)),
}
_CORRELATION = np.array([[1, 0.5, 0.2], [0.5, 1, 0.4], [0.2, 0.4, 1]])

_deviations = np.array([_USUAL[name][1] for name in CLASSES])
LOG_SIZES = Gaussian(
    np.log([_USUAL[name][0] for name in CLASSES]),
    _deviations[:, :, None] * _CORRELATION * _deviations[:, None, :],
)


def reclassified(state: Gaussian, old: Indices, new: Indices) -> Gaussian:
    """The states as if they had had another class's prior all along, so that nothing seen is lost."""
    before, after = LOG_SIZES[old], LOG_SIZES[new]
    size, spread = state.mean[..., SIZE], state.covariance[..., SIZE, SIZE]
    known, old_prior, new_prior = (np.linalg.inv(c) for c in (spread, before.covariance, after.covariance))
    # Drift can leave a size less certain than its prior; that is no evidence, not negative evidence.
    values, vectors = np.linalg.eigh(known - old_prior)
    evidence = vectors * np.maximum(values, 0)[..., None, :] @ transposed(vectors)
    new_spread = np.linalg.inv(evidence + new_prior)
    pull = apply(old_prior, size - before.mean) - apply(new_prior, size - after.mean)
    following = state.covariance[..., SIZE] @ known
    return trusted(
        state.mean + apply(following @ new_spread, pull),
        state.covariance + following @ (new_spread - spread) @ transposed(following),
    )
