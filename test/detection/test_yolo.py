import sys

import cv2
import numpy as np
import pytest

from support.networks import red_finder
from trackers_ros.detection import CLASSES
from trackers_ros.detection.models import load_detector
from trackers_ros.errors import InputError
from trackers_ros.geometry.boxes import overlap
from trackers_ros.parameters import Parameters


def detector(model, **settings):
    return load_detector(Parameters().updated({"detector": {"model": str(model), **settings}}).detector)


@pytest.fixture
def picture():
    image = np.zeros((320, 640, 3), np.uint8)
    image[64:128, 384:448] = (0, 0, 255)
    image[192:256, 64:128] = (255, 0, 0)  # found instead if the colours are in the wrong order
    return image


@pytest.mark.parametrize("layout", ["yolox", "ultralytics", "anchors"])
def test_each_layout_is_fed_and_decoded_its_own_way(tmp_path, picture, layout):
    found = detector(red_finder(tmp_path / "m.onnx", layout), input_pixels=320 * 160)(picture)
    np.testing.assert_allclose(found.boxes, [[384, 64, 448, 128]], atol=0.01)
    assert (found.scores[0], CLASSES[found.classes[0]]) == (pytest.approx(1, abs=0.01), "car")


def test_a_model_runs_on_opencv_without_onnx_runtime(tmp_path, picture, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    found = detector(red_finder(tmp_path / "m.onnx", "yolox"), input_pixels=320 * 160)(picture)
    np.testing.assert_allclose(found.boxes, [[384, 64, 448, 128]], atol=0.01)


def test_own_classes_come_from_the_file_or_the_parameter(tmp_path, picture):
    named = red_finder(tmp_path / "named.onnx", "ultralytics", 3, names=["cone", "sign", "Person"])
    assert CLASSES[detector(named)(picture).classes[0]] == "pedestrian"
    bare = red_finder(tmp_path / "bare.onnx", "ultralytics", 3)
    assert CLASSES[detector(bare, classes=["a", "b", "bus"])(picture).classes[0]] == "bus"
    with pytest.raises(InputError, match=r"3 classes.*detector\.classes"):
        detector(bare)


def test_bad_models_and_providers_are_named(tmp_path):
    (tmp_path / "junk.onnx").write_bytes(b"not a model")
    with pytest.raises(InputError, match=r"junk\.onnx is no ONNX model"):
        detector(tmp_path / "junk.onnx")
    pytest.importorskip("onnxruntime")
    with pytest.raises(InputError, match=r"WarpDrive.*CPUExecutionProvider"):
        detector(red_finder(tmp_path / "m.onnx", "yolox"), providers=["WarpDrive"])


def test_yolox_finds_the_labelled_cars(data, yolox):
    clip = data / "drives" / "kitti-0001"
    labels = [line.split() for line in (clip / "truth" / "labels.txt").read_text().splitlines()]
    cars = np.array([row[6:10] for row in labels if row[0] == "10" and row[2:5] == ["Car", "0", "0"]], float)
    cars = cars[cars[:, 3] - cars[:, 1] > 40]
    found = detector(yolox)(cv2.imread(str(clip / "frames" / "000010.jpg")))
    assert len(cars) >= 2
    assert (overlap(cars[:, None], found.boxes).max(axis=1) > 0.5).all()


def test_weights_in_a_file_beside_the_model_are_found(tmp_path, picture):
    import onnx

    model = onnx.load(red_finder(tmp_path / "m.onnx", "yolox"))
    onnx.save(model, tmp_path / "split.onnx", save_as_external_data=True, location="weights", size_threshold=0)
    assert (tmp_path / "weights").stat().st_size
    assert len(detector(tmp_path / "split.onnx", input_pixels=320 * 160)(picture)) == 1
