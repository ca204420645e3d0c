"""H.264 in MP4, which browsers play."""

from fractions import Fraction
from pathlib import Path

from trackers_ros.arrays import Image
from trackers_ros.io.frames import import_av

_TICK = Fraction(1, 1000)


class VideoWriter:
    """Each image is shown at its own time, so that dropped frames do not speed the video up.

    A `fine` video keeps the road's texture, so that it can be tracked again.
    """

    def __init__(self, path: Path, rate: float, fine: bool = False) -> None:
        self._av = import_av()
        self._container = self._av.open(str(path.resolve()), "w", format="mp4", options={"movflags": "+faststart"})
        options = {"preset": "ultrafast", "crf": "16" if fine else "24", "tune": "zerolatency"}
        self._stream = self._container.add_stream("libx264", max(1, round(rate)), options=options)
        self._stream.pix_fmt, self._stream.thread_count = "yuv420p", 1
        self._stream.time_base = self._stream.codec_context.time_base = _TICK
        self._last = -1

    def write(self, time: float, image: Image) -> None:
        """`time` is in seconds from the start."""
        if self._last < 0:
            self._stream.height, self._stream.width = (side // 2 * 2 for side in image.shape[:2])
        frame = self._av.VideoFrame.from_ndarray(image, format="bgr24")
        self._last = max(round(time / _TICK), self._last + 1)
        frame.pts, frame.time_base = self._last, _TICK
        self._container.mux(self._stream.encode(frame))

    def close(self) -> None:
        if self._last >= 0:
            self._container.mux(self._stream.encode())
        self._container.close()
