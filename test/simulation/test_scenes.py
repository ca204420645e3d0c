import json

import numpy as np
import pytest

from support.files import ROOT, rows
from support.worlds import PERSON, track_of
from trackers_ros.cli.main import main
from trackers_ros.geometry import Camera
from trackers_ros.geometry.mount import Mount
from trackers_ros.io import read_camera, read_parameters
from trackers_ros.pipeline import Pipeline
from trackers_ros.simulation.drive import rendered_frames
from trackers_ros.simulation.scene_file import read_scene
from trackers_ros.simulation.world import Actor, Manoeuvre, World

SCENE = """
duration: 5
rate: 10
camera: {width: 800, height: 450, focal_length: 620}
mount: {height: 1.6, pitch: 0.05, yaw: -0.03, roll: 0.02}
ego: {speed: 12}
actors: [{x: 54.1, length: 4}]
"""


def test_a_scene_is_simulated_tracked_and_calibrated(tmp_path, monkeypatch, capsys):
    pytest.importorskip("av")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.yaml").write_text(SCENE)
    assert main(["simulate", "mine.yaml", "--output", "clip", "--video"]) == 0
    assert json.loads((tmp_path / "clip/truth/impact.json").read_text())["time"] == pytest.approx(4.2, abs=0.02)
    assert main(capsys.readouterr().out.split("trackers-ros")[1].split()) == 0
    ours, truth = (
        next(r for r in rows(f) if r["frame"] == "25") for f in ("results/tracks.csv", "clip/truth/tracks.csv")
    )
    assert float(ours["x"]) == pytest.approx(float(truth["x"]), rel=0.08)
    assert any(row["level"] == "warning" for row in rows("results/collisions.csv"))

    options = [
        "clip/video.mp4",
        "--set",
        f"camera.field_of_view={2 * np.arctan(400 / 620)}",
        "--odometry",
        "clip/odometry.csv",
    ]
    assert main(["calibrate", *options, "--output", "new.yaml"]) == 0
    mount = read_camera("new.yaml").mount
    assert mount.height == pytest.approx(1.6, rel=0.03)
    assert (mount.pitch, mount.yaw, mount.roll) == pytest.approx((0.05, -0.03, 0.02), abs=0.006)
    assert main(["calibrate", *options, "--output", "new.yaml"]) == 2


def test_standing_still_calibrates_nothing(tmp_path, monkeypatch, capsys):
    pytest.importorskip("av")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "still.yaml").write_text("duration: 1\ncamera: {width: 320, height: 240, focal_length: 300}")
    assert main(["simulate", "still.yaml", "--video"]) == 0
    assert main(["calibrate", "simulated/video.mp4"]) == 2
    assert "too little driving" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("durration: 3", "durration is unknown; the nearest name is duration"),
        ("actors: [{x: 9}, {speed: fast}]", "actors[1].speed must be a number"),
        ("actors: [{class: dragon}]", "actors[0].class must be one of"),
        ("actors: {x: 9}", "actors must be a list"),
        ("ego: {manoeuvres: [{start: -1}]}", "ego.manoeuvres[0].start"),
        ("ego: 12", "ego must hold"),
        ("mount: {height: 0}", "mount.height"),
        ("noise: {misses: 2}", "noise.misses"),
        ("actors: [{x: 1}]", "touches our vehicle"),
    ],
)
def test_an_invalid_scene_names_its_field(tmp_path, capsys, text, words):
    (tmp_path / "bad.yaml").write_text(text)
    assert main(["simulate", str(tmp_path / "bad.yaml"), "--output", str(tmp_path / "out")]) == 2
    assert words in capsys.readouterr().err


def test_the_truth_of_a_braking_lead_has_its_closed_form():
    world = read_scene("braking_lead")
    gap = 33.85 - world.actors[0].size[0] / 2 - 1.7
    assert world.first_impact() == pytest.approx(3 + np.sqrt(2 * gap / 2.94), abs=0.011)


def test_a_small_robot_tracks_people_while_it_drives_and_turns_on_the_spot():
    script = Manoeuvre(2, -2), Manoeuvre(3, yaw_rate=0.6), Manoeuvre(6)
    people = Actor(7, 1, **PERSON), Actor(4.5, 5.5, np.pi, 0.5, **PERSON), Actor(6, -2, np.pi / 2, 0.8, **PERSON)
    world = World(
        Camera(640, 480, 420, 420, 319.5, 239.5), Mount(0.4), Actor(speed=1, manoeuvres=script), people, 7, 15
    )
    parameters = read_parameters(ROOT / "config" / "robot.yaml").updated({"mount.height": 0.4})
    scenes = list(Pipeline(world.camera, parameters).run(rendered_frames(world)))
    assert np.mean([scene.ego.speed for scene in scenes[5:30]]) == pytest.approx(1, abs=0.05)
    assert (scenes[70].ego.speed, scenes[70].ego.yaw_rate) == pytest.approx((0, 0.6), abs=0.03)
    assert scenes[-1].ego.pose.yaw == pytest.approx(1.8, abs=0.05)
    for person, frame in ((people[0], 28), (people[0], 55), (people[2], 28), (people[1], 85), (people[1], 104)):
        track, position, velocity = track_of(world, person, scenes[frame])
        assert np.linalg.norm(track.position - position) < 0.1 * np.linalg.norm(position)
        assert np.linalg.norm(track.velocity - velocity) < 0.4
