"""Which track that ended goes on as which that began later: the clean-up after tracking."""

from collections.abc import Sequence

import numpy as np

from trackers_ros.estimation.association import global_assignment
from trackers_ros.estimation.gates import log_likelihood, mahalanobis
from trackers_ros.estimation.gaussian import Gaussian, trusted
from trackers_ros.tracking.layout import SIZE
from trackers_ros.tracking.motion import Motion

_LONGEST_GAP = 4.0  # s
_GATE = 3.5  # deviations
_COMPARED = [0, 1, 3, 4]  # position and velocity, among the kinematics
_SLACK = np.diag([0.3, 0.3, 0.5, 0.5, 0.02]) ** 2  # m, m/s, and the log of the height
# The log density with which an unrelated track turns up in that space; a link must beat it.
_STRANGER = -9


def links(
    motion: Motion, ends: Sequence[tuple[float, Gaussian]], starts: Sequence[tuple[float, Gaussian]]
) -> dict[int, int]:
    """From each fragment's last (time, state) and its first, smoothed one: the fragment that follows each."""
    start_times = np.array([time for time, _ in starts])
    arrivals = [_traits(motion, state) for _, state in starts]
    costs: dict[tuple[int, int], float] = {}
    for earlier, (time, state) in enumerate(ends):
        candidates = np.flatnonzero((start_times > time) & (start_times <= time + _LONGEST_GAP))
        for later in candidates[np.argsort(start_times[candidates], kind="stable")].tolist():
            state, time = motion.filter.predict(state, start_times[later] - time), start_times[later]
            expected, found = _traits(motion, state), arrivals[later]
            miss = (found.mean - expected.mean)[None], expected.covariance + found.covariance + _SLACK
            if mahalanobis(*miss)[0] < _GATE:
                costs[earlier, later] = -float(log_likelihood(*miss)[0])
    rows, columns = (sorted({pair[side] for pair in costs}) for side in (0, 1))
    table = np.array([[costs.get((row, column), np.inf) for column in columns] for row in rows]).reshape(
        len(rows), len(columns)
    )
    chosen = np.argwhere(global_assignment(table, np.isfinite(table), -_STRANGER))
    return {rows[row]: columns[column] for row, column in chosen}


def _traits(motion: Motion, state: Gaussian) -> Gaussian:
    kinematics, height = motion.kinematics(state[None])[0], SIZE.stop - 1
    covariance = np.diag([0, 0, 0, 0, state.covariance[height, height]])
    covariance[:4, :4] = kinematics.covariance[np.ix_(_COMPARED, _COMPARED)]
    return trusted(np.append(kinematics.mean[_COMPARED], state.mean[height]), covariance)
