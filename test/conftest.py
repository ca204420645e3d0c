import os
from pathlib import Path

import pytest

from trackers_ros.simulation.drive import rendered_frames
from trackers_ros.simulation.world import braking_lead

DATA = Path(os.environ.get("TRACKERS_ROS_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


@pytest.fixture(autouse=True)
def _no_model_of_the_users(monkeypatch, tmp_path):
    monkeypatch.delenv("TRACKERS_ROS_MODEL", raising=False)
    monkeypatch.setenv("TRACKERS_ROS_CACHE", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def data():
    if not (DATA / "drives").is_dir():
        pytest.skip("the real footage is absent; TRACKERS_ROS_DATA names its folder")
    return DATA


@pytest.fixture(scope="session")
def yolox(data):
    pytest.importorskip("onnx")
    return data / "models" / "yolox_nano.onnx"


@pytest.fixture(scope="session")
def drive():
    """The demo's world and its rendered frames."""
    world = braking_lead()
    return world, list(rendered_frames(world))
