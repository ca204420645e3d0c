"""Track stitching: which track that ended goes on as which that began later."""

from collections.abc import Sequence

import numpy as np

from trackers_ros.estimation.association import global_assignment
from trackers_ros.estimation.gates import log_likelihood, mahalanobis
from trackers_ros.estimation.gaussian import Gaussian, trusted
from trackers_ros.tracking import config
from trackers_ros.tracking.models.motion import MotionModel
from trackers_ros.tracking.table import HEIGHT, POSITION
from trackers_ros.tracking.track import VELOCITY

_COMPARED = np.r_[POSITION, VELOCITY]


def links(
    motion: MotionModel, ends: Sequence[tuple[float, Gaussian]], starts: Sequence[tuple[float, Gaussian]]
) -> dict[int, int]:
    """From each fragment's last (time, state) and its first, smoothed one: the fragment that follows each."""
    start_times = np.array([time for time, _ in starts])
    arrivals = [_features(motion, state) for _, state in starts]
    costs: dict[tuple[int, int], float] = {}
    for earlier, (time, state) in enumerate(ends):
        candidates = np.flatnonzero((start_times > time) & (start_times <= time + config.STITCH_GAP))
        for later in candidates[np.argsort(start_times[candidates], kind="stable")].tolist():
            state, time = motion.filter.predict(state, start_times[later] - time), start_times[later]
            expected, found = _features(motion, state), arrivals[later]
            innovation = (
                (found.mean - expected.mean)[None],
                expected.covariance + found.covariance + np.diag(config.STITCH_NOISE) ** 2,
            )
            if mahalanobis(*innovation)[0] < config.STITCH_GATE:
                costs[earlier, later] = -float(log_likelihood(*innovation)[0])
    rows, columns = (sorted({pair[side] for pair in costs}) for side in (0, 1))
    table = np.array([[costs.get((row, column), np.inf) for column in columns] for row in rows]).reshape(
        len(rows), len(columns)
    )
    chosen = np.argwhere(global_assignment(table, np.isfinite(table), config.STITCH_MISS_COST))
    return {rows[row]: columns[column] for row, column in chosen}


def _features(motion: MotionModel, state: Gaussian) -> Gaussian:
    """Position, velocity and log height."""
    kinematics = motion.kinematics(state[None])[0]
    covariance = np.pad(kinematics.covariance[np.ix_(_COMPARED, _COMPARED)], (0, 1))
    covariance[-1, -1] = state.covariance[HEIGHT, HEIGHT]
    return trusted(np.append(kinematics.mean[_COMPARED], state.mean[HEIGHT]), covariance)
