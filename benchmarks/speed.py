"""Our speed and memory beside the peers', on the same frames, model and cores.

scripts/benchmark speed DATA [process] [length] [auto] [stages] [step] [crowds]

DATA holds the folders `drives`, `boxes` and `models`. Contestants take turns.
"""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections import defaultdict
from itertools import cycle, islice
from pathlib import Path
from unittest.mock import Mock

import cv2
import numpy as np

import trackers_ros.pipeline
from benchmarks import peers
from benchmarks.clips import clips_in, command, figures
from trackers_ros.collision.predictor import CollisionPredictor
from trackers_ros.detection import Detections
from trackers_ros.detection.models import load_detector
from trackers_ros.egomotion import Odometry
from trackers_ros.egomotion.estimator import EgoMotionEstimator
from trackers_ros.geometry import Camera
from trackers_ros.io import read_camera, read_frames
from trackers_ros.io.detections_file import read_detections
from trackers_ros.io.odometry_file import OdometryTable
from trackers_ros.memory import keep_freed_images
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.settings import MountParameters
from trackers_ros.pipeline import Frame, Perception, Pipeline
from trackers_ros.tracking.methods import open_tracker
from trackers_ros.tracking.output import tracks_of

RATE, ROUNDS, CORES = peers.RATE, 3, len(os.sched_getaffinity(0))
CLIP, TOWN = "drives/kitti-0003", "drives/kitti-town"
RIVALS = ("ByteTrack", "BoT-SORT", "Norfair", "Stone Soup")


def spent(words):
    """The seconds and peak megabytes of a process. Its parent is a small one, since the peak is inherited."""
    probe = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True)"
    probe += "; print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    start, peak = time.perf_counter(), subprocess.check_output([sys.executable, "-S", "-c", probe, *map(str, words)])
    return time.perf_counter() - start, int(peak) / 1024


def process(data):
    """The peers have no scan, so ours is off except where a row says otherwise."""
    compileall.compile_dir(Path(trackers_ros.pipeline.__file__).parent, quiet=1)  # as pip has done for the peers
    for clip in (CLIP, TOWN):
        print(clip)
        with tempfile.TemporaryDirectory() as output:
            runs = whole_jobs(data / clip, data / "models/yolox_nano.onnx", output)
            runs = runs if clip == CLIP else {name: runs[name] for name in ("ByteTrack", "ours", "ours, auto")}
            rounds = np.array([list(map(spent, runs.values())) for _ in range(ROUNDS)])
        taken = dict(zip(runs, rounds.transpose(1, 2, 0), strict=True))
        for name, (seconds, memory) in taken.items():
            ratios = taken["ByteTrack, with video" if "video" in name else "ByteTrack"][0] / seconds
            print(
                f"{name:30}{np.median(seconds):6.2f} s {np.median(ratios):5.2f} times ByteTrack's speed "
                f"({ratios.min():.2f} to {ratios.max():.2f}) {np.median(memory):5.0f} MB"
            )


def whole_jobs(clip, model, output):
    def peer(name, *video):
        return [sys.executable, peers.__file__, name, clip / "frames", model, CORES, f"{output}/peer.csv", *video]

    def ours(*options):
        return command(clip, output, model, options)

    plain = "--no-video", "--set", "obstacles.source=none"
    return {
        "ours": ours(*plain),
        "ByteTrack": peer("ByteTrack"),
        "ours, auto": ours(*plain, "--detect-every", "auto"),
        "ours, with the scan": ours("--no-video"),
        "ByteTrack, with video": peer("ByteTrack", f"{output}/peer.mp4"),
        "ours, with scan and video": ours(),
    } | {name: peer(name) for name in RIVALS[1:]}


def length(data):
    """Ten times the frames, with all defaults. The clip is played forwards and backwards, so that nothing jumps."""
    files, taken = sorted((data / CLIP / "frames").iterdir()), []
    for times in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            (frames := Path(folder, "frames")).mkdir()
            shutil.copy(data / CLIP / "camera.yaml", folder)
            for index, file in enumerate(islice(cycle(files + files[-2:0:-1]), times * len(files))):
                (frames / f"{index:06}{file.suffix}").symlink_to(file)
            taken.append(spent(command(Path(folder), f"{folder}/results", data / "models/yolox_nano.onnx")))
        print(f"{times * len(files):5} frames {taken[-1][0]:6.1f} s {taken[-1][1]:5.0f} MB")
    print("{:.1f} times as long, in {:.2f} times the memory".format(*np.divide(taken[1], taken[0])))


def auto(data):
    """What it costs in accuracy. `crashes FOLDER --detect-every auto` tells of the warnings."""
    model, others = data / "models/yolox_nano.onnx", [data / "robots/eth-sunnyday", data / "roadside/pets"]
    labelled = [clip for clip in clips_in(data / "drives") if (clip / "truth/labels.txt").exists()]
    for clips in (labelled, *([clip] for clip in others)):
        for every in (1, 3, "auto"):
            scores = figures(clips, model, ["--detect-every", every])
            shown = [f"{name} {value}" for name, value in scores.items() if name.startswith(("hota", "false"))]
            print(f"{clips[0].parent.name:10}every {every:<5}", *shown)
    print(f"auto searches {searched_share(clips_in(data / 'drives'), model):.0%} of the frames of drives")


def searched_share(clips, model):
    parameters = Parameters().updated({"detector.model": str(model)})
    network, frames = Mock(side_effect=load_detector(parameters.detector), spec=[]), 0
    for clip in clips:
        pipeline = Pipeline(read_camera(clip / "camera.yaml"), parameters, detector=network)
        frames += sum(1 for _ in pipeline.run(read_frames(clip / "frames", RATE), detect_every="auto"))
    return network.call_count / frames


