"""Frames from a video, a folder of images or a bag."""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from trackers_ros.addresses import is_live, without_passwords
from trackers_ros.arrays import Image
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import check_image_size
from trackers_ros.io.bags import Bag, is_bag
from trackers_ros.io.containers import open_container
from trackers_ros.io.images import CorruptImageError, decode_image, fitted
from trackers_ros.io.levels import Levels
from trackers_ros.io.numbers import epoch_unit
from trackers_ros.io.stamps import DEFAULT_RATE, JUMP
from trackers_ros.io.video_packets import import_av, picture_of
from trackers_ros.pipeline import Frame

_IMAGE_SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}
_NO_TIMESTAMPS = 0x80  # among the flags of FFmpeg's formats
_BARE_RATE = 25.0  # frames a second, as players assume

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recording:
    """Iterate over it for its frames, whose times start at 0. `count` is None where it is not known.

    `files` are a folder's images, and `epoch` the first one's time since 1970 where their names tell it. A video's
    pixels are `pixel_aspect` times as wide as high.
    """

    path: Path
    width: int
    height: int
    rate: float
    count: int | None
    files: tuple[Path, ...] = ()
    _own_times: bool = False
    epoch: float | None = None
    pixel_aspect: float = 1.0
    _stretched: bool = False

    def squared(self) -> "Recording":
        """The same, with its frames stretched until the pixels are square."""
        across, down = max(self.pixel_aspect, 1), max(1 / self.pixel_aspect, 1)
        width, height = round(self.width * across), round(self.height * down)
        check_image_size(width, height)
        return replace(self, width=width, height=height, _stretched=True)

    def __iter__(self) -> Iterator[Frame]:
        last, warned = -np.inf, False
        for index, (time, image) in enumerate(self._folder() if self.files else _decode(self.path)):
            if not self._own_times:
                time = index / self.rate
            last = time if time is not None and time > last else max(last + 1 / self.rate, 0)
            if self._stretched and image is not None:
                image = cv2.resize(image, (self.width, self.height), interpolation=cv2.INTER_CUBIC)
            try:
                image = None if image is None else fitted(image, self.width, self.height)
            except InputError as error:
                if not warned:
                    _log.warning("at frame %d of %s %s; such frames are left blank", index, self.path, error)
                image, warned = None, True
            yield Frame(last, image)

    def _folder(self) -> Iterator[tuple[float | None, Image | None]]:
        levels = Levels()
        for file in self.files:
            if (image := _read_image(file, levels)) is None:
                _log.warning("%s cannot be decoded; tracks coast through that frame", file)
            yield (round(_named_time(file) - self.epoch, 6) if self._own_times and self.epoch else None), image


def read_frames(
    path: str | PathLike[str], fps: float | None = None, *, topic: str = "", odometry_topic: str = ""
) -> Recording | Bag:
    """Open a video, a folder or a bag. `fps` replaces its own times; a folder's default is 10.

    The topics choose among a bag's images and odometry, where it has several.
    """
    if is_live(path):
        raise InputError(
            f"{without_passwords(str(path))} is a live camera, and this needs a recording; record it first"
        )
    path, fps = Path(path), checked_rate(fps)
    if not path.exists():
        raise InputError(f"the input {path} does not exist; give a video, a folder of frames or a bag")
    if is_bag(path):
        return Bag(path, fps, topic, odometry_topic)
    if topic or odometry_topic:
        raise InputError(f"{path} is no bag, and so has no topics to choose from")
    if path.is_dir():
        return _open_folder(path, fps)
    return _open_file(path, fps)


def _open_file(path: Path, fps: float | None) -> Recording:
    first = next(_decode(path), None)
    if first is None:
        raise InputError(f"no frame of the video {path} can be decoded; is the file whole?")
    height, width = first[1].shape[:2]
    with _open_video(path) as container:
        stream = container.streams.video[0]
        # Without a container FFmpeg makes the times up, at 25 frames a second. The codec's own header may know better.
        bare = bool(container.format.flags & _NO_TIMESTAMPS) or container.format.name.endswith(("_pipe", "mjpeg"))
        rate = _stated_rate(container) if bare else stream.average_rate or stream.guessed_rate
        aspect, count = float(stream.sample_aspect_ratio or 1), stream.frames or None
        if (width, height) != (stream.width, stream.height):  # it was turned on its side
            aspect = 1 / aspect
    if not (rate or fps):
        rate = _BARE_RATE if bare else DEFAULT_RATE
        _log.warning(
            "%s states no frame rate, so %g frames a second are assumed; speeds scale with it. Give --fps", path, rate
        )
    aspect = aspect if 0.02 < abs(np.log(aspect)) < 1.5 else 1.0
    return Recording(path, width, height, float(fps or rate or 0), count, (), not (fps or bare), pixel_aspect=aspect)


