"""Frames from a camera that has no driver: an RTSP or HTTP stream, or a V4L2 device."""

import logging
import math
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from trackers_ros.addresses import is_stream, without_passwords
from trackers_ros.arrays import Image
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import check_image_size
from trackers_ros.io.containers import open_container
from trackers_ros.io.frames import checked_rate
from trackers_ros.io.images import fitted
from trackers_ros.io.stamps import DEFAULT_RATE, JUMP
from trackers_ros.io.video_packets import import_av, picture_of
from trackers_ros.pipeline import Frame

_OPENING = 8.0  # s for the connection, and as much again for the first key frame
_STALL = 3.0  # s without a frame, after which the connection is made anew
_RETRY = 0.5  # s between attempts
_BLANK = 1.0  # s without a frame, after which a recording gets a black one
_UNTIMED = {"mpjpeg", "mjpeg", "jpeg_pipe", "image2", "h264", "hevc"}  # formats whose times FFmpeg makes up
_DRIFT = 1e-3  # by which the camera's clock may be slower than ours
_BACKLOG = 0.05  # s; a frame that comes this much sooner than any before it ends a backlog

_log = logging.getLogger(__name__)


class LiveStream:
    """A thread reads the camera, keeps its newest frame, and connects again whenever it stalls or drops.

    `trouble` says why no frames come, or is empty. `fps` is asked of a device; a stream has its own rate.
    """

    def __init__(self, address: str, fps: float | None = None) -> None:
        self._av, self._address, self._fps = import_av(), address, checked_rate(fps)
        self.name = without_passwords(address)
        self.trouble, self.skipped, self.rate = "", 0, fps or DEFAULT_RATE
        self._newest: tuple[float, Any] | None = None
        self._changed, self._closed = threading.Condition(), threading.Event()
        self._reader = threading.Thread(target=self._read_on, daemon=True)
        self._reader.start()

    def take(self, timeout: float = 0.0) -> tuple[float, Image] | None:
        """The newest frame that has not been taken, with its time in seconds of `time.monotonic`."""
        with self._changed:
            self._changed.wait_for(lambda: self._newest, timeout)
            newest, self._newest = self._newest, None
        return newest and (newest[0], picture_of(newest[1]))

    def close(self) -> None:
        self._closed.set()
        self._reader.join(_RETRY)  # one that waits for a silent camera ends by itself

    def _read_on(self) -> None:
        while not self._closed.is_set():
            try:
                with self._open() as container:
                    self._read(container)
                cause = "the stream ended"
            except InputError as error:
                cause = str(error)
            except self._av.error.ExitError:  # PyAV's timeout
                cause = "it has stalled, or does not answer"
            except Exception as error:  # whatever a camera sends, the next attempt may work
                cause = getattr(error, "strerror", None) or type(error).__name__  # its full text holds the address
            self.trouble = f"no frames come from {self.name}: {without_passwords(cause)}"
            self._closed.wait(_RETRY)

    def _open(self) -> Any:
        if not is_stream(self._address):
            return self._av.open(
                self._address, format="v4l2", options={"framerate": str(self._fps)} if self._fps else {}
            )
        # Over UDP a lost packet smears the picture until the next key frame. Probing only delays the first frame.
        options = {"rtsp_flags": "prefer_tcp", "analyzeduration": "500000", "fpsprobesize": "0"}
        scheme, rest = self._address.split(":", 1)
        return open_container(f"{scheme.lower()}:{rest}", options=options, timeout=(_OPENING, _STALL))

    def _read(self, container: Any) -> None:
        if not container.streams.video:
            raise InputError("it holds no video")
        stream, untimed = container.streams.video[0], container.format.name in _UNTIMED
        if container.duration and not untimed:
            raise InputError("it is a recording, not a live camera; download it, and give the file")
        check_image_size(stream.width, stream.height)
        if stream.guessed_rate and not untimed:
            self.rate = float(stream.guessed_rate)
        clock, deadline = _CameraClock(), time.monotonic() + _OPENING
        for packet in container.demux():  # of all streams, or sound that goes on would hide a stall
            if self._closed.is_set():
                return
            if time.monotonic() > deadline:
                raise InputError("its video has stalled, or cannot be decoded")
            for frame in self._decoded(packet) if packet.stream.index == stream.index else ():
                now = time.monotonic()
                deadline = now + _STALL
                if (moment := now if untimed or frame.time is None else clock.ours(frame.time, now)) is not None:
                    self._offer(moment, frame)

    def _decoded(self, packet: Any) -> list[Any]:
        try:
            return [frame for frame in packet.decode() if not frame.is_corrupt]
        except self._av.FFmpegError:
            return []

    def _offer(self, moment: float, frame: Any) -> None:
        with self._changed:
            self.skipped += self._newest is not None
            self._newest, self.trouble = (moment, frame), ""
            self._changed.notify()


class _CameraClock:
    """The camera's own times, which have none of the network's jitter, set by the frame that came soonest."""

    def __init__(self) -> None:
        self._offset, self._last = math.inf, -math.inf

    def ours(self, theirs: float, arrival: float) -> float | None:
        """Seconds on the clock of `arrival`. None for a frame of a backlog, whose age is not known yet."""
        step, self._last = theirs - self._last, theirs
        before = self._offset + _DRIFT * step if 0 < step < JUMP else math.inf
        self._offset = min(before, arrival - theirs)
        if arrival - theirs - self._offset > _STALL:
            raise InputError(f"its frames come over {_STALL:g} s late; lower the camera's size or rate")
        return theirs + self._offset if before - self._offset < _BACKLOG else None


class LiveRecording:
    """A live camera as a recording that has no end. Iterate over it once; its times start at 0.

    While the camera is silent, a black frame comes each second, so that the results do not show a clear road.
    """

    count = None

    def __init__(self, address: str, fps: float | None = None) -> None:
        self._stream = stream = LiveStream(address, fps)
        deadline = time.monotonic() + 2 * _OPENING + _STALL
        while not (first := stream.take(0.05)):
            if stream.trouble or time.monotonic() > deadline:
                stream.close()
                trouble = stream.trouble or f"no frames come from {stream.name}"
                raise InputError(f"{trouble}; check the address and the login, and that the camera is on")
        self.height, self.width = first[1].shape[:2]
        self.rate = stream.rate

    def __iter__(self) -> Iterator[Frame]:
        stream, start, last, said = self._stream, None, -math.inf, ""
        try:
            while True:
                moment, image = stream.take(_BLANK) or (time.monotonic(), None)
                trouble = "" if image is not None else stream.trouble or f"no frames come from {stream.name}"
                try:
                    image = None if image is None else fitted(image, self.width, self.height)
                except InputError as error:
                    image, trouble = None, f"in {stream.name} {error}"
                if trouble and trouble != said:
                    _log.warning("%s; the frames are blank until that is mended", trouble)
                elif said and not trouble:
                    _log.info("frames come from %s again", stream.name)
                said, start = trouble, moment if start is None else start
                if moment > last:
                    last = moment
                    yield Frame(
                        moment - start, np.zeros((self.height, self.width, 3), np.uint8) if image is None else image
                    )
        finally:
            self.close()

    def close(self) -> None:
        self._stream.close()
