import os
import sys
from pathlib import Path

import pytest

# Before the checkout is on the path, where it would hide the package that colcon has installed.
from trackers_ros.simulation.drive import rendered_frames
from trackers_ros.simulation.world import braking_lead

TESTS = Path(__file__).resolve().parent
DATA = Path(os.environ.get("TRACKERS_ROS_DATA", TESTS.parents[1] / "shared" / "data"))

sys.path[:0] = [str(TESTS), str(TESTS.parent)]  # Ubuntu 22.04's pytest has no setting for this
# For the processes that tests start, too: no test fetches YOLOX-Nano from its real address.
os.environ["TRACKERS_ROS_YOLOX_URL"] = (TESTS / "no-such-model.onnx").as_uri()
os.environ["ORT_DISABLE_TELEMETRY"] = "1"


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
