"""Follows docs/contributing.md to the letter, in a copy of the package."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.files import ROOT
from trackers_ros import _core

PROGRAM = """
import itertools, sys
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Pipeline
from trackers_ros.simulation.drive import box_frames, rendered_frames
from trackers_ros.simulation.world import braking_lead

ran, world = set(), braking_lead()
sys.setprofile(lambda frame, *_: ran.add(frame.f_code.co_filename.rpartition("/")[2] + ":" + frame.f_code.co_name))
frames = list(itertools.islice({frames}(world), 6))
for settings in {settings}:
    ran.clear()
    scenes = list(Pipeline(world.camera, Parameters().updated(settings)).run(frames))
    print(scenes[-1].tracks[0].state[3], {name!r} in ran)
"""


def followed(heading, folder):
    """A code block that begins with a file's name is a new file. A diff changes one."""
    shutil.copytree(ROOT / "trackers_ros", folder / "trackers_ros", ignore=shutil.ignore_patterns("*.so"))
    (folder / "trackers_ros" / Path(_core.__file__).name).symlink_to(_core.__file__)
    section = (ROOT / "docs" / "contributing.md").read_text().partition(f"### {heading}\n")[2].partition("\n##")[0]
    for language, path, text in re.findall(r"```(python|diff)\n(?:#|---) (\S+)\n(.*?)```", section, re.S):
        file = folder / path
        if language == "python":
            file.write_text(text)
        for hunk in text.split("@@\n") if language == "diff" else ():
            old, new = ("".join(line[1:] for line in hunk.splitlines(True) if line[0] != sign).strip() for sign in "+-")
            assert file.read_text().count(old) == 1, old
            file.write_text(file.read_text().replace(old, new))


def results(folder, **program):
    environment = os.environ | {"PYTHONPATH": str(folder)}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM.format(**program)], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return [(float(speed), ran == "True") for speed, ran in map(str.split, done.stdout.splitlines())]


@pytest.mark.parametrize("association", ["global", "pda"])
def test_a_new_filters_own_update_runs_and_changes_the_result(tmp_path, association):
    followed("A filter", tmp_path)
    settings = [{"tracker": {"filter": name, "association": association}} for name in ("cu", "fading")]
    (usual, before), (new, ran) = results(tmp_path, frames="box_frames", settings=settings, name="fading.py:update")
    assert ran and not before and 1e-3 < abs(new - usual) < 3


def test_a_new_measurer_runs_and_changes_the_result(tmp_path):
    followed("A measurer", tmp_path)
    settings = [{"tracker.measurers": name} for name in ("none", "phase")]
    (usual, before), (new, ran) = results(
        tmp_path, frames="rendered_frames", settings=settings, name="phase.py:_measure"
    )
    assert ran and not before and 1e-3 < abs(new - usual) < 3
