"""From the filters' states in the ground-fixed frame to tracks in the vehicle frame."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array, Mask
from trackers_ros.detection.detections import CLASSES, UNKNOWN
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.estimation.gaussian import Gaussian, outer, trusted
from trackers_ros.geometry.camera import ASSUMED_ERROR
from trackers_ros.geometry.pose import Pose, wrap
from trackers_ros.tracking import config
from trackers_ros.tracking.models import imm, own_speed
from trackers_ros.tracking.models.box import Viewpoint
from trackers_ros.tracking.models.motion import MotionModel
from trackers_ros.tracking.table import MOVING, OWN_SPEED_ERROR, POSE, POSITION, SIZE, STANDING, YAW, TrackTable, X
from trackers_ros.tracking.track import ACCELERATION, KINEMATICS, PATH, PATH_TIMES, STATUSES, VELOCITY, Track

_ALL_ROUND = np.eye(2)
_LEAST = [config.LEAST_HEIGHTS[name] for name in CLASSES]
_TIMES, _SQUARED_TIMES = PATH_TIMES[:, None], PATH_TIMES[:, None, None] ** 2


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The filters at one frame: for each motion model, its tracks with their likeliest headings.

    Tracks that were detected after `fresh_since` count as seen in this frame. A `reason` says why the output is not
    valid.
    """

    ego: EgoMotion
    view: Viewpoint
    fresh_since: float
    groups: tuple[tuple[MotionModel, TrackTable], ...]
    reason: str = ""


def tracks_of(snapshot: Snapshot) -> tuple[Track, ...]:
    tracks = [track for group in snapshot.groups for track in _tracks(snapshot, *group)]
    return tuple(sorted(tracks, key=lambda track: track.id))


def _tracks(snapshot: Snapshot, motion: MotionModel, table: TrackTable) -> Iterator[Track]:
    ego, view, weights = snapshot.ego, snapshot.view, table.weights[:, 0]
    standing = weights[:, STANDING] > config.STANDING_PROBABILITY
    standing &= own_speed.is_known(ego, table.mean[:, 0, STANDING, OWN_SPEED_ERROR])
    known, modes, by_own_speed = own_speed.apparent_kinematics(table.state[:, 0], motion, ego)
    modes.covariance[:] += outer(by_own_speed)
    now = _combined(modes, weights, standing)
    now.mean[standing, VELOCITY] = 0
    _add_unmodelled_errors(now, ego, view)
    paths, path_covariances = _paths(now, motion, known[:, MOVING], by_own_speed[:, MOVING], standing)
    _allow_for_standing(paths, path_covariances, modes.mean[:, STANDING, VELOCITY], weights[:, STANDING] * ~standing)

    origin, turn = _vehicle_frame(ego.pose)
    states, covariances = (now.mean - origin) @ turn.T, _core.transform_covariance(turn, now.covariance)
    paths = (paths - origin[PATH]) @ turn[PATH, PATH].T
    path_covariances = _core.transform_covariance(turn[POSE, POSE], path_covariances)
    paths[..., YAW] = wrap(paths[..., YAW])
    states[:, YAW] = paths[:, 0, YAW]
    # So far the motion is relative to ours. Over the ground it is also as wrong as our own speed is.
    shared = np.zeros((len(table), 2))
    shared[:, X] = ego.covariance[0, 0] * ~standing
    covariances[:, VELOCITY.start, VELOCITY.start] += shared[:, X]
    path_covariances[..., X, X] += shared[:, :1] * PATH_TIMES**2
    _add_scale_errors(states, covariances, standing, ego, view)

    log_sizes, spreads = _core.merge_gaussians(
        table.mean[:, 0, :, SIZE], table.covariance[:, 0, :, SIZE, SIZE], weights
    )
    sizes = np.exp(log_sizes)
    shares = [
        [config.MEASURER_SHARE if each.followed and each.last_detected < ego.time else config.DETECTOR_SHARE]
        for each in table.records
    ]
    boxes = view.clipped(view.model_boxes(table, motion.billboard) + table.residuals * np.array(shares))
    boxes[:, 2:] = np.maximum(boxes[:, 2:], boxes[:, :2])
    arrays = (
        states,
        covariances,
        sizes,
        sizes * np.sqrt(spreads.diagonal(axis1=1, axis2=2)),
        boxes,
        [PATH_TIMES] * len(table),
        paths,
        path_covariances,
        shared,
    )
    tentative, tracked, coasting = STATUSES
    for record, stands, height, *values in zip(
        table.records, standing.tolist(), sizes[:, 2].tolist(), *arrays, strict=True
    ):
        seen = record.followed or record.last_detected > snapshot.fresh_since
        status = (tracked if seen else coasting) if record.confirmed else tentative
        times = ego.time - record.born, ego.time - record.last_detected
        name = CLASSES[
            UNKNOWN if record.undersized and height < _LEAST[record.classification] else record.classification
        ]
        yield _track(record.id, name, status, record.score, record.existence, stands, *times, *values)


