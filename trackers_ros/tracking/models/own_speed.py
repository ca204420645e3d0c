"""The error of our own speed, which all tracks share: our true forward speed less the estimate, in m/s.

The ground-fixed frame rests on the estimate, so everything drifts in it by this error. Each track carries the error as
a state. Its boxes then tell the difference of its velocity and ours, even while neither is known, and when our speed is
found again its own follows.
"""

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array, Mask
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.estimation.gaussian import Gaussian, outer, trusted
from trackers_ros.tracking import config
from trackers_ros.tracking.models.motion import MotionModel
from trackers_ros.tracking.table import OWN_SPEED_ERROR, POSE, POSITION, STATES
from trackers_ros.tracking.track import VELOCITY

_ERROR = np.eye(STATES)[OWN_SPEED_ERROR]


class OwnSpeedStep:
    """What our own motion's estimate did between two times, as a prediction and a measurement of its error."""

    def __init__(self, before: EgoMotion, after: EgoMotion) -> None:
        self.duration, self._heading = after.time - before.time, after.pose.yaw
        old, new = before.covariance.item(0), after.covariance.item(0) + 1e-9
        self._correction = after.forward - before.forward - before.acceleration * self.duration
        # A speed changes only so fast. What goes beyond that was wrong before, and so were the others' speeds.
        possible = 0.0 if after.fixed else config.OWN_SPEED_NOISE**2 * self.duration
        jumped = self._correction**2 > config.OWN_SPEED_GATE**2 * possible
        self._noise = possible
        if (after.valid or after.measured) and not jumped:  # then a large error is a lasting one, such as of scale
            self._noise = min(config.MEASURED_SPEED_NOISE**2 * self.duration, possible) + self._correction**2
        self._revision = max(new - old - self._noise, self._correction**2 * jumped)
        # The information that takes the predicted error to one of mean zero with the new variance.
        predicted = old + self._noise + self._revision
        self._measured = None
        if (gained := predicted - new) > 1e-9:
            self._measured = np.array(gained / (new * predicted)), np.array(self._correction / predicted)
        travels = after.measured and new < (config.SURE_TRAVEL * after.forward) ** 2
        self._travel = after.forward if travels else 0.0
        self._drift = np.zeros(STATES)
        self._drift[POSITION] = after.pose.rotation[:, 0] * -self.duration

    def predict_error(self, state: Gaussian, moving: Gaussian, motion: MotionModel) -> None:
        """In place. `moving` is a view of those states whose own speeds can have been as wrong as ours."""
        state.mean[..., OWN_SPEED_ERROR] -= self._correction
        state.covariance[..., OWN_SPEED_ERROR, OWN_SPEED_ERROR] += self._noise
        if self._revision:
            together = motion.speeding_up(moving.mean, self._heading) + _ERROR
            moving.covariance[:] += outer(together) * self._revision

    def update_error(self, state: Gaussian) -> tuple[Gaussian, Array | None]:
        """With the log likelihoods: once our speed is found, it tells who stands."""
        against = self._against_a_halt(state)
        if self._measured is None:
            return state, against
        mean, covariance, evidence = _core.add_information(
            state.mean, state.covariance, OWN_SPEED_ERROR, *self._measured
        )
        return trusted(mean, covariance), evidence if against is None else evidence + against

    def propagate(self, state: Gaussian, motion: MotionModel) -> tuple[Gaussian, Array]:
        """By the drift of the frame and by the motion model; with the transition matrix."""
        mean = state.mean + state.mean[..., OWN_SPEED_ERROR, None] * self._drift
        covariance = _core.shear_covariance(state.covariance, self._drift, _ERROR)
        state, transition = motion.filter.propagate(trusted(mean, covariance), self.duration)
        transition[..., POSITION, OWN_SPEED_ERROR] = self._drift[POSITION]  # no motion depends on the position
        return state, transition

    def _against_a_halt(self, state: Gaussian) -> Array | None:
        """An error of scale is a factor, and cannot bring our speed to nothing as a Gaussian error can.

        Otherwise a lead that keeps its distance is best explained as standing, like us, and then cannot brake.
        """
        if not self._travel:
            return None
        errors, variances = state.mean[..., OWN_SPEED_ERROR], state.covariance[..., OWN_SPEED_ERROR, OWN_SPEED_ERROR]
        halted = 1 + errors / self._travel + np.sqrt(variances) / abs(self._travel) < config.LEAST_TRAVEL
        return halted * (-config.TRAVEL_EVIDENCE * self.duration) if halted.any() else None


def apparent_kinematics(state: Gaussian, motion: MotionModel, ego: EgoMotion) -> tuple[Gaussian, Gaussian, Array]:
    """The motion in the drifting frame: its velocity less our estimated one is the true relative velocity.

    Gives the states and the kinematics for a known error of our speed, and how the kinematics change with one σ of it.
    """
    deviations = np.sqrt(state.covariance[..., OWN_SPEED_ERROR, OWN_SPEED_ERROR, None]) + 1e-9
    change = state.covariance[..., OWN_SPEED_ERROR] / deviations
    known = trusted(state.mean, state.covariance - outer(change))
    means = np.stack([state.mean, state.mean + change * 1e-6])
    both = motion.kinematics(trusted(means, np.stack([known.covariance] * 2)))
    both.mean[..., VELOCITY] -= means[..., OWN_SPEED_ERROR, None] * ego.pose.rotation[:, 0]
    slopes = (both.mean[1] - both.mean[0]) / 1e-6
    slopes[..., POSE] = change[..., POSE]  # a yaw can jump
    return known, both[0], slopes


def is_known(ego: EgoMotion, errors: Array) -> Mask:
    """Whether what stands may be reported as standing, with these estimated errors of our speed."""
    slack = config.STANDING_SLACK + config.STANDING_SLACK_SHARE * abs(ego.speed)
    return errors**2 + ego.covariance[0, 0] < slack**2
