"""How soon input beyond each stated limit is refused, by a process whose address space is capped at 1 GB.

scripts/benchmark refusals
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image

COMMAND = [sys.executable, "-c", "import sys; from trackers_ros.cli.main import main; sys.exit(main())"]
CAMERA = Path(__file__).resolve().parents[1] / "config" / "rendered_camera.yaml"


def image(folder):
    Image.new("1", (20_000, 20_000)).save(folder / "0.png")
    return [folder]


def video(folder):
    (folder / "v.y4m").write_bytes(b"YUV4MPEG2 W9000 H8000 F10:1 Cmono\nFRAME\n")
    return [folder / "v.y4m"]


def boxes(folder):
    (folder / "d.csv").write_text("frame,class,score,left,top,right,bottom\n" + "0,car,0.9,1,2,30,40\n" * 1_000_000)
    return ["--detections", folder / "d.csv", "--camera", CAMERA]


def camera_file(folder):
    (folder / "d.csv").write_text("frame,class,score,left,top,right,bottom\n")
    with (folder / "c.yaml").open("wb") as file:
        file.truncate(2 * 10**9)
    return ["--detections", folder / "d.csv", "--camera", folder / "c.yaml"]


def table(folder):
    with (folder / "d.csv").open("wb") as file:
        file.truncate(5 * 10**9)
    return ["--detections", folder / "d.csv", "--camera", CAMERA]


def yaml_values(folder):
    (folder / "p.yaml").write_text("map: [" + "512.25, " * 1_100_000 + "]")
    return ["--config", folder / "p.yaml"]


CASES = {make.__name__: make for make in (image, video, boxes, camera_file, table, yaml_values)}


def refuse(case, folder):
    """The finished process, and its seconds."""
    words, start = [*COMMAND, "track", *CASES[case](folder), "--output", folder / "results"], time.perf_counter()
    done = subprocess.run(
        words, capture_output=True, text=True, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
    )
    return done, time.perf_counter() - start


if __name__ == "__main__":
    for name in CASES:
        with tempfile.TemporaryDirectory() as scratch:
            result, seconds = refuse(name, Path(scratch))
        print(f"{name}: {seconds:.2f} s, status {result.returncode}, {result.stderr.strip().splitlines()[-1]}")