def _combined(modes: Gaussian, weights: Array, standing: Mask) -> Gaussian:
    """The pose is the modes' mixture, and the motion is one mode's. The other goes into the covariance."""
    mean = np.where(standing[:, None], modes.mean[:, STANDING], modes.mean[:, MOVING])
    modes.mean[..., YAW] = mean[:, None, YAW] + wrap(modes.mean[..., YAW] - mean[:, None, YAW])
    mixed, covariance = _core.merge_gaussians(modes.mean, modes.covariance, weights)
    mean[:, POSE] = mixed[:, POSE]
    return trusted(mean, covariance + outer(mixed - mean))


def _add_unmodelled_errors(now: Gaussian, ego: EgoMotion, view: Viewpoint) -> None:
    """A creep along the line of sight looks like a slightly different size, so the filters cannot tell it.

    And no averaging removes the error of the shape that is assumed, or that of the camera's angles.
    """
    along = outer(now.mean[:, POSITION] - view.position)
    own = imm.turning_covariance(ego, now.mean[:, POSITION]) * config.TURN_VARIANCE_SHARE
    now.covariance[:, VELOCITY, VELOCITY] += (
        own + along * config.VELOCITY_FLOOR_RATE**2 + _ALL_ROUND * config.VELOCITY_FLOOR**2
    )
    floor = config.POSITION_FLOOR**2 + config.BEARING_FLOOR**2 * (along[:, :1, :1] + along[:, 1:, 1:])
    now.covariance[:, POSITION, POSITION] += along * config.RANGE_FLOOR**2 + _ALL_ROUND * floor


def _add_scale_errors(states: Array, covariances: Array, standing: Mask, ego: EgoMotion, view: Viewpoint) -> None:
    """A wrong focal length stretches the scene along the camera's axis, and a wrong height every way.

    Places and relative velocities stretch alike, so times to collision hold, and the paths are left as they are.
    """
    focal = ego.focal_deviation or ASSUMED_ERROR * view.camera.assumed
    if not (focal or ego.scale_deviation):
        return
    relative, along = np.zeros(states.shape), np.zeros(states.shape)
    relative[:, POSITION] = states[:, POSITION] - (view.mount.x, view.mount.y)
    relative[:, VELOCITY] = (states[:, VELOCITY] - (ego.forward, ego.left)) * ~standing[:, None]
    onto_axis = outer(np.array([math.cos(view.mount.yaw), math.sin(view.mount.yaw)]))
    along[:, POSITION], along[:, VELOCITY] = relative[:, POSITION] @ onto_axis, relative[:, VELOCITY] @ onto_axis
    covariances += outer(along) * focal**2 + outer(relative) * max(ego.scale_deviation**2 - focal**2, 0)


def _paths(
    now: Gaussian, motion: MotionModel, moving: Gaussian, by_own_speed: Array, standing: Mask
) -> tuple[Array, Array]:
    """Each starts at the reported state. What stands stays there, ever less surely."""
    paths = now.mean[:, None, PATH].repeat(len(PATH_TIMES), axis=1)
    covariances = now.covariance[:, None, POSE, POSE].repeat(len(PATH_TIMES), axis=1)
    covariances[..., POSITION, POSITION] += now.covariance[:, None, VELOCITY, VELOCITY] * _SQUARED_TIMES
    if len(rows := (~standing).nonzero()[0]):
        ahead, spreads = motion.paths(moving[rows])
        offsets = paths[rows, :1] - ahead[:, :1]
        ahead[..., POSITION] += offsets[..., POSITION] + offsets[..., VELOCITY] * _TIMES
        ahead[..., VELOCITY] += offsets[..., VELOCITY]
        change = by_own_speed[rows, None]
        spreads[..., POSITION, POSITION] += outer(change[..., POSITION] + change[..., VELOCITY] * _TIMES)
        paths[rows, 1:], covariances[rows, 1:] = ahead[:, 1:], spreads[:, 1:]
    return paths, covariances


def _allow_for_standing(paths: Array, covariances: Array, velocities: Array, probabilities: Array) -> None:
    """Mix into the paths of what probably moves the chance that it stands, and so seems to have these `velocities`."""
    apart = paths[:, :1, POSITION] + velocities[:, None] * _TIMES - paths[..., POSITION]
    share = probabilities[:, None, None]
    paths[..., POSITION] += share * apart
    paths[:, 1:, VELOCITY] += share * (velocities[:, None] - paths[:, 1:, VELOCITY])
    covariances[..., POSITION, POSITION] += (share * (1 - share))[..., None] * outer(apart)


def _vehicle_frame(pose: Pose) -> tuple[Array, Array]:
    """Its origin among the kinematics, and the matrix that turns them into its axes."""
    origin, turn, back = np.zeros(KINEMATICS), np.eye(KINEMATICS), pose.rotation.T
    origin[POSE] = pose.x, pose.y, pose.yaw
    turn[POSITION, POSITION] = turn[VELOCITY, VELOCITY] = turn[ACCELERATION, ACCELERATION] = back
    return origin, turn


def _track(*values: object) -> Track:
    """From its fields in order. A frozen class's own constructor takes three times as long, which tells in a crowd."""
    track = object.__new__(Track)
    vars(track).update(zip(Track.__match_args__, values, strict=True))
    return track
