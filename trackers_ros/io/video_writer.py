"""H.264 in MP4, which browsers play."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from fractions import Fraction
from pathlib import Path

import cv2

from trackers_ros.arrays import Image
from trackers_ros.errors import InputError
from trackers_ros.io.video_packets import import_av

_TICK = Fraction(1, 1000)


class VideoWriter:
    """Each image is shown at its own time, so that dropped frames do not speed the video up.

    A `fine` video keeps the road's texture, so that it can be tracked again.
    """

    def __init__(self, path: Path, rate: float, fine: bool = False) -> None:
        self._av, self._path = import_av(), path
        self._container = self._av.open(str(path.resolve()), "w", format="mp4", options={"movflags": "+faststart"})
        # A constant quantiser spares the encoder a first look at each image.
        options = {"preset": "ultrafast", "tune": "zerolatency"} | ({"crf": "16"} if fine else {"qp": "29"})
        self._stream = self._container.add_stream("libx264", max(1, round(rate)), options=options)
        self._stream.pix_fmt, self._stream.thread_count = "yuv420p", 1
        self._stream.time_base = self._stream.codec_context.time_base = _TICK
        self._last = -1

    def write(self, time: float, image: Image) -> None:
        """`time` is in seconds from the start. All images are scaled to the first one's size."""
        height, width = (side // 2 * 2 for side in image.shape[:2])
        if self._last < 0:
            self._stream.height, self._stream.width = height, width
        planes = cv2.cvtColor(image[:height, :width], cv2.COLOR_BGR2YUV_I420)
        frame = self._av.VideoFrame.from_numpy_buffer(planes, format="yuv420p")
        self._last = max(round(time / _TICK), self._last + 1)
        frame.pts, frame.time_base = self._last, _TICK
        with self._explained():
            self._container.mux(self._stream.encode(frame))

    def close(self) -> None:
        with self._explained(), closing(self._container):
            if self._last >= 0:
                self._container.mux(self._stream.encode())

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (self._av.FFmpegError, OSError) as error:
            raise InputError(
                f"cannot write the video {self._path}: {error.strerror}; make room, or choose another --output"
            ) from None
