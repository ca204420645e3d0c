"""`trackers-ros track`."""

import math
import signal
import threading
import time
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from trackers_ros.arrays import Array
from trackers_ros.cli.inputs import Inputs
from trackers_ros.cli.options import parameters_from
from trackers_ros.drawing.overlay import annotate
from trackers_ros.drawing.site import plot_traffic
from trackers_ros.drawing.wireframes import with_wireframes
from trackers_ros.geometry.site import Site
from trackers_ros.io.bags import Bag
from trackers_ros.io.frames import import_av
from trackers_ros.io.plan_file import read_plan
from trackers_ros.io.results import BAG, VIDEO, ResultWriter
from trackers_ros.io.site_file import read_site
from trackers_ros.io.traffic_files import PLOT, TrafficWriter
from trackers_ros.io.video_writer import VideoWriter
from trackers_ros.messages.bag_writer import BagWriter, message_types
from trackers_ros.pipeline import Frame, Pipeline, Scene

_MOST_PATHS = 1000


def run(arguments: Namespace) -> None:
    started, parameters = time.perf_counter(), parameters_from(arguments)
    inputs = Inputs(arguments, parameters)
    plan = read_plan(arguments.plan) if arguments.plan else None
    site = read_site(parameters.traffic.site) if parameters.traffic.site else None
    filmed = None if arguments.no_video else inputs.recording
    if filmed:
        import_av()
    types = message_types() if "bag" in arguments.export else None
    pipeline = Pipeline(inputs.camera, parameters, site=site)
    if inputs.detections is None:
        pipeline.prepare_detector()
    pipeline.plan = plan
    timings = {"start": time.perf_counter() - started, "video": 0.0, "total": 0.0}
    summary = {
        "complete": False,
        "arguments": {name: _plain(value) for name, value in vars(arguments).items()},
        "parameters": parameters.as_dict(),
        "camera": asdict(inputs.camera),
        "timings": timings,
    }
    tracked, warned = set(), set()
    latest: list[Frame] = []

    def frames() -> Iterator[Frame]:
        for frame in progress:
            latest[:] = [frame]
            yield frame
            if interrupted:
                return

    results = ResultWriter(arguments.output, arguments.export)
    with ExitStack() as closing:
        closing.callback(results.close, summary)
        video = bag = None
        if filmed:
            closing.callback((video := VideoWriter(arguments.output / VIDEO, inputs.rate)).close)
        if types:
            epoch = inputs.recording.epoch if isinstance(inputs.recording, Bag) else 1.0  # 0 would mean no stamp
            closing.callback((bag := BagWriter(arguments.output / BAG, types, epoch, inputs.camera, parameters)).close)
        traffic = closing.enter_context(_traffic_files(arguments.output, pipeline)) if site else None
        progress, interrupted = closing.enter_context(inputs.with_progress()), closing.enter_context(_first_interrupt())
        # Smoothed scenes come late. Decoding their frames again is cheaper than keeping them.
        again = iter(filmed) if filmed and arguments.lag else None
        for scene in pipeline.run(frames(), detect_every=arguments.detect_every, lag=arguments.lag or 0):
            results.write(scene)
            if traffic:
                traffic(scene)
            tracked |= {track.id for track in scene.tracks if track.status == "tracked"}
            warned |= {collision.track_id for collision in scene.collisions if collision.level == "warning"}
            drawing, overlay = time.perf_counter(), None
            if video and (image := (next(again) if again else latest[0]).image) is not None:
                if parameters.tracker.method == "wireframe":
                    image = with_wireframes(image, scene, inputs.camera)
                video.write(scene.ego.time, overlay := annotate(image, scene, parameters, scene.reason))
            if bag:
                bag.write(scene, plan is not None, overlay)
            timings["video"] += time.perf_counter() - drawing
            timings["total"] = time.perf_counter() - started
        if interrupted:
            raise KeyboardInterrupt
        summary["complete"] = True
    print(f"{results.frames} frames, {len(tracked)} tracks, {len(warned)} warned of; see {arguments.output}")


@contextmanager
def _traffic_files(folder: Path, pipeline: Pipeline) -> Iterator[Callable[[Scene], None]]:
    """Gives what takes each scene. The last interval and the plot are written however the run ends."""
    writer, paths, drawn = TrafficWriter(folder), defaultdict[int, list[Array]](list), -math.inf

    def take(scene: Scene) -> None:
        nonlocal drawn
        writer.write(scene.traffic.finished, scene.traffic.events)
        if scene.ego.time - drawn >= 0.25:
            drawn = scene.ego.time
            for track in scene.tracks:
                if track.status == "tracked" and (len(paths) < _MOST_PATHS or track.id in paths):
                    paths[track.id].append(track.position.copy())

    try:
        yield take
    finally:
        writer.write(pipeline.current_traffic())
        plot_traffic(folder / PLOT, writer.figures, paths, pipeline.site or Site())


@contextmanager
def _first_interrupt() -> Iterator[list[int]]:
    """The first Ctrl-C is only noted, so that the frames so far are smoothed and written whole."""
    noted: list[int] = []

    def note(number: int, _: object) -> None:
        if noted:
            raise KeyboardInterrupt
        noted.append(number)

    if threading.current_thread() is not threading.main_thread():
        yield noted
        return
    before = signal.signal(signal.SIGINT, note)
    try:
        yield noted
    finally:
        signal.signal(signal.SIGINT, before)


def _plain(value: Any) -> Any:
    """As JSON can hold it."""
    return str(value) if isinstance(value, Path) or value == math.inf else value
