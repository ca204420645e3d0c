"""Our speed on a motorway video, against the rate at which its lane dashes pass.

scripts/benchmark lane_dashes VIDEO [CAMERA]
"""

import sys

import cv2
import numpy as np

from trackers_ros.detection import Detections
from trackers_ros.geometry import Camera
from trackers_ros.io import read_camera, read_frames
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Frame, Pipeline

SPACING = 14.63  # m from dash to dash on California's freeways: 48 feet


def dash_rate(frames, rate):
    """Dashes a second, from how bright marks in the lower rows repeat in time. It uses no geometry."""
    marks = []
    for frame in frames:
        grey = cv2.cvtColor(frame.image, cv2.COLOR_BGR2GRAY)
        low = grey[round(0.7 * len(grey)) : round(0.9 * len(grey))]
        bright = cv2.morphologyEx(low, cv2.MORPH_TOPHAT, np.ones((1, 41), np.uint8)) > 50
        marks.append(np.concatenate([half.sum(axis=1) for half in np.array_split(bright, 2, axis=1)]))
    power = (np.abs(np.fft.rfft(marks - np.mean(marks, axis=0), 8192, axis=0)) ** 2).sum(axis=1)
    frequencies = np.fft.rfftfreq(8192, 1 / rate)
    return frequencies[np.argmax(power * (frequencies > 0.7))]


def main(video, camera_file=None):
    recording = read_frames(video)
    assumed = Camera.from_field_of_view(recording.width, recording.height, Parameters().camera.field_of_view)
    pipeline = Pipeline(read_camera(camera_file) if camera_file else assumed)
    motions = [pipeline.update(Frame(frame.time, frame.image, Detections.of())).ego for frame in recording][5:]
    speeds = [motion.speed for motion in motions]
    print(f"ours: {np.mean(speeds):.1f} ± {np.std(speeds):.1f} m/s, valid {np.mean([m.valid for m in motions]):.0%}")
    print(f"by the dashes: {dash_rate(recording, recording.rate) * SPACING:.1f} m/s")


if __name__ == "__main__":
    main(*sys.argv[1:])
