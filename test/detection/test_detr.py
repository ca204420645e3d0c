import numpy as np
import pytest

from support.files import rows
from trackers_ros.cli.main import main
from trackers_ros.geometry.boxes import overlap


def test_where_yolox_cannot_be_had_track_runs_on_detr(data, tmp_path, capsys):
    for package in ("onnx", "huggingface_hub", "safetensors"):
        pytest.importorskip(package)
    clip, output = data / "drives" / "kitti-0001", tmp_path / "results"
    options = ["--camera", str(clip / "camera.yaml"), "--fps", "10", "--no-video", "--set", "detector.threads=2"]
    options += ["--detect-every", "2"]
    status = main(["track", str(clip / "frames"), "--output", str(output), *options])
    messages = capsys.readouterr().err
    if "from Hugging Face (" in messages:
        pytest.skip("Hugging Face cannot be reached, and has no copy of DETR here")
    assert status == 0
    assert "detecting with DETR" in messages

    tracks, errors = [row for row in rows(output / "tracks.csv") if row["status"] == "tracked"], []
    labels = [line.split() for line in (clip / "truth" / "labels.txt").read_text().splitlines()]
    cars = [label for label in labels if label[2:5] == ["Car", "0", "0"] and float(label[15]) < 35]
    for car in cars:
        for row in tracks:
            box = np.array([row[edge] for edge in ("left", "top", "right", "bottom")], float)
            if row["frame"] == car[0] and overlap(box, np.array(car[6:10], float)) > 0.5:
                errors.append(abs(float(row["x"]) / float(car[15]) - 1))
    assert len(errors) > 0.8 * len(cars) > 20
    assert np.mean(errors) < 0.15  # two parked cars are ranged too far; see the limit in docs/install.md
