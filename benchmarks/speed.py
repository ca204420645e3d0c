"""The rate and memory of `track` as a whole process, and ego-motion's time beside the detector's.

scripts/benchmark speed FOLDER
"""

import os
import subprocess
import sys
import tempfile
import time

import cv2
import numpy as np

from benchmarks.clips import clips_in, command, default_model
from benchmarks.score import RATE
from trackers_ros.detection.models import load_detector
from trackers_ros.egomotion.estimator import EgoMotionEstimator
from trackers_ros.io import read_camera, read_frames
from trackers_ros.parameters import Parameters


def whole_process(clip, model):
    with tempfile.TemporaryDirectory() as output:
        start = time.perf_counter()
        process = subprocess.Popen(command(clip, output, model), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"track failed on {clip}")
        return read_frames(clip / "frames", RATE).count / (time.perf_counter() - start), usage.ru_maxrss / 1024


def stage_times(clip, model):
    camera = read_camera(clip / "camera.yaml")
    detector = load_detector(Parameters().updated({"detector": {"model": str(model), "threads": 1}}).detector)
    estimator, movers = EgoMotionEstimator(camera, camera.mount, 1.1), np.zeros((0, 4))
    for frame in read_frames(clip / "frames", RATE):
        start = time.perf_counter()
        estimator.update(frame.time, frame.image, None, movers)
        middle = time.perf_counter()
        found = detector(frame.image)
        yield middle - start, time.perf_counter() - middle
        movers = found.boxes[found.scores > 0.4]


def main(folder):
    clips, model = clips_in(folder), default_model(folder)
    for clip in clips:
        rate, memory = whole_process(clip, model)
        print(f"{clip.name:16}{rate:5.1f} frames/s {memory:5.0f} MB, with start-up and the video")
    cv2.setNumThreads(1)
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    ego, network = np.mean([pair for clip in clips for pair in stage_times(clip, model)], axis=0) * 1000
    print(f"on one core: ego-motion {ego:.1f} ms, YOLOX-Nano {network:.1f} ms, a ratio of {ego / network:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
