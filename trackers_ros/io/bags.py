"""Bags of ROS 1 and 2 as recordings: one camera's images, with its calibration, odometry and mount."""

import logging
import math
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.egomotion.motion import Odometry
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.io.bag_storage import METADATA, SUFFIXES, BagStorage
from trackers_ros.io.calibration import camera_from_info, camera_info_beside, is_rectified, warn_of
from trackers_ros.io.depth import is_depth, nearest_in_time, registered
from trackers_ros.io.images import fitted, image_from_message
from trackers_ros.io.levels import Levels
from trackers_ros.io.mounts import footprint_frame, mount_from, transform_matrix
from trackers_ros.io.odometry_messages import ODOMETRY, TWISTS, OdometryReader
from trackers_ros.io.stamps import DEFAULT_RATE, Timeline, seconds
from trackers_ros.io.video_packets import VIDEO_TYPES, PacketDecoder, is_video
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.settings import MountParameters
from trackers_ros.pipeline import LONGEST_GAP, Frame

_IMAGES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")
_COMMAND = re.compile("cmd|command|target|desired|setpoint|reference|teleop|joy", re.IGNORECASE)
_ODOMETRY_LIFE = 0.8  # s
_DEPTH_DELAY = 0.3  # s by which a depth may be recorded after its image
_TRIED = 30  # images, before a topic is taken to hold none that can be used

_log = logging.getLogger(__name__)


def is_bag(path: Path) -> bool:
    if path.is_dir():
        return (path / METADATA).is_file() or any(any(path.glob(f"*{suffix}")) for suffix in SUFFIXES)
    return path.name.endswith((".bag", ".bag.active", *SUFFIXES)) or path.name == METADATA


