"""One recording through the pipeline and into the result files."""

import atexit
import gc
import math
import time
from argparse import Namespace
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import asdict
from pathlib import Path
from threading import Event

import cv2

from trackers_ros.addresses import without_passwords
from trackers_ros.arrays import Image
from trackers_ros.cli.fingerprint import fingerprint
from trackers_ros.cli.inputs import Inputs
from trackers_ros.cli.replay import Replay
from trackers_ros.cli.review import Review
from trackers_ros.cli.traffic_report import TrafficReport
from trackers_ros.drawing.overlay import Painter
from trackers_ros.drawing.summary import Summary
from trackers_ros.io.plan_file import read_plan
from trackers_ros.io.results import SUMMARY, ResultWriter
from trackers_ros.io.site_file import read_site
from trackers_ros.memory import keep_freed_images
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Frame, Pipeline, Scene

_MOST_AHEAD, _PIXELS_AHEAD = 8, 8_000_000  # frames that are read and detected in advance, and a bound on their memory

# Python would spend a tenth of a second at its exit on looking for garbage among the libraries.
atexit.register(gc.freeze)


class TrackRun:
    """Making one finds what is wrong with the input, before any file is written."""

    def __init__(self, arguments: Namespace, parameters: Parameters) -> None:
        keep_freed_images()
        self._arguments, self._started = arguments, time.perf_counter()
        self.inputs = Inputs(arguments, parameters)
        plan = read_plan(arguments.plan) if arguments.plan else None
        site = read_site(parameters.traffic.site) if parameters.traffic.site else None
        self._review = Review(self.inputs, parameters)
        self._pipeline = Pipeline(self.inputs.camera, parameters, detector=self._review.detector, site=site)
        self._pipeline.plan = plan
        self._replay = Replay(arguments, parameters, self.inputs, Painter(plan, self._pipeline.site))
        self._summary = Summary(parameters.vehicle)
        if self.inputs.detections is None:
            self._pipeline.prepare_detector()
        self._timings = {"start": time.perf_counter() - self._started, "video": 0.0, "total": 0.0}
        self._record = {
            "complete": False,
            "fingerprint": fingerprint(arguments, parameters),
            "arguments": {name: _plain(value) for name, value in vars(arguments).items()},
            "parameters": {name: _plain(value) for name, value in parameters.as_dict().items()},
            "camera": asdict(self.inputs.camera),
            "timings": self._timings,
        }

    def write(self, stop: Event, step: Callable[[], object]) -> str:
        """Gives a line that sums the run up. `stop` ends the input early, and `step` is called for each frame."""
        folder, tracked, warned = self._arguments.output, set[int](), set[int]()
        results = ResultWriter(folder, self._arguments.export)
        try:
            with ExitStack() as stack:
                replay = stack.enter_context(self._replay)
                traffic = self._pipeline.site and stack.enter_context(closing(TrafficReport(folder, self._pipeline)))
                for scene, image in self._scenes(stop, step):
                    results.write(scene)
                    self._review.follow(scene)
                    self._summary.add(scene)
                    replay.write(scene, image)
                    if traffic:
                        traffic.write(scene)
                    tracked.update(track.id for track in scene.tracks if track.status == "tracked")
                    warned.update(each.track_id for each in scene.collisions if each.level == "warning")
            self._review.conclude()
            (folder / SUMMARY).write_bytes(cv2.imencode(".png", self._summary.picture())[1].tobytes())
            if stop.is_set() and not self.inputs.live:  # for which Ctrl-C is the only end
                raise KeyboardInterrupt
            self._record["complete"] = True
        finally:
            self._timings.update(video=self._replay.seconds, total=time.perf_counter() - self._started)
            results.close(self._record)
        return f"{results.frames} frames, {len(tracked)} tracks, {len(warned)} warned of; see {folder}"

    def _scenes(self, stop: Event, step: Callable[[], object]) -> Iterator[tuple[Scene, Image | None]]:
        """Each with its frame's image, if a video needs that."""
        lag, filmed = self._arguments.lag or 0, self._replay.filmed
        unanswered: deque[Frame] = deque()  # the pipeline reads frames before it gives the scenes of earlier ones

        def frames() -> Iterator[Frame]:
            for frame in self.inputs:
                self._review.note(frame)
                if lag == math.inf:  # no scene comes before the last frame, so the frames show the progress
                    step()
                elif not lag:
                    unanswered.append(frame)
                yield frame
                if stop.is_set():
                    return

        # Smoothed scenes come late. Decoding their frames again is cheaper than keeping them.
        again = iter(filmed if filmed and lag else ())
        pixels = self.inputs.camera.width * self.inputs.camera.height
        ahead = min(max(_PIXELS_AHEAD // pixels, 1), _MOST_AHEAD) if self.inputs.recording else 0
        ahead *= not self.inputs.live  # or the newest frame would not win
        for scene in self._pipeline.run(frames(), detect_every=self._arguments.detect_every, lag=lag, ahead=ahead):
            frame = next(again, None) if lag else unanswered.popleft()
            yield scene, frame.image if frame and filmed else None
            if lag < math.inf:
                step()


def _plain(value: object) -> object:
    """As JSON can hold it, and others may see it."""
    if isinstance(value, list):
        return list(map(_plain, value))
    return without_passwords(str(value)) if isinstance(value, Path | str) or value == math.inf else value
