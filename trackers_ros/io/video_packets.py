"""Pictures from coded video: from FFmpeg's frames, and from topics that carry H.264, H.265 and the like."""

import re
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from trackers_ros.arrays import Image
from trackers_ros.errors import InputError
from trackers_ros.io.stamps import seconds

VIDEO_TYPES = ("ffmpeg_image_transport_msgs/msg/FFMPEGPacket", "foxglove_msgs/msg/CompressedVideo")
"""Besides these, some drivers put packets into a `CompressedImage` or an `Image`."""

# A message names its codec, or the encoder that made it, such as libx264 or hevc_nvenc.
_CODECS = {"h264": r"[hx]\.?264|avc", "hevc": r"[hx]\.?265|hevc", "av1": "av1", "vp9": "vp9", "vp8": "vp8|libvpx$"}
_MOST_DELAY = 32  # packets that a decoder may hold back


def import_av() -> Any:
    try:
        import av
    except ImportError:
        raise InputError("reading and writing videos needs PyAV: pip install av") from None
    return av


def picture_of(frame: Any) -> Image:
    """BGR from PyAV's frame, upright by its rotation tag."""
    return np.ascontiguousarray(np.rot90(frame.to_ndarray(format="bgr24"), round(getattr(frame, "rotation", 0) / 90)))


@dataclass(frozen=True)
class DecodedImage:
    """Stands in for an image message. Its `frame` is PyAV's, so that one which is skipped is never converted."""

    header: Any
    frame: Any


def header_of(message: Any) -> Any:
    """Foxglove's messages hold the header's two fields themselves."""
    return getattr(message, "header", None) or SimpleNamespace(stamp=message.timestamp, frame_id=message.frame_id)


def is_video(message: Any) -> bool:
    return hasattr(message, "pts") or hasattr(message, "timestamp") or _codec(message) is not None


class PacketDecoder:
    """Give it every message of one topic in turn, since each picture builds on those before."""

    def __init__(self) -> None:
        self._context: Any = None
        self._codec, self._count = "", 0
        self._headers: dict[int, Any] = {}

    def decode(self, message: Any, header: Any = None) -> list[DecodedImage]:
        """The pictures that are now complete, each with the `header` that came with it; by default its message's."""
        av, codec = import_av(), _codec(message)
        if codec is None:
            raise InputError(f"the video's codec {_format(message)!r} is unknown; use H.264 or H.265")
        if codec != self._codec:
            try:
                self._context, self._codec, self._headers = av.CodecContext.create(codec, "r"), codec, {}
            except ValueError:
                raise InputError(f"this PyAV cannot decode {codec}; use H.264 or H.265") from None
            self._context.thread_type = "SLICE"  # threads for whole frames would delay each picture
        if not len(message.data):  # FFmpeg would take it for the end of the stream
            raise InputError("the video packet is empty")
        packet = av.Packet(bytes(message.data))
        packet.pts = self._count = self._count + 1
        self._headers[self._count] = header or header_of(message)
        self._headers.pop(self._count - _MOST_DELAY, None)
        try:
            return self._stamped(self._context.decode(packet))
        except av.FFmpegError:
            del self._headers[self._count]
            raise InputError(f"the {codec} packet is damaged, or no key frame came before it") from None

    def flush(self) -> list[DecodedImage]:
        """The pictures that are still held back when the topic ends."""
        if not self._codec:
            return []
        self._codec = ""
        try:
            return self._stamped(self._context.decode(None))
        except import_av().FFmpegError:
            return []

    def _stamped(self, frames: list[Any]) -> list[DecodedImage]:
        images = []
        for frame in (each for each in frames if each.pts in self._headers):
            if frame.key_frame:  # what came before it and is still waiting has given no picture
                self._headers = {count: each for count, each in self._headers.items() if count >= frame.pts}
            if self._context.has_b_frames:
                # Packets come in another order than their pictures, and some drivers stamp them as they come.
                first = min(self._headers, key=lambda count: seconds(self._headers[count].stamp))
                self._headers[first], self._headers[frame.pts] = self._headers[frame.pts], self._headers[first]
            images.append(DecodedImage(self._headers.pop(frame.pts), frame))
        return images


def _format(message: Any) -> str:
    return message.format if hasattr(message, "format") else message.encoding


def _codec(message: Any) -> str | None:
    return next((name for name, signs in _CODECS.items() if re.search(signs, _format(message), re.IGNORECASE)), None)
