"""A recording with what is known of its camera, as the parameters describe them."""

import logging
from dataclasses import replace
from functools import partial

from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import merge_mounts
from trackers_ros.io.bags import Bag
from trackers_ros.io.calibration import is_rectified
from trackers_ros.io.camera_file import check_camera_file, read_camera
from trackers_ros.io.frames import Recording, read_frames
from trackers_ros.io.live_stream import LiveRecording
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
    if isinstance(recording, Recording) and recording.pixel_aspect != 1:
        return _with_square_pixels(recording, parameters)
    if camera.file:
        rectified = is_rectified(camera.rectified, recording.topic if isinstance(recording, Bag) else "")
        return recording, read_camera(camera.file, size=(recording.width, recording.height), rectified=rectified)
    return recording, recording.camera(camera.rectified) if isinstance(recording, Bag) else None


def open_live(parameters: Parameters) -> tuple[LiveRecording, Camera | None]:
    camera = parameters.camera
    if camera.file:
        check_camera_file(camera.file)
    live = LiveRecording(parameters.player.input, parameters.player.fps)
    try:
        size = live.width, live.height
        return live, read_camera(camera.file, size=size, rectified=bool(camera.rectified)) if camera.file else None
    except InputError:
        live.close()
        raise


def _with_square_pixels(stored: Recording, parameters: Parameters) -> tuple[Recording, Camera | None]:
    """The camera file may be for either shape. A site or a region is in its pixels, or else in the stored ones."""
    recording, settings = stored.squared(), parameters.camera
    camera, as_stored = None, True
    if settings.file:
        read = partial(read_camera, settings.file, rectified=bool(settings.rectified))
        try:
            camera = read(size=(stored.width, stored.height))
        except InputError:
            camera, as_stored = read(size=(recording.width, recording.height)), False
    if as_stored and (parameters.traffic.site or parameters.detector.region):
        if not camera:
            _log.warning(
                "the pixels of %s are not square, so it needs a camera file for its metres to be right", stored.path
            )
        return replace(stored, pixel_aspect=1.0), camera
    _log.info(
        "the pixels of %s are not square, so its frames are stretched to %dx%d",
        stored.path,
        recording.width,
        recording.height,
    )
    return recording, camera and camera.stretched(recording.width, recording.height)


def recorded_mount(
    recording: Recording | Bag | LiveRecording, given: MountParameters, parameters: Parameters
) -> MountParameters:
    """What is `given`, and the rest from a bag's static transforms."""
    try:
        found = recording.mount(parameters) if isinstance(recording, Bag) and parameters.tf.mount else None
    except InputError as error:
        _log.warning("%s", error)
        return given
    if found:
        _log.info("what is not set of the mount is from the bag's tf: %s", described(found))
    return merge_mounts(given, found) if found else given
