"""Ctrl-C during start-up. test/nodes/test_managed.py has the nodes' side."""

import importlib
import signal
import subprocess
import sys

import pytest

from support.files import ROOT
from trackers_ros.cli.main import main


def test_ctrl_c_is_quiet_though_a_library_makes_an_import_error_of_it(monkeypatch, capsys):
    def like_numpy(name):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise ImportError("the C extensions failed to import") from None

    with monkeypatch.context() as patch:
        patch.setattr(importlib, "import_module", like_numpy)
        assert main(["models", "list"]) == 130
    assert capsys.readouterr().err.startswith("interrupted")


def test_ctrl_c_during_the_set_up_is_quiet_and_leaves_it_unfinished(tmp_path):
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        pytest.skip("a shell's background job ignores Ctrl-C, and so do its children")
    command = [sys.executable, ROOT / "scripts" / "prepare.py", tmp_path, "run", "signature"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert "making an environment" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    assert process.returncode == 130 and "Traceback" not in said and not list(tmp_path.glob("ready-*"))