def _stated_rate(container: Any) -> float | None:
    """From a new decoder, since FFmpeg has told the container's one the rate that it made up."""
    av, stream = import_av(), container.streams.video[0]
    decoder = av.CodecContext.create(stream.codec_context.name, "r")
    with suppress(av.FFmpegError):
        for packet in islice(container.demux(stream), 300):
            with suppress(av.FFmpegError):
                if decoder.decode(av.Packet(bytes(packet)) if packet.size else None):
                    break
    return float(decoder.framerate) if decoder.framerate and 0.01 <= decoder.framerate <= 1000 else None


def checked_rate(fps: float | None) -> float | None:
    if fps is not None and not 0.01 <= fps <= 1000:
        raise InputError(f"the frame rate must be from 0.01 to 1000 frames a second, not {fps}")
    return fps


def _open_folder(path: Path, fps: float | None) -> Recording:
    try:
        entries = list(path.iterdir())
    except OSError as error:
        raise InputError(f"cannot read the folder {path}: {error.strerror}") from None
    files = [file for file in entries if file.suffix.lower() in _IMAGE_SUFFIXES and not file.name.startswith(".")]
    if files:  # frames are named alike, apart from their numbers; a thumbnail or a plot is not
        patterns = [re.sub(r"\d+", "0", file.stem) for file in files]
        usual, count = Counter(patterns).most_common(1)[0]
        if len(files) / 2 < count < len(files):
            _log.warning("%d images in %s are not named like the frames, and are skipped", len(files) - count, path)
            files = [file for file, pattern in zip(files, patterns, strict=True) if pattern == usual]
    files.sort(key=_natural_order)
    first = next((image for file in files if (image := _read_image(file, Levels())) is not None), None)
    if first is None:
        inner = [entry for entry in entries if entry.name in ("frames", "video.mp4")]
        advice = f"did you mean {inner[0]}?" if inner else "give a folder of PNG or JPEG frames, or a video"
        raise InputError(f"the folder {path} holds no image that can be read; {advice}")
    times = [_named_time(file) for file in files]
    step = float(np.median(np.diff(times))) if len(files) > 1 else np.nan
    epoch, size = times[0] if 1e-3 <= step < JUMP else None, (first.shape[1], first.shape[0])
    if epoch and fps is None:
        _log.info("the frames' times are taken from their names: %.3g frames a second", 1 / step)
        return Recording(path, *size, 1 / step, len(files), tuple(files), True, epoch)
    if fps is None:
        _log.warning(
            "a folder has no frame rate, so %g frames a second are assumed; speeds scale with it", DEFAULT_RATE
        )
    return Recording(path, *size, fps or DEFAULT_RATE, len(files), tuple(files), False, epoch)


def _named_time(file: Path) -> float:
    """Seconds since 1970, from a name that ends in those, or in milli-, micro- or nanoseconds. Otherwise NaN."""
    number = float(found[0]) if (found := re.search(r"\d+(\.\d+)?$", file.stem)) else 0.0
    return number * (epoch_unit(number) or np.nan)


def _natural_order(file: Path) -> tuple[Any, ...]:
    if re.fullmatch(r"\d+\.\d+", file.stem):  # a time in seconds, where 1.5 comes after 1.25
        return "", Decimal(file.stem)
    return tuple(int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", file.stem)))


def _read_image(file: Path, levels: Levels) -> Image | None:
    try:
        image = decode_image(file.read_bytes(), levels)
    except (OSError, cv2.error, CorruptImageError):
        return None
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) if image.ndim == 2 else image


def _open_video(path: Path) -> Any:
    av = import_av()
    try:
        container = open_container(str(path.resolve()))
    except (av.FFmpegError, OSError) as error:
        raise InputError(
            f"cannot read {path} as a video ({error.strerror}); give a video, a folder of frames or a bag"
        ) from None
    if not container.streams.video or container.format.name == "tty":  # FFmpeg would play a text file
        container.close()
        raise InputError(f"{path} holds no video; give a video, a folder of frames or a bag")
    return container


def _decode(path: Path) -> Iterator[tuple[float | None, Image]]:
    av, start, count, damaged = import_av(), None, 0, False
    with _open_video(path) as container:
        stream = container.streams.video[0]
        check_image_size(stream.width, stream.height)
        try:
            for packet in container.demux(stream):
                try:
                    frames = packet.decode()
                except av.FFmpegError:
                    frames, damaged = [], True
                for frame in frames:
                    start, count = frame.time if start is None else start, count + 1
                    yield None if frame.time is None else frame.time - start, picture_of(frame)
        except av.FFmpegError:
            damaged = True
        if count and (damaged or count < stream.frames - 2):
            _log.warning("the video %s is damaged or cut off; the %d frames that decode are kept", path, count)
