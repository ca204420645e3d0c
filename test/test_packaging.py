import configparser
import os
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from support.files import RENDERED_CAMERA, ROOT, rows
from trackers_ros.version import VERSION


def test_one_version():
    configuration = configparser.ConfigParser()
    configuration.read(ROOT / "setup.cfg")
    assert (
        configuration["metadata"]["version"] == ElementTree.parse(ROOT / "package.xml").findtext("version") == VERSION
    )


def test_the_wheel_tracks_outside_the_checkout_without_ros_or_a_compiler(tmp_path):
    for module in ("pip", "wheel", "pybind11"):
        pytest.importorskip(module)
    source, site, blocked = tmp_path / "source", tmp_path / "site", tmp_path / "blocked"
    for name in ("trackers_ros", "msg", "cpp"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("*.so"))
    for name in ("setup.py", "setup.cfg", "pyproject.toml", "LICENSE"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--no-index", "--target"]
    subprocess.run([*pip, site, source], check=True, capture_output=True)
    assert len(list(site.glob("trackers_ros/**/*.py"))) == len(list(ROOT.glob("trackers_ros/**/*.py")))
    assert len(list(site.glob("trackers_ros/_core.*"))) == 2  # the module and its types

    blocked.mkdir()
    for module in ("rclpy", "cv_bridge", "std_msgs", "sensor_msgs"):
        (blocked / f"{module}.py").write_text("raise ImportError('no ROS here')")
    (tmp_path / "boxes.csv").write_text("frame,class,score,left,top,right,bottom\n0,car,0.9,440,262,510,325\n")

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": f"{blocked}{os.pathsep}{site}", "PATH": "", "CXX": "false"}
        return subprocess.run(
            [site / "bin" / "trackers-ros", *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    assert run("track", "--detections", "boxes.csv", "--camera", RENDERED_CAMERA, "--output", "out").returncode == 0
    assert float(rows(tmp_path / "out" / "tracks.csv")[0]["x"]) == pytest.approx(20, rel=0.1)
    demo = run("demo")
    assert demo.returncode == 2 and "needs ROS 2" in demo.stderr and "Traceback" not in demo.stderr
