"""From the filters' states in the ground-fixed frame to tracks in the vehicle frame."""

from dataclasses import dataclass

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.detection.detections import CLASSES
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.estimation.gaussian import Gaussian, transposed, trusted
from trackers_ros.geometry.boxes import clip
from trackers_ros.geometry.camera import ASSUMED_ERROR
from trackers_ros.geometry.pose import Pose, wrap
from trackers_ros.tracking.box_sensor import Viewpoint
from trackers_ros.tracking.hypotheses import Hypotheses
from trackers_ros.tracking.layout import MOTION, MOVING, POSE, POSITION, SIZE, STANDING, YAW
from trackers_ros.tracking.lives import Lives
from trackers_ros.tracking.motion import Motion
from trackers_ros.tracking.population import model_boxes, own_motion_effect
from trackers_ros.tracking.track import PATH_TIMES, Track

_STANDING_PROBABILITY = 0.7
_UNSEEN_VELOCITY, _SHAPE_ERROR = (0.01, 0.1), (0.015, 0.06)  # (1/s, m/s) and (a share, m)
_OWN_ERROR_SHARE = 0.3  # of our own velocity's variance, that the tracks' filters do not hold already
_DETECTOR_SHARE, _MEASURER_SHARE = 0.25, 0.5  # of the reported box that is theirs; the rest is the filter's


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The filters at one frame: for each motion model, its tracks' leading hypotheses and lives.

    Tracks that were seen after `fresh_since` count as seen in this frame.
    """

    ego: EgoMotion
    view: Viewpoint
    fresh_since: float
    groups: tuple[tuple[Motion, Hypotheses, Lives], ...]


def report(snapshot: Snapshot) -> tuple[Track, ...]:
    tracks = [track for group in snapshot.groups for track in _tracks(snapshot, *group)]
    return tuple(sorted(tracks, key=lambda track: track.id))


def _tracks(snapshot: Snapshot, motion: Motion, leading: Hypotheses, lives: Lives) -> list[Track]:
    ego, view = snapshot.ego, snapshot.view
    modes = motion.kinematics(leading.state)
    standing = leading.weights[:, 0, STANDING] > _STANDING_PROBABILITY
    chosen = np.arange(len(lives)), 0, np.where(standing, STANDING, MOVING)
    yaw = modes.mean[chosen][:, None, None, YAW]
    modes.mean[..., YAW] = yaw + wrap(modes.mean[..., YAW] - yaw)
    mixed = leading.mixture(modes)
    # A standing object has no velocity at all; the chance that it moves goes into the covariance.
    mean = mixed.mean.copy()
    mean[:, 3:] = modes.mean[chosen][:, 3:]
    offset = mixed.mean - mean
    covariance = mixed.covariance + offset[:, :, None] * offset[:, None, :]
    effect = own_motion_effect(mean[:, POSITION], ego)
    covariance[:, 3:5, 3:5] += effect @ ego.covariance @ transposed(effect) * _OWN_ERROR_SHARE
    # A creep along the line of sight looks like a slightly different size, so the filters cannot tell.
    sight = mean[:, POSITION] - view.position
    covariance[:, 3:5, 3:5] += _along_sight(sight, *_UNSEEN_VELOCITY)
    # And no averaging removes the error of the shape that is assumed.
    covariance[:, POSITION, POSITION] += _along_sight(sight, *_SHAPE_ERROR)
    state = trusted(mean, covariance)

    path = _in_vehicle_frame(_paths(leading.state[:, 0, MOVING], state, standing, motion), ego.pose)
    state = _in_vehicle_frame(state, ego.pose)
    if view.camera.assumed:  # not for the path: our own speed is as far off, so times to collision hold
        axis = np.array([np.cos(view.mount.yaw), np.sin(view.mount.yaw)])
        for part in (POSITION, slice(3, 5)):
            state.covariance[:, part, part] += _along_sight(
                np.outer(state.mean[:, part] @ axis, axis), ASSUMED_ERROR, 0
            )
    log_size = leading.mixture(trusted(leading.state.mean[..., SIZE], leading.state.covariance[..., SIZE, SIZE]))
    sizes = np.exp(log_size.mean)
    size_deviations = sizes * np.sqrt(np.diagonal(log_size.covariance, 0, 1, 2))
    shares = np.where(lives.measured & (lives.seen < ego.time), _MEASURER_SHARE, _DETECTOR_SHARE)
    boxes = clip(
        model_boxes(leading, view, motion) + lives.offsets * shares[:, None], view.camera.width, view.camera.height
    )
    boxes[:, 2:] = np.maximum(boxes[:, 2:], boxes[:, :2])
    statuses = np.where(
        lives.confirmed,
        np.where(lives.measured | (lives.seen > snapshot.fresh_since), "tracked", "coasting"),
        "tentative",
    )
    return [
        Track(
            id=int(lives.ids[row]),
            classification=CLASSES[lives.classes[row]],
            status=str(statuses[row]),
            score=float(lives.scores[row]),
            existence_probability=float(lives.existence[row]),
            standing=bool(standing[row]),
            age=ego.time - float(lives.born[row]),
            time_since_seen=ego.time - float(lives.seen[row]),
            state=state.mean[row],
            covariance=state.covariance[row],
            size=sizes[row],
            size_deviation=size_deviations[row],
            box=boxes[row],
            path_times=PATH_TIMES,
            path=path.mean[row, :, :5],
            path_covariances=path.covariance[row, :, POSE, POSE],
        )
        for row in range(len(lives))
    ]


def _along_sight(sight: Array, share: float, floor: float) -> Array:
    """A covariance of `share` of the range along the line of sight, and of `floor` all round."""
    return share**2 * sight[:, :, None] * sight[:, None, :] + floor**2 * np.eye(2)


def _paths(moving: Gaussian, now: Gaussian, standing: Array, motion: Motion) -> Gaussian:
    """Kinematics of shape (tracks, times): from the moving filter, or on the spot."""
    mean, covariance = (np.repeat(part[:, None], len(PATH_TIMES), axis=1) for part in (now.mean, now.covariance))
    covariance[:, :, POSITION, POSITION] += now.covariance[:, None, 3:5, 3:5] * PATH_TIMES[:, None, None] ** 2
    if not standing.all():
        steps = [motion.calmed(trusted(moving.mean[~standing, MOTION], moving.covariance[~standing, MOTION, MOTION]))]
        for duration in np.diff(PATH_TIMES):
            steps.append(motion.forecast(steps[-1], duration))
        ahead = motion.kinematics(
            trusted(np.stack([step.mean for step in steps], 1), np.stack([step.covariance for step in steps], 1))
        )
        mean[~standing, 1:], covariance[~standing, 1:] = ahead.mean[:, 1:], ahead.covariance[:, 1:]
        mean[~standing, 1:, POSITION] += (now.mean[~standing, POSITION] - ahead.mean[:, 0, POSITION])[:, None]
    return trusted(mean, covariance)


def _in_vehicle_frame(kinematics: Gaussian, pose: Pose) -> Gaussian:
    to_world = np.eye(8)
    for start in (0, 3, 6):
        to_world[start : start + 2, start : start + 2] = pose.rotation
    mean = (kinematics.mean - (pose.x, pose.y, pose.yaw, 0, 0, 0, 0, 0)) @ to_world
    mean[..., YAW] = wrap(mean[..., YAW])
    return trusted(mean, to_world.T @ kinematics.covariance @ to_world)
