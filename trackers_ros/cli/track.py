"""`trackers-ros track`."""

import math
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

from trackers_ros.cli.inputs import Inputs
from trackers_ros.cli.options import parameters_from
from trackers_ros.detection.models import load_detector
from trackers_ros.drawing.overlay import annotate
from trackers_ros.io.frames import import_av
from trackers_ros.io.plan_file import read_plan
from trackers_ros.io.results import VIDEO, ResultWriter
from trackers_ros.io.video_writer import VideoWriter
from trackers_ros.pipeline import Frame, Pipeline


def run(arguments: Namespace) -> None:
    started, parameters = time.perf_counter(), parameters_from(arguments)
    inputs = Inputs(arguments, parameters)
    plan = read_plan(arguments.plan) if arguments.plan else None
    detector = load_detector(parameters.detector) if inputs.detections is None else None
    filmed = None if arguments.no_video else inputs.recording
    if filmed:
        import_av()
    pipeline = Pipeline(inputs.camera, parameters, detector=detector)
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

    results = ResultWriter(arguments.output)
    with ExitStack() as closing:
        closing.callback(results.close, summary)
        video = VideoWriter(arguments.output / VIDEO, inputs.rate) if filmed else None
        if video:
            closing.callback(video.close)
        progress = closing.enter_context(inputs.with_progress())
        # Smoothed scenes come late. Decoding their frames again is cheaper than keeping them.
        again = iter(filmed) if filmed and arguments.lag else None
        for scene in pipeline.run(frames(), detect_every=arguments.detect_every, lag=arguments.lag or 0):
            results.write(scene)
            tracked |= {track.id for track in scene.tracks if track.status == "tracked"}
            warned |= {collision.track_id for collision in scene.collisions if collision.level == "warning"}
            drawing = time.perf_counter()
            if video and (image := (next(again) if again else latest[0]).image) is not None:
                video.write(scene.ego.time, annotate(image, scene, parameters))
            timings["video"] += time.perf_counter() - drawing
            timings["total"] = time.perf_counter() - started
        summary["complete"] = True
    print(f"{results.frames} frames, {len(tracked)} tracks, {len(warned)} warned of; see {arguments.output}")


def _plain(value: Any) -> Any:
    """As JSON can hold it."""
    return str(value) if isinstance(value, Path) or value == math.inf else value
