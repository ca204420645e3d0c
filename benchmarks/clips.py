"""Runs `trackers-ros track` on a folder of clips, as a user would."""

import os
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.score import RATE, score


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
    common = ["--camera", clip / "camera.yaml", "--fps", RATE, "--output", output]
    return [str(word) for word in ["trackers-ros", "track", *source, *common, *options]]


def track_all(clips, results, model=None, options=()):
    def track(clip):
        words = command(clip, Path(results) / clip.name, model, ["--no-video", *options])
        done = subprocess.run(words, capture_output=True, text=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
        if done.returncode:
            raise RuntimeError(done.stderr)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(track, clips[::-1]))


def figures(clips, model=None, options=()):
    with tempfile.TemporaryDirectory() as results:
        track_all(clips, results, model, options)
        return score(results, clips)
