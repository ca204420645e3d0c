"""The tilt and the upward bend of the road that the objects stand on, against the plane that the mount implies.

An error in pitch moves every box at once. One filter for all tracks keeps it from being taken for their motion.
"""

import math
import statistics
from collections.abc import Sequence

import numpy as np

from trackers_ros import _core
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.estimation.gaussian import apply, diagonal, trusted
from trackers_ros.estimation.kalman import kalman_update
from trackers_ros.estimation.sensor import trusted_sensor
from trackers_ros.geometry.mount import Mount
from trackers_ros.parameters.settings import MountParameters
from trackers_ros.tracking import config
from trackers_ros.tracking.association import Association
from trackers_ros.tracking.models import imm
from trackers_ros.tracking.models.box import BOTTOM, VERTICAL, Viewpoint
from trackers_ros.tracking.table import GROUND_OFFSET, POSITION, TrackTable, X, Y

_UNIT, _BY_PITCH = np.ones((1, 1)), VERTICAL[:, None].copy()
_RIDGE = 1e-6 * np.eye(3)  # boxes at one place tell only one of the three
_PITCH, _ROLL, _CURVATURE = range(3)


class GroundPlane:
    """A shape, (pitch, roll, curvature), that changes slowly, and a quick pitch disturbance on top of it.

    Angles are in radians. The curvature, in 1/m, is positive before a rise and negative on a crest.
    `pitch_change` is what the last boxes added to the disturbance.
    """

    def __init__(self, mount: MountParameters) -> None:
        surveyed = mount.fixed and mount.pitch is not None
        deviations = (
            config.UNKNOWN_PITCH if mount.pitch is None else config.GIVEN_PITCH,
            config.ROLL,
            config.CURVATURE * (not mount.fixed),
        )
        self._shape, self._covariance = np.zeros(3), np.diag(np.square(deviations) * (not surveyed) + 1e-12)
        self._disturbance = self.disturbance_variance = self.pitch_change = 0.0
        self.pitch_is_given, self._pitch_was_known = mount.pitch is not None, False

    @property
    def pitch_variance(self) -> float:
        return float(self._covariance[0, 0]) + self.disturbance_variance

    @property
    def curvature(self) -> float:
        return self._shape.item(_CURVATURE)

    @property
    def curvature_variance(self) -> float:
        return self._covariance.item(_CURVATURE, _CURVATURE)

    def corrected(self, mount: Mount) -> Mount:
        pitch, roll, _ = self._shape.tolist()
        return Mount(
            mount.height, mount.pitch + pitch + self._disturbance, mount.roll + roll, mount.yaw, mount.x, mount.y
        )

    def predict(self, duration: float, ego: EgoMotion) -> float:
        """Gives the pitch that it gave up at once, if the images have just made sure of the mount's."""
        given_up = self._shape.item(_PITCH) * (ego.knows_pitch and not self._pitch_was_known)
        kept = math.exp(-duration / config.PITCH_DISTURBANCE_TIME)
        self._disturbance *= kept
        self.disturbance_variance = kept**2 * self.disturbance_variance + (1 - kept**2) * ego.nod_deviation**2
        distance = abs(ego.speed) * duration
        self._covariance[:_CURVATURE, :_CURVATURE] += config.TILT_DRIFT * distance
        self._renew(_CURVATURE, math.exp(-distance / config.CURVATURE_LENGTH), config.CURVATURE)
        if ego.knows_pitch:
            # The images give the pitch against the near road, if perhaps roughly, and the far road differs a little.
            # What the objects had said of the pitch before then is now said by the mount.
            kept = math.exp(-duration / config.GROUND_OFFSET_TIME) if self._pitch_was_known else 0
            self._renew(_PITCH, kept, max(config.FAR_ROAD, ego.pitch_deviation))
        self._pitch_was_known = ego.knows_pitch
        return given_up

    def _renew(self, index: int, kept: float, deviation: float) -> None:
        """A step of a Gauss-Markov process."""
        self._shape[index] *= kept
        self._covariance[index] *= kept
        self._covariance[:, index] *= kept
        self._covariance[index, index] += (1 - kept**2) * deviation**2

    def update_disturbance(self, associations: Sequence[Association]) -> None:
        """A robust update by how much lower than expected the boxes were found."""
        self.pitch_change = 0.0
        if not (found := [box for each in associations if len(each.rows) for box in _vertical_innovations(each)]):
            return
        middle = statistics.median(innovation for innovation, _ in found)
        weights = [1 / (variance + (innovation - middle) ** 2 / config.GROUND_TAILS) for innovation, variance in found]
        pull = sum(weight * innovation for weight, (innovation, _) in zip(weights, found, strict=True))
        share = min(config.MOST_PITCH_BOXES / len(found), 1)
        self.disturbance_variance /= 1 + self.disturbance_variance * share * sum(weights)
        self.pitch_change = -self.disturbance_variance * share * pull
        self._disturbance += self.pitch_change

    def update_shape(
        self, found: Sequence[tuple[TrackTable, Association]], view: Viewpoint, ego: EgoMotion, duration: float
    ) -> None:
        """Take over what the tracks' ground height offsets have in common, by a robust update. They give it up."""
        # A new track is new evidence of the road. An old one becomes so as its offset decays.
        renewal = duration / config.GROUND_OFFSET_TIME
        (x, y), rows, jacobians = view.position.tolist(), [], []
        for table, association in found:
            moments, observations = imm.mixture(table.weights, table.state), association.observations
            bearings = np.arctan2(moments.mean[:, Y] - y, moments.mean[:, X] - x) - view.yaw
            jacobians.append(
                np.array([np.cos(bearings), -np.sin(bearings), view.by_curvature(moments.mean[:, POSITION])]).T
            )
            jacobian, offsets = jacobians[-1].tolist(), moments.mean[:, GROUND_OFFSET].tolist()
            kerbs = imm.kerb_variance(np.square(moments.mean[:, POSITION] - view.position).sum(axis=1))
            variances = (moments.covariance[:, GROUND_OFFSET, GROUND_OFFSET] + kerbs).tolist()
            cut, hidden, pitch_variance = (
                observations.cut.tolist(),
                observations.hidden.tolist(),
                self._covariance.item(0),
            )
            for row, column in zip(association.rows.tolist(), association.columns.tolist(), strict=True):
                if not (any(cut[column]) or hidden[column][BOTTOM]):  # its foot is in sight
                    record, noise = table.records[row], variances[row] + config.GROUND_OFFSET**2
                    noise *= 1 + offsets[row] ** 2 / (noise + pitch_variance) / config.GROUND_TAILS
                    scale = math.sqrt((1 if record.born == ego.time else renewal) * record.existence / noise)
                    rows.append([each * scale for each in (*jacobian[row], offsets[row])])
        if not rows:
            return
        # The normal equations, as one measurement of three quantities, so that a crowd costs no more than a few.
        normal = (design := np.array(rows)).T[:-1] @ design
        sensor = trusted_sensor(normal[:, :-1], normal[:, :-1] + _RIDGE)
        change = kalman_update(trusted(np.zeros(3), self._covariance), sensor, normal[:, -1])
        self._shape, self._covariance = self._shape + change.mean, change.covariance
        for (table, _), by_shape in zip(found, jacobians, strict=True):
            table.mean[..., GROUND_OFFSET] -= (by_shape @ change.mean)[:, None, None]


def keep_boxes(table: TrackTable, view: Viewpoint, pitch_change: float) -> None:
    """In place. What is learned of the camera's pitch moves nothing in the image, so the tracks' offsets give it up."""
    sight = table.mean[..., POSITION] - view.position
    table.mean[..., GROUND_OFFSET] -= pitch_change * np.cos(np.arctan2(sight[..., Y], sight[..., X]) - view.yaw)


def _vertical_innovations(association: Association) -> list[tuple[float, float]]:
    """For each box that was found, the least-squares shift of its whole, in rays, and that shift's variance."""
    rows, columns, observations = association.rows, association.columns, association.observations
    covariances = association.expected.covariance.take(rows, 0) + diagonal(observations.variances.take(columns, 0))
    weights = _core.kalman_gain(_UNIT, _BY_PITCH, covariances)
    innovations = observations.edges.take(columns, 0) - association.expected.mean.take(rows, 0)
    pairs = zip(apply(weights, innovations).tolist(), apply(weights, VERTICAL).tolist(), strict=True)
    return [(pull / information, 1 / information) for [pull], [information] in pairs]
