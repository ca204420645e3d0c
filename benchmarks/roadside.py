"""The fixed camera's figures.

scripts/benchmark roadside pets|masks|highway|speed FOLDER     on the real clips in FOLDER
scripts/benchmark roadside rendered FOLDER [VEHICLES]          FOLDER only leads to the model
"""

import resource
import sys
import tempfile
from collections import deque
from pathlib import Path
from timeit import timeit

import cv2
import numpy as np

from trackers_ros.detection.background import Background
from trackers_ros.geometry.survey import survey
from trackers_ros.io import read_camera, read_frames, read_site
from trackers_ros.io.calibration import assumed_camera
from trackers_ros.io.results import ResultWriter
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Pipeline
from trackers_ros.simulation import roadside

KINDS = ("onnx", "background", "lane_trigger", "corner_groups")
HIGHWAY_COUNT = 16
"""Model-labelled: counted in a picture of one image row over all frames."""


def settings(folder, kind, **more):
    model = Path(folder).resolve().parent / "models" / "yolox_nano.onnx"
    return Parameters().updated({"detector": {"kind": kind, "model": str(model)}, "traffic.interval": 9999} | more)


def pets(folder, kinds=KINDS[:2]):
    from benchmarks.score import hota

    clip, scores = Path(folder, "pets"), {}
    for kind in kinds:
        with tempfile.TemporaryDirectory() as scratch:
            results = ResultWriter(Path(scratch))
            for scene in Pipeline(read_camera(clip / "camera.yaml"), settings(folder, kind)).run(
                read_frames(clip / "frames", 7)
            ):
                results.write(scene)
            results.close({})
            scores[kind] = round(float(hota([(clip, Path(scratch))])["hota_pedestrian"]), 1)
    return scores


def opencv(subtractor):
    def foreground(_, image):
        mask = cv2.morphologyEx(cv2.inRange(subtractor.apply(image), 200, 255), cv2.MORPH_CLOSE, np.ones((5, 5)))
        return cv2.medianBlur(mask, 5)

    return foreground


def masks(folder, names=("ours", "KNN", "MOG2")):
    """The F-measure as it is, and with the gain stepping by 30% up or down every 70 frames."""
    makers = {
        "ours": lambda: Background().foreground,
        "KNN": lambda: opencv(cv2.createBackgroundSubtractorKNN()),
        "MOG2": lambda: opencv(cv2.createBackgroundSubtractorMOG2()),
    }
    frames, scores = list(read_frames(Path(folder, "highway/frames"), 30)), {}
    truths = {int(file.stem): cv2.imread(str(file), 0) for file in Path(folder, "highway/truth/masks").iterdir()}
    numbers = sorted(int(file.stem) for file in Path(folder, "highway/frames").iterdir())
    for name in names:
        for gains in ((1,), (1, 1.3, 1, 0.7)):
            foreground, counts = makers[name](), np.zeros(3)
            for number, frame in zip(numbers, frames, strict=True):
                found = (
                    foreground(frame.time, cv2.convertScaleAbs(frame.image, alpha=gains[number // 70 % len(gains)])) > 0
                )
                if (truth := truths.get(number)) is not None:
                    counts += (
                        (found & (truth == 255)).sum(),
                        (found & (truth <= 50)).sum(),
                        (~found & (truth == 255)).sum(),
                    )
            scores.setdefault(name, []).append(round(float(2 * counts[0] / (counts.sum() + counts[0])), 3))
    return scores


def measured(pipelines, frames):
    """For each, the count and the mean speed."""
    for frame in frames:
        for pipeline in pipelines.values():
            pipeline.update(frame)
    totals = {}
    for kind, pipeline in pipelines.items():
        rows = [
            (each.count, each.mean_speed)
            for each in pipeline.current_traffic()
            if each.classification == "all" and each.count
        ]
        count = sum(count for count, _ in rows)
        totals[kind] = count, round(sum(n * speed for n, speed in rows) / max(count, 1), 2)
    return totals


def highway(folder, kinds=KINDS):
    site = read_site(Path(__file__).with_name("highway_site.yaml"))
    view, _ = survey(site, assumed_camera(320, 240, 1.05))
    mount = {"height": view.mount.height, "pitch": view.mount.pitch, "roll": view.mount.roll, "fixed": True}
    pipelines = {kind: Pipeline(view.camera, settings(folder, kind, mount=mount), site=site) for kind in kinds}
    return {"truth": HIGHWAY_COUNT} | measured(pipelines, read_frames(Path(folder, "highway/frames"), 30))


def rendered(folder, count=200, kinds=KINDS, seed=0, frames=None):
    world = roadside.traffic(int(count), seed)
    speeds = [actor.crossing(roadside.SITE.lines[0].ends[0, 0])[1] for actor in world.actors]
    pipelines = {kind: Pipeline(world.camera, settings(folder, kind), site=roadside.SITE) for kind in kinds}
    truth = {"truth": (len(speeds), round(float(np.mean(speeds)), 2))}
    return truth | measured(pipelines, frames or roadside.roadside_frames(world, seed))


def speed(folder):
    """Milliseconds for a frame of `pets`, decoding included: the median of three turns each."""
    clip = Path(folder, "pets")
    files = sorted((clip / "frames").iterdir())

    def ours():
        pipeline = Pipeline(read_camera(clip / "camera.yaml"), settings(folder, "background"))
        deque(pipeline.run(read_frames(clip / "frames", 7), ahead=8), maxlen=0)

    def peer():
        foreground, tracker = opencv(cv2.createBackgroundSubtractorKNN()), ByteTrackTracker(frame_rate=7)
        for file in files:
            mask = foreground(0, cv2.imread(str(file)))
            outlines = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
            boxes = np.reshape([cv2.boundingRect(each) for each in outlines if cv2.contourArea(each) > 150], (-1, 4))
            boxes[:, 2:] += boxes[:, :2]
            tracker.update(supervision.Detections(boxes.astype(float), confidence=np.ones(len(boxes))))

    ours()
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000  # before the peer is imported
    import supervision
    from trackers import ByteTrackTracker

    turns = [[timeit(each, number=1) for each in (ours, peer)] for _ in range(3)]
    taken = (1000 * np.median(turns, axis=0) / len(files)).round(1).tolist()
    return {"ours": taken[0], "peer": taken[1], "MB": megabytes}


if __name__ == "__main__":
    print({each.__name__: each for each in (pets, masks, highway, rendered, speed)}[sys.argv[1]](*sys.argv[2:]))
