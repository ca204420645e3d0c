"""How large the classes usually are. One camera gets its metres largely from this."""

import numpy as np

from trackers_ros.detection.detections import CLASSES
from trackers_ros.estimation.gaussian import Gaussian, apply, transposed, trusted
from trackers_ros.tracking import config
from trackers_ros.tracking.table import SIZE

_means, _deviations = np.array([config.SIZES[name] for name in CLASSES]).swapaxes(0, 1)
LOG_SIZES = Gaussian(np.log(_means), _deviations[:, :, None] * config.SIZE_CORRELATION * _deviations[:, None, :])


def reclassified(state: Gaussian, old: int, new: int) -> Gaussian:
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
