import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from support.networks import red_finder
from trackers_ros.cli.main import main
from trackers_ros.detection import models
from trackers_ros.parameters import Parameters


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A model on a loopback server, in the place of the release."""
    (tmp_path / "site").mkdir()
    red_finder(file := tmp_path / "site" / "model.onnx", "yolox")
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=file.parent))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(models, "YOLOX_URL", f"http://127.0.0.1:{server.server_port}/model.onnx")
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