class Bag:
    """Iterate over it for its frames, whose times start at 0. `epoch` is the first one's stamp, in seconds."""

    def __init__(self, path: Path, fps: float | None, topic: str, odometry_topic: str) -> None:
        storage = BagStorage(path)
        self.path, self._fps, self._kinds, self._messages = storage.path, fps, storage.kinds, storage.messages
        self.topic = self._image_topic(topic)
        self.odometry_topic = self._odometry_topic(odometry_topic)
        self._depth: tuple[str, Callable[[Any], Array]] | None = None
        self.count: int | None = storage.counts[self.topic]
        dropped = Counter[str]()
        first = [(arrival, message) for _, arrival, message in islice(self._decoded([self.topic], dropped), _TRIED)]
        self.height, self.width = self._first_image([message for _, message in first], dropped).shape[:2]
        self._frame_id = first[0][1].header.frame_id.lstrip("/")
        stamps = [seconds(message.header.stamp) for _, message in first]
        self.epoch = stamps[0] or first[0][0]
        periods = [np.median(np.diff(times)) for times in (stamps, [time for time, _ in first]) if len(first) > 1]
        self.rate = fps or next((float(1 / period) for period in periods if period > 1e-3), DEFAULT_RATE)

    def camera(self, rectified: bool | None) -> Camera | None:
        """From the `CameraInfo` beside the images, or else from one with their frame."""
        camera = self._camera_of(self.topic, self._frame_id, rectified)
        return camera and camera.resized(self.width, self.height)

    def use_depth(self, wanted: str, camera: Camera) -> None:
        """From now on the frames have the depth of this topic, as that `camera` sees it."""
        if not (chosen := _named(wanted, self._of_kind(*_IMAGES))):
            topics = ", ".join(filter(self._is_depth, self._of_kind(*_IMAGES))) or "none"
            raise InputError(f"the bag {self.path} has no depth topic {wanted}; its depth topics are {topics}")

        @cache
        def locate(frame: str) -> tuple[Camera, Array]:
            if (pose := _pose_in(self._frame_id, frame, self._links())) is None:
                raise InputError("no static transform links them")
            if not (source := self._camera_of(chosen[0], frame, None)):
                raise InputError("the depth has no camera_info")
            return source, pose

        self._depth = chosen[0], lambda message: registered(message, self._frame_id, camera, locate)
        try:
            for _, _, first in islice(self._messages(chosen), 1):
                self._depth[1](first)
        except InputError as error:
            raise InputError(f"the depth on {chosen[0]} in {self.path} cannot be used: {error}") from None

    def _camera_of(self, images: str, frame: str, rectified: bool | None) -> Camera | None:
        topics, doubts = self._of_kind("sensor_msgs/msg/CameraInfo"), list[str]()
        beside = camera_info_beside(images)
        for topic in sorted(topics, key=lambda topic: topic != beside):
            for _, _, info in islice(self._messages([topic]), _TRIED):
                ours = topic == beside or info.header.frame_id.lstrip("/") == frame
                if ours and (camera := camera_from_info(info, is_rectified(rectified, images), doubts)):
                    warn_of(topic, doubts)
                    return camera
        return None

    def mount(self, parameters: Parameters) -> MountParameters | None:
        """From the static transforms, if they link the images' frame to the vehicle's."""
        links, base = self._links(), parameters.base_frame_id
        camera, ground = (_pose_in(base, frame, links) for frame in (self._frame_id, footprint_frame(parameters)))
        return None if camera is None or self._frame_id == base else mount_from(camera, ground)

    def _links(self) -> dict[str, tuple[str, Array]]:
        return {
            each.child_frame_id.lstrip("/"): (each.header.frame_id.lstrip("/"), transform_matrix(each.transform))
            for _, _, message in self._messages([topic for topic in self._kinds if topic.endswith("tf_static")])
            for each in message.transforms
        }

    def __iter__(self) -> Iterator[Frame]:
        timeline, wheels, dropped = Timeline(), list[Odometry](), Counter[str]()
        reader, levels, depth_of = OdometryReader(), Levels(), self._depths(dropped)
        odometry, heard, origin, time = None, -math.inf, None, -math.inf
        for topic, arrival, message in self._decoded([self.topic, self.odometry_topic], dropped):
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
            yield Frame(
                time, self._image(message, levels, dropped), odometry=odometry, depth=depth_of(arrival, message)
            )
        for cause, count in dropped.most_common(5):
            _log.warning("%d messages %s", count, cause)

    def _depths(self, dropped: Counter[str]) -> Callable[[float, Any], Array | None]:
        """Gives each image's depth in turn, from its time of recording and its message."""
        if not self._depth:
            return lambda *_: None
        (topic, read), recent, newest = self._depth, deque[Any](maxlen=_TRIED), -math.inf
        messages = self._messages([topic])

        def depth_of(arrival: float, image: Any) -> Array | None:
            nonlocal newest
            while newest < arrival + _DEPTH_DELAY and (following := next(messages, None)):
                newest = following[1]
                recent.append(following[2])
            try:
                if not (message := nearest_in_time(recent, image)):
                    raise InputError(f"none on {topic} has a stamp near theirs")
                return read(message)
            except InputError as error:
                dropped[f"on {self.topic} were left without depth: {error}"] += 1
                return None

        return depth_of

    def _is_depth(self, topic: str) -> bool:
        return any(is_depth(message) for _, _, message in islice(self._messages([topic]), 1))

    def _decoded(self, topics: Sequence[str], dropped: Counter[str]) -> Iterator[tuple[str, float, Any]]:
        """The messages, with pictures in place of video packets."""
        decoder, arrival = PacketDecoder(), 0.0
        for topic, arrival, message in self._messages(topics):
            try:
                ready = decoder.decode(message) if topic == self.topic and is_video(message) else [message]
            except InputError as error:
                dropped[f"on {topic} were dropped: {error}"] += 1
            else:
                yield from ((topic, arrival, each) for each in ready)
        yield from ((self.topic, arrival, each) for each in decoder.flush())

    def _image(self, message: Any, levels: Levels, dropped: Counter[str]) -> Image | None:
        try:
            return fitted(image_from_message(message, levels=levels), self.width, self.height)
        except InputError as error:
            dropped[f"on {self.topic} were left blank: {error}"] += 1
            return None

    def _first_image(self, messages: Sequence[Any], dropped: Counter[str]) -> Image:
        problem = next(iter(dropped), "").partition(": ")[2] or "none can be read"
        for message in messages:
            try:
                return image_from_message(message)
            except InputError as error:
                problem = str(error)
        raise InputError(f"the images on {self.topic} in {self.path} cannot be used: {problem}")

    def _of_kind(self, *kinds: str) -> list[str]:
        return [name for name, kind in self._kinds.items() if kind in kinds]

    def _image_topic(self, wanted: str) -> str:
        topics, stills = self._of_kind(*_IMAGES, *VIDEO_TYPES), self._of_kind(*_IMAGES)
        if len(stills) > 1 and not wanted:
            stills = [topic for topic in stills if not self._is_depth(topic)]
        if not topics:
            raise InputError(f"the bag {self.path} holds no images; its topics are {', '.join(self._kinds) or 'none'}")
        if len(chosen := _named(wanted, topics if wanted else stills or topics)) != 1:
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
