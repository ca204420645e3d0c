import struct
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from support.bags import EPOCH, image_record, link, mount_links, write_bag
from support.files import ROOT, rows
from trackers_ros.cli.main import main
from trackers_ros.errors import InputError
from trackers_ros.geometry import Camera
from trackers_ros.geometry.depth import Depth, reprojected
from trackers_ros.io import read_frames
from trackers_ros.io.depth import depth_from_message, registered
from trackers_ros.messages.geometry import header, stamp_at

METRES = np.tile(np.float32([0, 0.5, 1.25, 4]), (32, 8))
CAMERA = Camera(64, 64, 50, 50, 31.5, 31.5)
SCENE = """
duration: 0.5
rate: 10
indoors: true
camera: {width: 320, height: 240, focal_length: 230}
mount: {height: 0.3}
vehicle: {front: 0.3}
footage: {depth: true}
obstacles: [{x: 2.5, textured: true}]
"""


def raw(encoding, values, padding=0):
    data = np.pad(values.view(np.uint8), ((0, 0), (0, padding)))
    fields = {"encoding": encoding, "width": values.shape[1], "height": len(values), "step": data.shape[1]}
    return fields | {"is_bigendian": values.dtype.byteorder == ">", "data": data.ravel()}


def compressed(encoding, values, *quantisation):
    data = struct.pack("<iff", 0, *quantisation) + cv2.imencode(".png", np.rint(values).astype("u2"))[1].tobytes()
    return {"format": f"{encoding}; compressedDepth png", "data": data}


@pytest.mark.parametrize(
    "fields",
    [
        raw("16UC1", (METRES * 1000).astype(">u2"), padding=3),
        raw("32FC1", METRES),
        compressed("16UC1", METRES * 1000, 0, 0),
        compressed("32FC1", np.where(METRES > 0, 10100 / (METRES + 1e-9) - 1009, 0), 10100, -1009),
    ],
)
def test_each_encoding_gives_metres(fields):
    np.testing.assert_allclose(depth_from_message(SimpleNamespace(**fields)), METRES, atol=1e-3)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (raw("rgb8", METRES), "give 16UC1"),
        (raw("32FC1", METRES) | {"height": 33}, "cannot hold"),
        ({"format": "16UC1; compressedDepth rvl", "data": b""}, "give the raw topic"),
        ({"format": "16UC1; compressedDepth", "data": b"short"}, "corrupt"),
    ],
)
def test_a_bad_message_is_refused(fields, words):
    with pytest.raises(InputError, match=words):
        depth_from_message(SimpleNamespace(**fields))


@pytest.mark.parametrize("fields", [raw("32FC1", METRES * 1000), raw("16UC1", np.ceil(METRES).astype("<u2"))])
def test_depth_in_the_wrong_unit_is_refused(fields):
    message = SimpleNamespace(header=SimpleNamespace(frame_id="camera"), **fields)
    with pytest.raises(InputError, match="its unit is wrong"):
        registered(message, "camera", CAMERA, None)


def test_a_post_is_reprojected_by_its_disparity_and_hides_the_wall():
    source, pose, metres = Camera(200, 100, 80, 80, 99.5, 49.5), np.eye(4), np.full((100, 200), 5.0)
    metres[:, 92:108], pose[0, 3] = 1, 0.3
    seen = Depth(reprojected(metres, source, pose, CAMERA), CAMERA)
    assert seen.at(np.array([[31.5 + 50 * 0.3, 30], [20, 30], [35, 30]])) == pytest.approx([1, 5, 0])


def test_a_bags_depth_is_matched_by_its_stamps_and_reprojected_or_refused(tmp_path):
    def records(linked):
        links = mount_links(0.5, 0) + [link("camera", "stereo", (0, 0, 0.5))] * linked
        yield 0, "/tf_static", "tf2_msgs/msg/TFMessage", {"transforms": links}
        info = {"header": header({}, "stereo"), "width": 32, "height": 32, "k": CAMERA.resized(32, 32).matrix.ravel()}
        yield 0, "/stereo/camera_info", "sensor_msgs/msg/CameraInfo", info
        for index in range(4):
            yield image_record(index / 5, np.zeros((64, 64, 3), np.uint8))
            heading = {"header": header(stamp_at(EPOCH + index / 5 + 0.02), "stereo")}
            fields = heading | raw("32FC1", np.full((32, 32), 1 + index, np.float32))
            yield from [(index / 5 + 0.1, "/stereo/depth", "sensor_msgs/msg/Image", fields)] * (index != 2)

    linked, unlinked = (read_frames(write_bag(tmp_path / str(each), "mcap", records(each))) for each in (1, 0))
    linked.use_depth("stereo/depth", CAMERA)
    assert [None if each.depth is None else each.depth.max() for each in linked] == [1.5, 2.5, None, 4.5]
    with pytest.raises(InputError, match="frame stereo and the image in camera, and no static transform"):
        unlinked.use_depth("/stereo/depth", CAMERA)
    with pytest.raises(InputError, match="its depth topics are /stereo/depth"):
        unlinked.use_depth("/deep", CAMERA)


def test_a_simulated_room_is_tracked_with_its_folder_of_depths(tmp_path, monkeypatch, capsys):
    pytest.importorskip("av")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "room.yaml").write_text(SCENE)
    assert main(["simulate", "room.yaml", "--video"]) == 0
    command = [*capsys.readouterr().out.split("trackers-ros")[1].split(), f"--config={ROOT}/config/robot.yaml"]
    (tmp_path / "simulated/depth/000002.png").write_bytes(b"cut off")
    assert main(command) == 0
    assert "000002.png" in capsys.readouterr().err
    ahead = [float(row["range"]) for row in rows("results/scan.csv") if float(row["bearing"]) == 0]
    assert np.isnan(ahead[0]) and ahead[1:] == pytest.approx([2] * 4, abs=0.1)  # the first output is not valid
    for image, words in ((np.ones((240, 320), "u1"), "16 bits"), (np.ones((200, 320), "u2"), "another shape")):
        cv2.imwrite("simulated/depth/000000.png", image)
        assert main(command) == 2
        assert words in capsys.readouterr().err
