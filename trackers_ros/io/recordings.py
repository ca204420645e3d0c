"""A recording with what is known of its camera, as the parameters describe them."""

import logging

from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import merge_mounts
from trackers_ros.io.bags import Bag
from trackers_ros.io.calibration import is_rectified
from trackers_ros.io.camera_file import check_camera_file, read_camera
from trackers_ros.io.frames import Recording, read_frames
from trackers_ros.io.mounts import described
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.settings import MountParameters

_log = logging.getLogger(__name__)


def open_recording(parameters: Parameters) -> tuple[Recording | Bag, Camera | None]:
    """The camera is the camera file's, or else a bag's own."""
    player, camera = parameters.player, parameters.camera
    if camera.file:
        check_camera_file(camera.file)
    recording = read_frames(player.input, player.fps, topic=player.topic, odometry_topic=player.odometry_topic)
    if camera.file:
        rectified = is_rectified(camera.rectified, recording.topic if isinstance(recording, Bag) else "")
        return recording, read_camera(camera.file, size=(recording.width, recording.height), rectified=rectified)
    return recording, recording.camera(camera.rectified) if isinstance(recording, Bag) else None


def recorded_mount(recording: Recording | Bag, given: MountParameters, parameters: Parameters) -> MountParameters:
    """What is `given`, and the rest from a bag's static transforms."""
    try:
        found = recording.mount(parameters) if isinstance(recording, Bag) and parameters.tf.mount else None
    except InputError as error:
        _log.warning("%s", error)
        return given
    if found:
        _log.info("what is not set of the mount is from the bag's tf: %s", described(found))
    return merge_mounts(given, found) if found else given
