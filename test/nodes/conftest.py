import importlib.util
import os
import random

import pytest

from support.files import ROOT


def pytest_make_collect_report(collector):
    """Without ROS 2 these files cannot even be imported, so each is reported as skipped."""
    if isinstance(collector, pytest.Module) and not importlib.util.find_spec("trackers_ros.msg"):
        return pytest.CollectReport(collector.nodeid, "skipped", (str(collector.path), 0, "ROS 2 is not here"), [])
    return None


@pytest.fixture
def graph(monkeypatch, tmp_path):
    """A DDS domain of the test's own, on localhost."""
    from support.graph import Graph
    from trackers_ros.nodes.demo import profile_variable

    monkeypatch.setenv("ROS_DOMAIN_ID", str(random.SystemRandom().randrange(1, 101)))
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path))
    if os.environ.get("ROS_DISTRO") == "humble":
        monkeypatch.setenv("ROS_LOCALHOST_ONLY", "1")
    monkeypatch.setenv(profile_variable(), str(ROOT / "config" / "fastdds.xml"))
    running = Graph(tmp_path)
    yield running
    running.close()
