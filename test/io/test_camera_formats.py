from dataclasses import replace
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from support.worlds import confirmed_ids, scenes_of, street, track_of
from trackers_ros.errors import InputError
from trackers_ros.geometry import Camera
from trackers_ros.io import read_camera
from trackers_ros.io.calibration import camera_from_info
from trackers_ros.parameters.settings import MountParameters
from trackers_ros.simulation.world import Actor

CAMERA = Camera(640, 480, 500.5, 501, 320.25, 240, "plumb_bob", (-0.2, 0.05, 0.001, 0.002, 0))
INI = """# oST version 5.0 parameters
[image]
width
640
height
480
[left]
camera matrix
500.5 0 320.25
0 501 240
0 0 1
distortion
-0.2 0.05 0.001 0.002 0
projection
450 0 321 0
0 470 241 0
0 0 1 0
"""
KALIBR = """cam0:
  camera_model: pinhole
  distortion_model: radtan
  distortion_coeffs: [-0.2, 0.05, 0.001, 0.002]
  intrinsics: [500.5, 501, 320.25, 240]
  resolution: [640, 480]
"""
KITTI = "P0: 1 0 1 0 0 1 1 0 0 0 1 0\nP2: 7.2e+02 0 610 44.8 0 7.2e+02 173 0.2 0 0 1 0.003\n"


def by_opencv(path, names=("camera_matrix", "distortion_coefficients"), **more):
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    for key, value in dict(zip(names, (CAMERA.matrix, np.array([CAMERA.distortion])), strict=True), **more).items():
        storage.write(key, value)
    storage.release()
    return path.read_text()


@pytest.mark.parametrize("saved", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", ["ini", "kalibr", "yml", "xml"])
def test_each_format_however_it_was_saved(tmp_path, form, saved, caplog):
    text = {"ini": INI, "kalibr": KALIBR}.get(form) or by_opencv(
        tmp_path / f"c.{form}", image_width=640, image_height=480
    )
    (tmp_path / "camera").write_text("\n" + text.replace("\n", " \n"), saved, newline="\r\n")
    assert read_camera(tmp_path / "camera") == CAMERA
    assert not caplog.text


def test_a_file_without_a_size_takes_the_images(tmp_path, caplog):
    by_opencv(tmp_path / "c.yml", ("cameraMatrix", "distCoeffs"))
    (tmp_path / "k.txt").write_text(KITTI)
    assert read_camera(tmp_path / "c.yml", size=(640, 480)) == CAMERA
    assert read_camera(tmp_path / "k.txt", size=(1224, 370)) == Camera(1224, 370, 720, 720, 610, 173)
    assert not caplog.text
    assert read_camera(tmp_path / "k.txt", size=(621, 188)).focal_x == 360
    assert "1242x375 is assumed" in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (INI.replace("0 501 240\n", ""), "holds 6 numbers"),
        (INI.replace("500.5", "500,5"), "a point for decimals"),
        (KALIBR.replace("pinhole", "omni"), "omni-radtan is not supported"),
        (KALIBR.replace("[500.5, ", "["), "intrinsics"),
        (KITTI.replace(" 0.003", ""), "P2 holds 11 numbers"),
        ("<opencv_storage><camera_matrix>", "not valid XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "DOCTYPE"),
        (
            "a: &a [1, 1]\n" + "".join(f"a{'b' * n}b: &a{'b' * n}b [*a{'b' * n}, *a{'b' * n}]\n" for n in range(40)),
            "limit",
        ),
        ("mount: &loop {mount: *loop}", "limit"),
        ("#" * 10_000_001, "limit of 10 MB"),
    ],
    ids=range(10),
)
def test_what_is_refused(tmp_path, text, words):
    (tmp_path / "camera").write_text(text)
    with pytest.raises(InputError, match=words):
        read_camera(tmp_path / "camera")


@pytest.mark.parametrize(
    ("name", "width", "focal", "model", "doubt"),
    [
        ("kalibr.yaml", 1280, 863.728, "plumb_bob", ""),
        ("kitti.txt", 1242, 721.538, "plumb_bob", "does not state the image's size"),
        ("opencv-without-header.yml", 640, 535.916, "plumb_bob", ""),
        ("opencv.xml", 640, 243.401, "plumb_bob", "reprojection error is 3.1"),
        ("ros-equidistant.yaml", 720, 346.687, "equidistant", ""),
        ("ros-fisheye-mislabelled.yaml", 800, 290.05, "equidistant", "as a fisheye has"),
        ("ros.ini", 640, 369.345, "plumb_bob", ""),
        ("ros.txt", 1920, 1588.053, "plumb_bob", ""),
        ("ros.yaml", 1920, 1588.053, "plumb_bob", ""),
    ],
)
def test_real_files(data, caplog, name, width, focal, model, doubt):
    camera = read_camera(data / "calibrations" / name)
    assert (camera.width, round(camera.focal_x, 3), camera.distortion_model) == (width, focal, model)
    assert doubt in caplog.text if doubt else not caplog.text
    pixels = np.random.default_rng(0).random((500, 2)) * (camera.width, camera.height)
    np.testing.assert_allclose(camera.pixels(camera.rays(pixels)), pixels, atol=0.5)
    world = replace(street(Actor(30, 3), duration=2), camera=replace(camera, mount=MountParameters(height=1.3)))
    scenes = scenes_of(world)
    track, position, _ = track_of(world, world.actors[0], scenes[-1])
    assert len(confirmed_ids(scenes)) == 1 and track.position == pytest.approx(position, abs=1)


def info(**changes):
    roi = SimpleNamespace(
        **dict(zip(("x_offset", "y_offset", "width", "height"), changes.pop("roi", [0] * 4), strict=True))
    )
    fields = {"width": 640, "height": 480, "distortion_model": "plumb_bob", "binning_x": 0, "binning_y": 0, "roi": roi}
    fields |= {"k": CAMERA.matrix.ravel(), "d": CAMERA.distortion, "p": [450, 0, 321, 0, 0, 470, 241, 0, 0, 0, 1, 0]}
    return SimpleNamespace(**fields | changes)


@pytest.mark.parametrize(
    ("changes", "size", "moved"),
    [
        ({}, (320, 240), lambda p: (p + 0.5) / 2 - 0.5),
        ({"binning_x": 2, "binning_y": 1}, (320, 480), lambda p: (p + 0.5) / (2, 1) - 0.5),
        ({"roi": (100, 200, 400, 100)}, (400, 100), lambda p: p - (100, 200)),
        (
            {"roi": (100, 200, 400, 100), "binning_x": 2, "binning_y": 2},
            (200, 50),
            lambda p: (p - (99.5, 199.5)) / 2 - 0.5,
        ),
    ],
)
def test_scaling_binning_and_cropping_keep_the_rays(changes, size, moved):
    camera, pixels = camera_from_info(info(**changes), False, []).resized(*size), np.array([[150, 220], [480, 290.0]])
    np.testing.assert_allclose(camera.rays(moved(pixels)), CAMERA.rays(pixels), atol=1e-4)


def test_another_shape_names_both_sizes_and_zeros_are_no_calibration():
    with pytest.raises(InputError, match="640x360 but the calibration is for 640x480"):
        CAMERA.resized(640, 360)
    assert camera_from_info(info(k=[0] * 9), False, []) is None


def test_a_rectified_image_is_not_undistorted_again(tmp_path):
    (tmp_path / "c.ini").write_text(INI)
    expected = Camera(640, 480, 450, 470, 321, 241)
    assert camera_from_info(info(), True, []) == read_camera(tmp_path / "c.ini", rectified=True) == expected
