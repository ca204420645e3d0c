"""`trackers-ros track`."""

import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path

from tqdm import tqdm

from trackers_ros.cli.inputs import Inputs
from trackers_ros.cli.options import parameters_from
from trackers_ros.detection.models import load_detector
from trackers_ros.drawing.overlay import annotate
from trackers_ros.io.frames import import_av
from trackers_ros.io.results import VIDEO, ResultWriter
from trackers_ros.io.video_writer import VideoWriter
from trackers_ros.pipeline import Pipeline


def run(arguments: Namespace) -> None:
    started, parameters = time.perf_counter(), parameters_from(arguments)
    inputs = Inputs(arguments, parameters)
    detector = load_detector(parameters.detector) if inputs.detections is None else None
    filming = inputs.recording is not None and not arguments.no_video
    if filming:
        import_av()
    pipeline = Pipeline(inputs.camera, parameters, detector=detector)
    timings = {"pipeline": 0.0, "video": 0.0, "total": 0.0}
    summary = {
        "complete": False,
        "parameters": parameters.as_dict(),
        "camera": asdict(inputs.camera),
        "timings": timings,
    }
    summary["arguments"] = {
        name: str(value) if isinstance(value, Path) else value for name, value in vars(arguments).items()
    }
    tracked, warned = set(), set()

    @contextmanager
    def timed(stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        timings[stage] += time.perf_counter() - start
        timings["total"] = time.perf_counter() - started

    results = ResultWriter(arguments.output)
    with ExitStack() as closing:
        closing.callback(results.close, summary)
        video = VideoWriter(arguments.output / VIDEO, inputs.rate) if filming else None
        if video:
            closing.callback(video.close)
        # In a log file each redraw is a new line, so there the bar is drawn seldom.
        progress = tqdm(inputs, total=inputs.count, unit="frame", mininterval=0.1 if sys.stderr.isatty() else 10)
        for index, frame in enumerate(closing.enter_context(progress)):
            with timed("pipeline"):
                scene = pipeline.update(frame, detect=index % arguments.detect_every == 0)
            results.write(scene)
            if video and frame.image is not None:
                with timed("video"):
                    video.write(frame.time, annotate(frame.image, scene, parameters))
            tracked |= {track.id for track in scene.tracks if track.status == "tracked"}
            warned |= {collision.track_id for collision in scene.collisions if collision.level == "warning"}
        summary["complete"] = True
    print(
        f"{results.frames} frames, {len(tracked)} tracks, {len(warned)} warned of; the results are in {arguments.output}"
    )
