import hashlib
import os
import socket
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from support.networks import red_finder
from trackers_ros.cli.main import main
from trackers_ros.detection import download, models
from trackers_ros.parameters import Parameters


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A model on a loopback server, in the place of the release."""
    (tmp_path / "site").mkdir()
    red_finder(file := tmp_path / "site" / "model.onnx", "yolox")
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=file.parent))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("TRACKERS_ROS_YOLOX_URL", f"http://127.0.0.1:{server.server_port}/model.onnx")
    monkeypatch.setattr(models, "YOLOX_BYTES", file.stat().st_size)
    monkeypatch.setattr(models, "YOLOX_SHA256", hashlib.sha256(file.read_bytes()).hexdigest())
    yield file
    server.shutdown()
    server.server_close()


def test_a_download_shows_progress_and_lands_in_the_cache(served, capsys):
    assert main(["models", "get", "yolox-nano"]) == 0
    assert "100%" in capsys.readouterr().err
    assert models.MODELS["yolox-nano"].path.read_bytes() == served.read_bytes()
    main(["models", "list"])
    assert capsys.readouterr().out.split()[:2] == ["yolox-nano", "cached"]


@pytest.mark.parametrize(
    ("spoil", "words"), [(lambda f: f.write_bytes(b"other"), "SHA-256"), (lambda f: f.unlink(), "404")]
)
def test_a_bad_download_leaves_nothing(served, capsys, spoil, words):
    spoil(served)
    assert main(["models", "get", "yolox-nano"]) == 2
    assert words in capsys.readouterr().err.splitlines()[-1]
    assert not list(models.cache_folder().iterdir())


def test_the_order_in_which_a_model_is_chosen(served, monkeypatch):
    default = Parameters().detector
    assert models.model_at_hand(default) == ""
    models.get_model("yolox-nano")
    assert models.model_at_hand(default) == "yolox-nano"
    monkeypatch.setenv("TRACKERS_ROS_MODEL", "theirs.onnx")
    assert models.model_at_hand(default) == "theirs.onnx"
    assert models.model_at_hand(Parameters().updated({"detector.model": "mine.onnx"}).detector) == "mine.onnx"


def test_with_no_model_yolox_is_fetched_on_first_use(served):
    image = np.zeros((320, 320, 3), np.uint8)
    image[64:96, 64:96, 2] = 255
    found = models.load_detector(Parameters().detector)(image)
    assert found.boxes[found.scores.argmax()] == pytest.approx(80, abs=20)
    served.unlink()
    assert models.model_file(Parameters().detector) == models.MODELS["yolox-nano"].path


@pytest.mark.parametrize("hindrance", ["a silent server", "a look-up that hangs"])
def test_detr_serves_where_yolox_cannot_be_reached(monkeypatch, caplog, hindrance):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "_PATIENCE", 0.2)
    (detr := models.MODELS["detr-resnet-50"].path).parent.mkdir()
    detr.touch()
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("TRACKERS_ROS_YOLOX_URL", f"http://127.0.0.1:{silent.getsockname()[1]}/model.onnx")
        if "look-up" in hindrance:
            monkeypatch.setattr(socket, "getaddrinfo", lambda *_: threading.Event().wait())
        assert models.model_file(Parameters().detector) == detr
    assert "timed out" in caplog.text and "detecting with DETR" in caplog.text
    assert list(detr.parent.iterdir()) == [detr]


def run_python(code, folder, **variables):
    """With the modules in `folder` in the place of the real ones."""
    environment = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    environment["PYTHONPATH"] = os.pathsep.join([str(folder), *filter(None, sys.path)])
    return subprocess.run([sys.executable, "-c", code], env=environment | variables, capture_output=True, text=True)


LOAD = """from trackers_ros.detection.models import load_detector
from trackers_ros.parameters import Parameters
load_detector(Parameters().detector)"""


@pytest.mark.parametrize(
    ("code", "chosen", "found"),
    [(LOAD, None, "1"), (LOAD, "0", "0"), ("import trackers_ros.detection.detr_int8", None, "1")],
    ids=["a model", "the user's choice", "the quantiser"],
)
def test_telemetry_is_off_when_onnx_runtime_is_imported(tmp_path, code, chosen, found):
    (tmp_path / "onnxruntime.py").write_text("import os\nraise SystemExit(str(os.getenv('ORT_DISABLE_TELEMETRY')))")
    variables = {"ORT_DISABLE_TELEMETRY": chosen} if chosen else {}
    done = run_python(code, tmp_path, TRACKERS_ROS_MODEL=red_finder(tmp_path / "m.onnx", "yolox"), **variables)
    assert done.stderr.splitlines()[-1] == found


def test_a_yolo_model_needs_nothing_that_rosdep_lacks(tmp_path):
    for module in ("onnx", "av", "safetensors", "maxflow"):
        (tmp_path / f"{module}.py").write_text("raise ImportError")
    done = run_python(LOAD, tmp_path, TRACKERS_ROS_MODEL=red_finder(tmp_path / "m.onnx", "yolox"))
    assert done.returncode == 0, done.stderr
