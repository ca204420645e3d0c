"""Bags of ROS 1 and 2 as recordings: one camera's images, with its calibration, odometry and mount."""

import logging
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.egomotion.motion import Odometry
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.io.calibration import camera_from_info, is_rectified, warn_of
from trackers_ros.io.images import fitted, image_from_message
from trackers_ros.io.mounts import footprint_frame, mount_from, transform_matrix
from trackers_ros.io.odometry_messages import ODOMETRY, TWISTS, OdometryReader
from trackers_ros.io.stamps import DEFAULT_RATE, Timeline, seconds
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.settings import MountParameters
from trackers_ros.pipeline import LONGEST_GAP, Frame

_STORAGE = (".mcap", ".db3")
_IMAGES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")
_COMMAND = re.compile("cmd|command|target|desired|setpoint|reference|teleop|joy", re.IGNORECASE)
_ODOMETRY_LIFE = 0.8  # s
_TRIED = 30  # images, before a topic is taken to hold none that can be used

_log = logging.getLogger(__name__)


def is_bag(path: Path) -> bool:
    if path.is_dir():
        return (path / "metadata.yaml").is_file() or any(any(path.glob(f"*{suffix}")) for suffix in _STORAGE)
    return path.suffix in (".bag", *_STORAGE) or path.name == "metadata.yaml"


