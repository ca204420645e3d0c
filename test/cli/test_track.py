import json

import cv2
import numpy as np
import pytest

from support.files import RENDERED_CAMERA, rows, write_detections
from trackers_ros.cli.main import main
from trackers_ros.io import read_frames
from trackers_ros.pipeline import Pipeline

TABLES = ("tracks.csv", "ego.csv", "collisions.csv")
CAMERA = ["--camera", str(RENDERED_CAMERA)]
BOXES = ["--detections", "detections.csv", "--odometry", "odometry.csv", *CAMERA]


@pytest.fixture(scope="module")
def files(tmp_path_factory, drive):
    folder, (world, frames) = tmp_path_factory.mktemp("clip"), drive
    (folder / "frames").mkdir()
    odometry = ["time,speed,yaw_rate"]
    for index, frame in enumerate(frames[:62]):
        cv2.imwrite(str(folder / "frames" / f"{index}.bmp"), frame.image)
        odometry.append(f"{frame.time},{world.ego.odometry(frame.time - 0.1, frame.time).speed},0")
    write_detections(folder, frames[:62])
    (folder / "odometry.csv").write_text("\n".join(odometry))
    return folder


@pytest.fixture
def track(files, tmp_path, monkeypatch):
    monkeypatch.chdir(files)

    def run(*arguments, name="results", status=0):
        assert main(["track", "--output", str(tmp_path / name), *arguments]) == status
        return tmp_path / name

    return run


def test_frames_in_and_every_file_out(track, drive):
    pytest.importorskip("av")
    output, (world, frames) = track("frames", "--fps", "10", "--detections", "detections.csv", *CAMERA), drive
    tracks, ego, collisions = (rows(output / name) for name in TABLES)
    assert ",".join(tracks[0]).startswith(
        "frame,time,id,class,score,status,left,top,right,bottom,x,y,yaw,vx,vy,length,width,height,"
        "var_x,cov_xy,var_y,var_vx,cov_vxvy,var_vy"
    )
    assert (
        ",".join(ego[0])
        == "frame,time,x,y,yaw,speed,yaw_rate,pitch,valid,mount_yaw,lateral_speed,var_speed,output_valid,reason"
    )
    assert ",".join(collisions[0]).startswith("frame,time,id,probability,time_to_collision,level")
    assert [int(row["frame"]) for row in ego] == list(range(62))
    assert (float(ego[30]["speed"]), ego[30]["valid"]) == (pytest.approx(14, rel=0.02), "1")
    [lead] = [row for row in tracks if row["frame"] == "30" and abs(float(row["y"])) < 1]
    assert (float(lead["x"]), float(lead["vx"])) == pytest.approx((27, 14), rel=0.1)
    warnings = [row for row in collisions if row["level"] == "warning"]
    assert {row["id"] for row in warnings} == {lead["id"]}
    assert 4 < float(warnings[0]["time"]) < 5.75
    run = json.loads((output / "run.json").read_text())
    assert (run["format_version"], run["frames"], run["complete"], run["parameters"]["tracker.filter"]) == (
        1,
        62,
        True,
        "cu",
    )

    pictures = [frame.image for frame in read_frames(output / "annotated.mp4")]
    assert len(pictures) == 62 and pictures[0].shape[1] > world.camera.width

    def red(picture):
        return ((picture[..., 2] > 220) & (picture[..., :2] < 90).all(axis=-1))[:40].sum()

    assert red(pictures[30]) == 0 < 2000 < red(pictures[int(warnings[0]["frame"])])

    scenes = list(Pipeline(world.camera).run(frames[:31]))
    assert float(lead["x"]) == pytest.approx(
        next(t for t in scenes[30].tracks if t.id == int(lead["id"])).position[0], abs=1e-3
    )


def test_it_is_repeatable_and_causal(track, files, tmp_path):
    whole, again = track(*BOXES), track(*BOXES, name="again")
    assert all((whole / name).read_bytes() == (again / name).read_bytes() for name in TABLES)
    header, *lines = (files / "detections.csv").read_text().splitlines()
    (tmp_path / "start.csv").write_text("\n".join([header] + [line for line in lines if int(line.split(",")[0]) < 30]))
    start = track(*BOXES, "--detections", str(tmp_path / "start.csv"), name="start")
    early = [[row for row in rows(each / "tracks.csv") if int(row["frame"]) < 30] for each in (whole, start)]
    assert early[0] == early[1] != []


