"""What is left when a run cannot finish, and what is refused before it starts."""

import json
import pickle
import resource
import signal
import subprocess
import time
from pathlib import Path

import pytest

from benchmarks.refusals import CASES, COMMAND, refuse
from support.files import RENDERED_CAMERA, rows
from trackers_ros.cli.main import main


@pytest.fixture
def track(tmp_path):
    boxes = "".join(f'{frame},"=HYPERLINK(1)",0.9,440,262,510,325\n' for frame in range(30_000))
    (tmp_path / "d.csv").write_text("frame,class,score,left,top,right,bottom\n" + boxes)
    return [*COMMAND, "track", "--detections", tmp_path / "d.csv", "--camera", RENDERED_CAMERA, "--output", tmp_path]


def check_rows(folder):
    tracks, ego = rows(folder / "tracks.csv"), rows(folder / "ego.csv")
    assert len(tracks) == len(ego) == json.loads((folder / "run.json").read_text())["frames"] > 0
    assert all(None not in row.values() and row["class"] == "unknown" for row in tracks)  # and so no formula


@pytest.mark.parametrize("options", [[], ["--smooth"]])
def test_ctrl_c_keeps_the_rows_so_far(track, tmp_path, options):
    with subprocess.Popen([*track, *options], stderr=subprocess.PIPE, text=True) as process:
        while not (tmp_path / "ego.csv").exists():
            assert process.poll() is None
            time.sleep(0.05)
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[1]
    assert process.returncode == 130 and "Traceback" not in said
    check_rows(tmp_path)


def test_a_full_disk_leaves_whole_rows(track, tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    done = subprocess.run(track, capture_output=True, text=True, preexec_fn=small_disk)
    assert done.returncode == 2 and "frames are kept" in done.stderr and "Traceback" not in done.stderr
    check_rows(tmp_path)


@pytest.mark.parametrize("case", CASES)
def test_the_limits_are_refused_within_a_gigabyte(tmp_path, case):
    done, _ = refuse(case, tmp_path)
    assert done.returncode == 2 and "over the limit of" in done.stderr and "Traceback" not in done.stderr


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_model_is_never_unpickled(tmp_path, capsys):
    pytest.importorskip("onnx")
    (tmp_path / "model.pt").write_bytes(pickle.dumps(Trap(tmp_path / "unpickled")))
    (tmp_path / "0.pgm").write_bytes(b"P5 64 48 255 " + bytes(64 * 48))
    assert (
        main(["track", str(tmp_path), "--set", f"detector.model={tmp_path}/model.pt", "--output", str(tmp_path)]) == 2
    )
    assert "export a YOLOX or Ultralytics model to ONNX" in capsys.readouterr().err
    assert not (tmp_path / "unpickled").exists()
