"""From the filters' states in the ground-fixed frame to tracks in the vehicle frame."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trackers_ros import kernel
from trackers_ros.detection.detections import CLASSES
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.geometry.camera import ASSUMED_ERROR
from trackers_ros.tracking.box_sensor import Viewpoint
from trackers_ros.tracking.hypotheses import Hypotheses
from trackers_ros.tracking.layout import POSITION, STANDING
from trackers_ros.tracking.lives import Lives
from trackers_ros.tracking.motion import Motion
from trackers_ros.tracking.track import PATH_TIMES, STATUSES, Track

_STANDING_PROBABILITY = 0.7


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The filters at one frame: for each motion model, its tracks' leading hypotheses and lives.

    Tracks that were seen after `fresh_since` count as seen in this frame. A `reason` says why we are blind.
    """

    ego: EgoMotion
    view: Viewpoint
    fresh_since: float
    groups: tuple[tuple[Motion, Hypotheses, Lives], ...]
    reason: str = ""


def report(snapshot: Snapshot) -> tuple[Track, ...]:
    tracks = [track for group in snapshot.groups for track in _tracks(snapshot, *group)]
    return tuple(sorted(tracks, key=lambda track: track.id))


def _tracks(snapshot: Snapshot, motion: Motion, leading: Hypotheses, lives: Lives) -> Iterator[Track]:
    ego, view, count = snapshot.ego, snapshot.view, len(lives)
    standing = leading.weights[:, 0, STANDING] > _STANDING_PROBABILITY
    modes, paths = motion.kinematics(leading.state), motion.paths(leading.state, standing)
    states, covariances = np.empty((count, 8)), np.empty((count, 8, 8))
    given = PATH_TIMES, standing, leading.weights, modes.mean, modes.covariance
    kernel.run("describe", view.packed, ego.packed, *given, states, covariances, *paths)
    if view.camera.assumed:  # not for the path: our own speed is as far off, so times to collision hold
        axis = np.array([np.cos(view.mount.yaw), np.sin(view.mount.yaw)])
        for part in (POSITION, slice(3, 5)):
            covariances[:, part, part] += (ASSUMED_ERROR * states[:, part] @ axis)[:, None, None] ** 2 * np.outer(
                axis, axis
            )
    sizes = np.empty((count, 3)), np.empty((count, 3))
    kernel.run("describe_sizes", *leading.arrays, *sizes)

    boxes, statuses = view.model_boxes(leading, motion.round_shape), np.empty(count, dtype=np.int64)
    sightings = ego.time, snapshot.fresh_since, lives.seen, lives.measured, lives.confirmed, lives.offsets
    kernel.run("describe_sightings", view.packed, *sightings, boxes, statuses)
    numbers = lives.scores, lives.existence, standing, ego.time - lives.born, ego.time - lives.seen
    names = [CLASSES[index] for index in lives.classes.tolist()], [STATUSES[index] for index in statuses.tolist()]
    arrays = states, covariances, *sizes, boxes, [PATH_TIMES] * count, *paths
    return map(_track, zip(lives.ids.tolist(), *names, *(column.tolist() for column in numbers), *arrays, strict=True))


def _track(values: tuple[object, ...]) -> Track:
    """From its fields in order. A frozen class's own constructor takes three times as long, which tells in a crowd."""
    track = object.__new__(Track)
    vars(track).update(zip(Track.__match_args__, values, strict=True))
    return track
