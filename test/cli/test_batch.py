"""`track` on many recordings."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import cv2
import numpy as np
import pytest

from benchmarks.refusals import COMMAND
from support.files import RENDERED_CAMERA, rows
from trackers_ros.cli import batch
from trackers_ros.cli.batch import folder_names
from trackers_ros.cli.job import Job
from trackers_ros.cli.main import main

OPTIONS = ["--output=out", "--fps=10", "--no-video", "--set=detector.kind=background", "--set=mount.fixed=true"]
IMAGE = cv2.imencode(".png", np.random.default_rng(0).integers(0, 255, (54, 96, 3), np.uint8))[1].tobytes()


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def recording(name, frames=3):
    Path(name).mkdir(parents=True)
    Path(name, "0.png").write_bytes(IMAGE)
    for index in range(1, frames):
        os.link(Path(name, "0.png"), Path(name, f"{index}.png"))
    return name


def record(folder):
    return json.loads(Path("out", folder, "run.json").read_text())


def test_bad_recordings_do_not_stop_the_rest_and_a_second_run_tries_only_them(monkeypatch, capsys):
    started = []

    class Crashing(Job):
        def __init__(self, arguments, *others):
            super().__init__(arguments, *others)
            started.append(str(arguments.input))
            if started[-1] == "fatal":
                self._process.kill()

    monkeypatch.setattr(batch, "Job", Crashing)
    monkeypatch.setattr(cv2, "getNumberOfCPUs", lambda: 12)
    inputs = [recording("fatal"), "absent.mp4", recording("a/frames"), recording("b/frames", 5)]
    assert main(["track", *inputs, "--jobs=3", *OPTIONS]) == 2
    printed, said = capsys.readouterr()
    assert "2 tracked, 0 skipped as done, 2 failed" in printed and "b/frames: 5 frames" in printed
    assert "fatal: error: its process crashed (Killed)" in said and "absent.mp4 does not exist" in said
    assert "a/frames: warning: there is no camera file" in said and "Traceback" not in said
    assert [len(rows(f"out/{name}-frames/ego.csv")) for name in "ab"] == [3, 5]
    assert record("a-frames")["parameters"]["detector.threads"] == 2  # half of a third of the cores

    started.clear()
    assert main(["track", inputs[0], *inputs[2:], *OPTIONS]) == 2
    assert started == ["fatal"] and "0 tracked, 2 skipped as done, 1 failed" in capsys.readouterr().out


def interrupted():
    Path("out/clip/run.json").write_text(json.dumps(record("clip") | {"complete": False}))


CHANGES = {
    "an option": lambda: ["--detect-every=2"],
    "a parameter": lambda: ["--set=tracker.max_coast=1"],
    "a new frame": lambda: os.link("clip/0.png", "clip/3.png"),
    "a frame's time": lambda: os.utime("clip/0.png", (1, 1)),
    "the camera file": lambda: os.utime("camera.yaml", (1, 1)),
    "a lost table": lambda: os.remove("out/clip/ego.csv"),
    "a cut record": lambda: os.truncate("out/clip/run.json", 40),
    "an interrupted run": interrupted,
}


@pytest.mark.parametrize("change", CHANGES)
def test_what_has_changed_is_done_again(monkeypatch, change):
    class Started(Exception):
        pass

    def start(*_):
        raise Started

    monkeypatch.setattr(batch, "Job", start)
    Path("camera.yaml").write_bytes(RENDERED_CAMERA.read_bytes())
    words = ["track", recording("clip"), "--camera=camera.yaml", *OPTIONS]
    assert main([*words, "--output=out/clip"]) == 0
    assert main([*words, "--jobs=2"]) == 0
    with pytest.raises(Started):
        main([*words, "--jobs=2", *(CHANGES[change]() or [])])


def test_ctrl_c_ends_all_jobs_quietly_and_starts_no_more():
    words = [*COMMAND, "track", *(recording(name, 5000) for name in "ab"), recording("c"), "--jobs=2", *OPTIONS]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, start_new_session=True) as process:
        while not all(Path("out", name, "ego.csv").exists() for name in "ab"):
            assert process.poll() is None
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        said = process.communicate(timeout=60)[0].decode()
    assert process.returncode == 130 and "3 unfinished" in said and "Traceback" not in said and "error" not in said
    assert sorted(os.listdir("out")) == ["a", "b"]
    for name in "ab":
        assert not record(name)["complete"] and 0 < record(name)["frames"] == len(rows(f"out/{name}/ego.csv"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        *(([f"--{name}=x.csv", "a", "b"], f"--{name} belongs to one") for name in ("detections", "odometry", "plan")),
        (["--jobs=2"], "nothing to track"),
        (["a", "--jobs=0"], "--jobs"),
        (["a", "b", "--camera=absent.yaml"], "camera file absent.yaml"),
    ],
)
def test_what_is_wrong_for_all_is_said_once(capsys, arguments, words):
    assert main(["track", *arguments, *OPTIONS]) == 2
    [message] = capsys.readouterr().err.splitlines()
    assert words in message and not Path("out").exists()


@pytest.mark.parametrize(
    ("recordings", "names"),
    [
        (["x/a.mp4", "y/b.bag"], ["a", "b"]),
        (["a.mp4", "a.avi"], ["a.mp4", "a.avi"]),
        (["mon/front/a.mp4", "tue/front/a.mp4", "tue/rear/a.mp4"], ["mon-front-a", "tue-front-a", "rear-a"]),
        (["a.mp4", "x/../a.mp4"], ["a"]),
        (["...mp4"], ["...mp4"]),
    ],
)
def test_the_folders_names(recordings, names):
    assert list(folder_names([Path(each) for each in recordings]).values()) == names


def test_names_that_differ_only_in_case_get_folders_that_differ_in_more():
    assert len({name.lower() for name in folder_names([Path("a.mp4"), Path("A.mp4")]).values()}) == 2
