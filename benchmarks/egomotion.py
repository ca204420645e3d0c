"""Our own motion from images alone: by day, by night, from inside a turn, and with no camera file.

scripts/benchmark egomotion DATA [cost]     DATA holds drives/, dashcams/ and models/; writes dashcam_speeds.png
"""

import csv
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from benchmarks.clips import clips_in, default_model, figures
from benchmarks.darken import Night, darken
from benchmarks.score import RATE
from trackers_ros.detection.models import load_detector
from trackers_ros.egomotion.estimator import EgoMotionEstimator
from trackers_ros.geometry.picture import Picture
from trackers_ros.io import read_camera, read_frames
from trackers_ros.memory import keep_freed_images
from trackers_ros.parameters import Parameters

NIGHTS = {
    "Night": Night(),
    "Darker, fewer bits": Night(0.5, 0.04, 50, 2.0, 0.02, 30),
    "Lighter, noisier": Night(0.2, 0.1, 100, 3.0, 0.05, 10),
}
COLUMNS = ("speed_error_percent", "yaw_rate_rms_degrees", "valid_percent", "wrong_but_valid_percent")
COLUMNS += ("speed_inside_95_percent",)


def row(name, clips, model):
    scores = figures(clips, model)
    print(f"| {name} |", *(f"{scores['ego_' + column]:.2f} |" for column in COLUMNS), flush=True)


def cut(clip, first, folder):
    """The clip from frame `first` on."""
    (folder / "frames").mkdir(parents=True)
    (folder / "truth").mkdir()
    shutil.copy(clip / "camera.yaml", folder)
    for path in sorted((clip / "frames").iterdir())[first:]:
        (folder / "frames" / path.name).symlink_to(path.resolve())
    np.savetxt(folder / "truth/poses.txt", np.loadtxt(clip / "truth/poses.txt")[first:])
    return folder


def run(*words):
    subprocess.run(["trackers-ros", *map(str, words)], check=True, capture_output=True)


def ego_table(folder):
    with (folder / "ego.csv").open() as file:
        rows = list(csv.DictReader(file))
    return np.array([[float(row[name]) for row in rows] for name in ("time", "speed", "var_speed", "valid")])


def without_a_camera_file(clip, model, folder):
    camera, places = read_camera(clip / "camera.yaml"), np.loadtxt(clip / "truth/poses.txt")[:, 3::4]
    given = clip / "frames", "--fps", RATE, "--set", f"mount.height={camera.mount.height}"
    run("calibrate", *given, "--output", folder / "camera.yaml")
    run("track", *given, "--set", f"detector.model={model}", "--no-video", "--output", folder / "results")
    learned, truth = read_camera(folder / "camera.yaml"), np.linalg.norm(np.diff(places, axis=0), axis=1) * RATE
    misses = np.abs(ego_table(folder / "results")[1, -3 * RATE :] - truth[-3 * RATE :])
    print(f"Focal length {learned.focal_x:.1f} px ± {learned.focal_deviation:.1%}, against {camera.focal_x:.1f}")
    print(f"Speed error over the last 3 s: {misses.sum() / truth[-3 * RATE :].sum():.1%}")


def cost(clips, model):
    """Frame by frame in turn with the network, as `track` sets that up."""
    keep_freed_images()
    network, seconds = load_detector(Parameters().updated({"detector.model": str(model)}).detector), []
    for clip in clips:
        camera = read_camera(clip / "camera.yaml")
        estimator = EgoMotionEstimator(camera, camera.mount, 1.1)
        for frame in read_frames(clip / "frames", RATE):
            start, found, middle = time.perf_counter(), network(frame.image), time.perf_counter()
            estimator.update(frame.time, Picture(frame.image), None, found.boxes[found.scores > 0.4])
            seconds.append((time.perf_counter() - middle, middle - start))
    ours, theirs = np.mean(seconds, axis=0) * 1e3
    print(f"Own motion takes {ours:.1f} ms a frame, which is {ours / theirs:.2f} of the network's {theirs:.1f} ms")


def plot_dashcams(videos, model, folder):
    run("track", *videos, "--set", f"detector.model={model}", "--no-video", "--output", folder)
    figure, panels = plt.subplots((len(videos) + 3) // 4, 4, figsize=(16, 12), layout="constrained")
    for video, panel in zip(videos, panels.flat, strict=False):
        times, speeds, variances, valid = ego_table(folder / video.stem)
        panel.fill_between(times, speeds - 2 * variances**0.5, speeds + 2 * variances**0.5, alpha=0.2)
        panel.plot(times, speeds, times[valid > 0], speeds[valid > 0], "g.")
        panel.set(title=video.stem, ylim=(-5, 35))
    figure.suptitle("Own speed in m/s over seconds, with two deviations; dots are valid")
    figure.savefig("dashcam_speeds.png")


def main(data, only_cost=""):
    data, model = Path(data), default_model(Path(data) / "drives")
    clips = [clip for clip in clips_in(data / "drives") if (clip / "truth/poses.txt").exists()]
    turn = data / "drives" / "kitti-turn"
    cost(clips, model)
    if only_cost:
        return
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        print("| Clips |", *(f"{column} |" for column in COLUMNS))
        row("Day", clips, model)
        for name, kind in NIGHTS.items():
            for clip in clips:
                darken(clip, folder / name / clip.name, kind)
            row(name, clips_in(folder / name), model)
        row("From inside the turn", [cut(turn, first, folder / f"cut-{first}") for first in range(10, 101, 10)], model)
        without_a_camera_file(turn, model, folder)
        plot_dashcams(sorted((data / "dashcams").glob("*.mp4")), model, folder / "dashcams")


if __name__ == "__main__":
    main(*sys.argv[1:])