@pytest.mark.parametrize("option", [["--smooth"], ["--smooth-lag", "1"]])
def test_smoothing_sees_the_braking_sooner(track, option):
    def lead_speed(output):
        return next(
            float(r["vx"]) for r in rows(output / "tracks.csv") if r["frame"] == "50" and abs(float(r["y"])) < 1
        )

    assert abs(lead_speed(track(*BOXES, *option)) - 8.5) < 0.5 * abs(lead_speed(track(*BOXES, name="causal")) - 8.5)


def test_between_detections_tracks_coast(track):
    tracks = rows(track(*BOXES, "--detect-every", "3") / "tracks.csv")
    assert {int(row["frame"]) % 3 for row in tracks if row["status"] == "tracked"} == {0}
    assert {int(row["frame"]) for row in tracks} == set(range(62))


def test_what_is_assumed_is_said(track, capsys):
    track("frames", "--detections", "detections.csv", "--no-video")
    said = capsys.readouterr().err
    assert all(words in said for words in ("field of view of 60°", "approximate", "1.3 m above", "10 frames a second"))
    output = track("--detections", "detections.csv", *CAMERA, name="still")
    assert "taken to stand still" in capsys.readouterr().err
    assert {float(row["speed"]) for row in rows(output / "ego.csv")} == {0}


def test_a_fixed_camera_has_no_motion_and_no_collisions(track):
    output = track(*BOXES, "--set", "mount.fixed=true")
    assert {row["x"] for row in rows(output / "ego.csv")} == {"0.00000"}
    assert (output / "collisions.csv").read_text().count("\n") == 1


def test_earlier_results_are_kept(track):
    earlier = (track(*BOXES) / "tracks.csv").read_bytes()
    assert (track(*BOXES, "--detect-every", "2") / "earlier-1" / "tracks.csv").read_bytes() == earlier


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "nothing to track"),
        (["absent.mp4"], "absent.mp4 does not exist"),
        (["."], "did you mean frames"),
        (["frames", "--camera", "absent.yaml"], "camera file absent.yaml"),
        (["frames", "--camera", "frames/0.bmp"], "camera file frames/0.bmp"),
        (["frames", "--fps", "10", *CAMERA, "--set", "detector.model=absent.onnx"], "model absent.onnx"),
        (["frames", "--set", "mount.heigth=1"], "unknown parameter mount.heigth"),
        (["frames", "--set", "mount.height"], "NAME=VALUE"),
        (["frames", "--config", "absent.yaml"], "parameter file absent.yaml"),
        (["frames", "--fps", "0"], "frame rate"),
        (["frames", "--detect-every", "0"], "--detect-every"),
        (["frames", "--smooth-lag", "-1"], "--smooth-lag"),
        (["--detections", "detections.csv"], "--camera"),
        (["--detections", "odometry.csv", *CAMERA], "no column frame"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(track, capsys, arguments, words):
    output = track(*arguments, status=2)
    [message] = capsys.readouterr().err.splitlines()
    assert words in message
    assert not output.exists()


def test_real_drives_from_images_alone(data, yolox, tmp_path):
    clip = data / "drives" / "kitti-queue"
    options = ["--camera", str(clip / "camera.yaml"), "--fps", "10", "--no-video", "--set", f"detector.model={yolox}"]
    assert main(["track", str(clip / "frames"), "--output", str(tmp_path), *options]) == 0
    gaps = [float(row["gap"]) for row in rows(clip / "truth" / "lead.csv")]
    leads = [r for r in rows(tmp_path / "tracks.csv") if abs(float(r["y"])) < 1 and 0 < float(r["x"]) < 13]
    errors = [(float(r["x"]) - float(r["length"]) / 2) / gaps[int(r["frame"])] - 1 for r in leads]
    assert len(errors) >= 75 and np.abs(errors).mean() < 0.06
    assert abs(float(rows(tmp_path / "ego.csv")[-1]["speed"])) < 0.1
    assert not any(row["level"] == "warning" for row in rows(tmp_path / "collisions.csv"))
