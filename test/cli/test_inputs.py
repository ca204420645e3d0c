"""What `track` makes of boxes in other units, and of a live camera."""

import json
import signal
import subprocess

import pytest

from benchmarks.refusals import COMMAND
from support.cameras import PASSWORD, HttpCamera, wait
from support.files import RENDERED_CAMERA, rows
from trackers_ros.cli.main import main


def track(folder, line):
    (folder / "d.csv").write_text(
        "frame,class,score,left,top,right,bottom\n" + "".join(f"{i},{line}\n" for i in range(9))
    )
    words = ["track", "--detections", folder / "d.csv", "--camera", RENDERED_CAMERA, "--output", folder]
    assert main(list(map(str, words))) == 0
    return rows(folder / "tracks.csv")


def test_fractions_and_class_numbers_give_the_tracks_of_pixels_and_names(tmp_path):
    clean = track(tmp_path, "car,0.9,432,270,528,337.5")
    assert clean and track(tmp_path, "2,0.9,0.45,0.5,0.55,0.625") == clean


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("car,0.009,432,270,528,337", "too weak to start a track"),
        ("car,0.9,432,270,96,67", "a corner and a size"),
        ("car,0.9,1296,810,1584,1011", "outside the image of 960x540"),
        ("car,0.9,432,100,528,167", "above the horizon"),
        ("14,0.9,432,270,528,337", "9 of 9 boxes are no road users"),
    ],
)
def test_boxes_that_come_to_nothing_are_said_once(tmp_path, capsys, line, words):
    track(tmp_path, line)
    assert capsys.readouterr().err.count(words) == 1


def test_a_live_camera_is_tracked_until_ctrl_c_and_its_password_is_kept_nowhere(tmp_path):
    camera, results = HttpCamera(tmp_path), tmp_path / "results"
    settings = "mount.fixed=true", "mount.pitch=0.3", "detector.kind=background", f"player.input={camera.address}"
    words = [*COMMAND, "track", camera.address, "--output", results, *(f"--set={each}" for each in settings)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            wait(lambda: process.poll() or ((results / "ego.csv").exists() and len(rows(results / "ego.csv")) > 5))
        finally:
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=60)[0]
            camera.stop()
    record = (results / "run.json").read_text()
    assert process.returncode == 0 and json.loads(record)["frames"] > 5 and "127.0.0.1" in record
    assert PASSWORD.partition("@")[0] not in said + record


@pytest.mark.parametrize("words", [["track", "--smooth"], ["track", "--jobs", "1"], ["calibrate"]])
def test_what_needs_an_end_refuses_a_live_camera(tmp_path, capsys, words):
    camera = HttpCamera(tmp_path)
    status = main([*words, camera.address, "--output", str(tmp_path / "new")])
    camera.stop()
    assert status == 2 and "live camera" in capsys.readouterr().err
