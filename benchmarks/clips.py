"""Runs `trackers-ros track` on a folder of clips, as a user would."""

import os
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.score import RATE, score

RATES = {"robots": 14, "roadside": 7}
"""Frames a second, by the clip's folder, where they are not KITTI's."""
ROBOT = ["--config", Path(__file__).resolve().parents[1] / "config" / "robot.yaml", "--set", "mount.height=0.98"]


def clips_in(folder):
    clips = sorted(path.parent for path in Path(folder).glob("*/camera.yaml"))
    if not clips:
        raise SystemExit(f"{folder} holds no clips: folders with a camera.yaml")
    return clips


def default_model(folder):
    return Path(folder).resolve().parent / "models" / "yolox_nano.onnx"


def command(clip, output, model, options=()):
    """From images alone where the clip has them, else from its detections and odometry."""
    if (clip / "frames").is_dir():
        source = [clip / "frames", "--set", f"detector.model={model}"]
    else:
        source = ["--detections", clip / "detections.csv", "--odometry", clip / "odometry.csv"]
    common = ["--camera", clip / "camera.yaml", "--fps", RATES.get(clip.parent.name, RATE), "--output", output]
    common += ROBOT if clip.parent.name == "robots" else []
    return [str(word) for word in ["trackers-ros", "track", *source, *common, *options]]


def track_all(clips, results, model=None, options=(), program=("trackers-ros",)):
    def track(clip):
        words = [*program, *command(clip, Path(results) / clip.name, model, ["--no-video", *options])[1:]]
        done = subprocess.run(words, capture_output=True, text=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
        if done.returncode:
            raise RuntimeError(done.stderr)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(track, clips[::-1]))


def figures(clips, model=None, options=()):
    with tempfile.TemporaryDirectory() as results:
        track_all(clips, results, model, options)
        return score(results, clips)