class Bag:
    """Iterate over it for its frames, whose times start at 0. `epoch` is the first one's stamp, in seconds."""

    def __init__(self, path: Path, fps: float | None, topic: str, odometry_topic: str) -> None:
        self.path, self._fps = path.parent if path.name == "metadata.yaml" else path, fps
        with self._reader() as reader:
            topics = {name: info for name, info in reader.topics.items() if info.msgcount}
        self._kinds = {name: info.msgtype for name, info in topics.items()}
        self.topic = self._image_topic(topic)
        self.odometry_topic = self._odometry_topic(odometry_topic)
        self.count: int | None = topics[self.topic].msgcount
        first = [(arrival, message) for _, arrival, message in islice(self._messages([self.topic]), _TRIED)]
        self.height, self.width = self._first_image([message for _, message in first]).shape[:2]
        self._frame_id = first[0][1].header.frame_id.lstrip("/")
        stamps = [seconds(message.header.stamp) for _, message in first]
        self.epoch = stamps[0] or first[0][0]
        periods = [np.median(np.diff(times)) for times in (stamps, [time for time, _ in first]) if len(first) > 1]
        self.rate = fps or next((float(1 / period) for period in periods if period > 1e-3), DEFAULT_RATE)

    def camera(self, rectified: bool | None) -> Camera | None:
        """From the `CameraInfo` beside the images, or else from one with their frame."""
        topics, doubts = self._of_kind("sensor_msgs/msg/CameraInfo"), list[str]()
        beside = self.topic.removesuffix("/compressed").rpartition("/")[0] + "/camera_info"
        for topic in sorted(topics, key=lambda topic: topic != beside):
            for _, _, info in islice(self._messages([topic]), _TRIED):
                ours = topic == beside or info.header.frame_id.lstrip("/") == self._frame_id
                if ours and (camera := camera_from_info(info, is_rectified(rectified, self.topic), doubts)):
                    warn_of(topic, doubts)
                    return camera.resized(self.width, self.height)
        return None

    def mount(self, parameters: Parameters) -> MountParameters | None:
        """From the static transforms, if they link the images' frame to the vehicle's."""
        links = {
            each.child_frame_id.lstrip("/"): (each.header.frame_id.lstrip("/"), transform_matrix(each.transform))
            for _, _, message in self._messages([topic for topic in self._kinds if topic.endswith("tf_static")])
            for each in message.transforms
        }
        base = parameters.base_frame_id
        camera, ground = (_pose_in(base, frame, links) for frame in (self._frame_id, footprint_frame(parameters)))
        return None if camera is None or self._frame_id == base else mount_from(camera, ground)

    def __iter__(self) -> Iterator[Frame]:
        timeline, wheels, dropped = Timeline(), list[Odometry](), Counter[str]()
        reader = OdometryReader()
        odometry, heard, origin, time = None, -math.inf, None, -math.inf
        for topic, arrival, message in self._messages([self.topic, self.odometry_topic]):
            try:
                if topic != self.topic:
                    if motion := reader.read(message, arrival):
                        wheels.append(motion)
                        heard = arrival
                    continue
                if self._fps:
                    time = 0.0 if time < 0 else time + 1 / self._fps
                elif (stamp := timeline.advance(seconds(message.header.stamp), arrival)) is None:
                    raise InputError("its stamp is not later than that of the image before")
                else:
                    if origin is None or (timeline.jumped and not 0 < stamp - origin - time < 3600):
                        origin = stamp - max(time + LONGEST_GAP + 0.1, 0)  # at which the pipeline starts afresh
                    time = round(stamp - origin, 6)
            except InputError as error:
                dropped[f"on {topic} were dropped: {error}"] += 1
                continue
            if wheels or arrival - heard > _ODOMETRY_LIFE:
                odometry, wheels = Odometry.mean(wheels) if wheels else None, []
            yield Frame(time, self._image(message, dropped), odometry=odometry)
        for cause, count in dropped.most_common(5):
            _log.warning("%d messages %s", count, cause)

    def _image(self, message: Any, dropped: Counter[str]) -> Image | None:
        try:
            return fitted(image_from_message(message), self.width, self.height)
        except InputError as error:
            dropped[f"on {self.topic} were left blank: {error}"] += 1
            return None

    def _first_image(self, messages: Sequence[Any]) -> Image:
        problem = "none can be read"
        for message in messages:
            try:
                return image_from_message(message)
            except InputError as error:
                problem = str(error)
        raise InputError(f"the images on {self.topic} in {self.path} cannot be used: {problem}")

    def _of_kind(self, *kinds: str) -> list[str]:
        return [name for name, kind in self._kinds.items() if kind in kinds]

    def _image_topic(self, wanted: str) -> str:
        topics = self._of_kind(*_IMAGES)
        if not topics:
            raise InputError(f"the bag {self.path} holds no images; its topics are {', '.join(self._kinds) or 'none'}")
        if len(chosen := _named(wanted, topics)) != 1:
            problem = f"no image topic {wanted}" if wanted else "several image topics"
            raise InputError(f"the bag {self.path} has {problem}; choose with --topic among {', '.join(topics)}")
        return chosen[0]

    def _odometry_topic(self, wanted: str) -> str:
        topics = [] if wanted == "none" else self._of_kind(ODOMETRY, *TWISTS)
        chosen = _named(wanted, topics) if wanted else self._of_kind(ODOMETRY) or list(filter(self._is_own, topics))
        if len(chosen) == 1:
            return chosen[0]
        advice = f"choose with --odometry-topic among {', '.join([*topics, 'none'])}"
        if wanted not in ("", "none"):
            raise InputError(f"the bag {self.path} has no odometry topic {wanted}; {advice}")
        if topics:
            doubt = "several odometry topics" if chosen else "twists that may be commands, or in another frame"
            _log.warning("%s has %s, so none is used; %s", self.path, doubt, advice)
        return ""

    def _is_own(self, topic: str) -> bool:
        """Whether a twist is the vehicle's measured motion, as far as its topic and its frame tell."""
        frames = [message.header.frame_id for _, _, message in islice(self._messages([topic]), 1)]
        return not _COMMAND.search(topic) and all(not frame or "base" in frame for frame in frames)

    @contextmanager
    def _reader(self) -> Iterator[Any]:
        try:
            from rosbags.highlevel import AnyReader
            from rosbags.typesys import Stores, get_typestore
        except ImportError:
            raise InputError("reading bags needs the Python package rosbags: pip install rosbags") from None
        paths = [self.path]
        if self.path.is_dir() and not (self.path / "metadata.yaml").exists():  # the recorder was killed
            paths = sorted(file for file in self.path.iterdir() if file.suffix in _STORAGE)
        try:
            # Bags of Humble hold no definitions; those of the messages that we read have never changed.
            reader = AnyReader(paths, default_typestore=get_typestore(Stores.ROS2_HUMBLE))
            reader.open()
        except Exception as error:  # damage shows as any error of rosbags, SQLite or a decompressor
            raise InputError(
                f"cannot read the bag {self.path} ({error}); if its recording was cut off, mend it with "
                "`rosbag reindex`, `ros2 bag reindex` or `mcap recover`"
            ) from None
        try:
            yield reader
        finally:
            reader.close()

    def _messages(self, topics: Sequence[str]) -> Iterator[tuple[str, float, Any]]:
        """Each one's topic, its time of recording in seconds, and the message."""
        with self._reader() as reader:
            connections = [each for each in reader.connections if each.topic in topics]
            try:
                for connection, arrival, data in reader.messages(connections) if connections else ():
                    yield connection.topic, arrival * 1e-9, reader.deserialize(data, connection.msgtype)
            except Exception as error:  # as above
                _log.warning("the bag %s is damaged (%s); what came before is kept", self.path, error)


def _named(wanted: str, topics: list[str]) -> list[str]:
    return [topic for topic in topics if not wanted or topic.lstrip("/") == wanted.lstrip("/")]


def _pose_in(base: str, frame: str, links: dict[str, tuple[str, Array]]) -> Array | None:
    def from_root(name: str) -> tuple[str, Array]:
        pose = np.eye(4)
        for _ in links:  # bounded, since a bad tree may loop
            if name in links:
                name, pose = links[name][0], links[name][1] @ pose
        return name, pose

    (our_root, ours), (their_root, theirs) = from_root(base), from_root(frame)
    return np.linalg.inv(ours) @ theirs if our_root == their_root else None