def stages(data):
    """On one core, one after the other. Decoding and the network are the limit."""
    cores, times = os.sched_getaffinity(0), defaultdict(list)
    os.sched_setaffinity(0, {min(cores)})
    cv2.setNumThreads(1)
    keep_freed_images()

    def timed(name, function):
        def run(*arguments):
            start, result = time.perf_counter(), function(*arguments)
            times[name].append(1000 * (time.perf_counter() - start))
            return result

        return run

    parameters = Parameters().updated({"detector": {"model": str(data / "models/yolox_nano.onnx"), "threads": 1}})
    perception, frames = (
        Perception(read_camera(data / CLIP / "camera.yaml"), parameters),
        read_frames(data / CLIP / "frames", RATE),
    )
    perception.egomotion.update = timed("ego-motion", perception.egomotion.update)
    detect, predict = (
        timed("detection", load_detector(parameters.detector)),
        timed("collisions", CollisionPredictor(parameters).update),
    )
    decode = timed("decoding", iter(frames).__next__)
    for _ in range(frames.count):
        frame = decode()
        scene = timed("tracking and measurers", perception.update)(frame, [(frame.time, detect(frame.image))])
        times["tracking and measurers"][-1] -= times["ego-motion"][-1]
        predict(scene.ego, scene.tracks)
    os.sched_setaffinity(0, cores)
    for name, each in times.items():
        print(f"{name:30}{np.median(each):6.1f} ms, and {np.percentile(each, 95):5.1f} at the 95th percentile")
    limit = np.mean(times["decoding"][1:]) + np.mean(times["detection"][1:])
    print(f"the limit: {limit:.1f} ms a frame on one core, {limit * frames.count / CORES / 1000:.2f} s for the clip")


def contestants(camera, frames):
    """Each makes a function of the frame's index. Our tracker is given our own motion, and reports states and paths."""
    estimator = EgoMotionEstimator(camera, camera.mount, Parameters().vehicle.rear_axle)
    egos = [estimator.update(frame.time, None, frame.odometry, np.zeros((0, 4))) for frame in frames]

    def tracker():
        ours = open_tracker(camera, Parameters().tracker, camera.mount, iter(range(10**9)))
        return lambda index: (
            ours.update(frames[index].detections, egos[index]),
            tracks_of(ours.snapshot(egos[index])),
        )[1]

    def pipeline():
        ours = Pipeline(camera)
        return lambda index: ours.update(frames[index]).tracks

    def peer(name):
        theirs = peers.PEERS[name]()
        return lambda index: theirs(frames[index].detections)

    return {"our tracker": tracker, "our whole pipeline": pipeline} | {
        name: lambda name=name: peer(name) for name in RIVALS
    }


def milliseconds(step, indices):
    start = time.perf_counter()
    for index in indices:
        step(index)
    return 1000 * (time.perf_counter() - start)


def step(data):
    totals, count = defaultdict(float), 0
    for clip in clips_in(data / "boxes"):
        boxes, wheels = read_detections(clip / "detections.csv"), OdometryTable(clip / "odometry.csv")
        indices = range(max(boxes) + 1)
        frames = [
            Frame(i / RATE, None, boxes.get(i) or Detections.of(), wheels.between((i - 1) / RATE, i / RATE))
            for i in indices
        ]
        count += len(frames)
        for name, begin in contestants(read_camera(clip / "camera.yaml"), frames).items():
            totals[name] += milliseconds(begin(), indices)
    for name, total in totals.items():
        print(f"{name:30}{total / count:6.2f} ms {total / totals['ByteTrack']:6.1f} times ByteTrack's time")


def crowd(count, frames):
    """A high camera over lanes of cars that all drive, so that each track has its whole cost."""
    camera = Camera(7680, 4320, 6000, 6000, 3840, 2160, mount=MountParameters(300, 1.2, fixed=True))
    view, random = Perception(camera, Parameters()).fixed_view, np.random.default_rng(0)
    rows, lanes = np.divmod(np.arange(count), 80)
    for index in range(frames):
        poses = np.column_stack([30 + 8 * rows + (5 + lanes % 5) * index / RATE, 3.8 * (lanes - 40), 0 * rows])
        boxes = np.array([view.boxes(pose, np.array([4.1, 1.7, 1.5])) for pose in poses]) + random.normal(
            0, 0.5, (count, 4)
        )
        yield camera, Frame(index / RATE, None, Detections.of(boxes, [0.9] * count, ["car"] * count), Odometry(0, 0))


def crowds(_):
    for count in (20, 200, 2000):
        [camera, *_], frames = zip(*crowd(count, 16), strict=True)
        running = {name: begin() for name, begin in contestants(camera, frames).items()}
        if count > 200:  # minutes for each frame
            del running["Stone Soup"]
        times = [[milliseconds(each, [index]) for each in running.values()] for index in range(15)]
        for (name, each), taken in zip(running.items(), np.median(times[5:], axis=0), strict=True):
            tracemalloc.start()
            tracks, memory = len(each(15)), tracemalloc.get_traced_memory()[1] / 2**20
            tracemalloc.stop()
            print(f"{count:5} {name:24}{taken:8.1f} ms {memory:7.1f} MB at a step's peak {tracks:5} tracks")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (process, length, auto, stages, step, crowds)}
    for name in sys.argv[2:] or parts:
        parts[name](Path(sys.argv[1]).resolve())
