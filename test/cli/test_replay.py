"""The video is drawn on a thread of its own, and the pipeline may read ahead."""

import errno
import json
import subprocess
import sys

import cv2
import numpy as np
import pytest

from trackers_ros.cli.main import main
from trackers_ros.io import read_frames
from trackers_ros.io.video_writer import VideoWriter
from trackers_ros.pipeline import Pipeline

LEVELS = list(range(20, 240, 20))


@pytest.fixture
def track(tmp_path):
    pytest.importorskip("av")
    for index, level in enumerate(LEVELS):
        cv2.imwrite(str(tmp_path / f"{index}.png"), np.full((49, 65, 3), level, np.uint8))
    (tmp_path / "d.csv").write_text("frame,class,score,left,top,right,bottom\n")
    return ["track", str(tmp_path), f"--detections={tmp_path}/d.csv", f"--output={tmp_path}/out"]


@pytest.mark.parametrize("options", [[], ["--smooth-lag=0.3"]])
def test_each_scene_is_drawn_on_its_own_frame(track, tmp_path, monkeypatch, options):
    run = Pipeline.run
    monkeypatch.setattr(Pipeline, "run", lambda self, frames, **more: run(self, list(frames), **more))
    assert main([*track, *options]) == 0
    levels = [frame.image[150:200, 100:200].mean() for frame in read_frames(tmp_path / "out/annotated.mp4")]
    assert levels == pytest.approx(LEVELS, abs=4)


@pytest.mark.parametrize("frame", [2, len(LEVELS) - 1])
def test_the_threads_error_reaches_the_user_and_what_came_before_plays(track, tmp_path, monkeypatch, capsys, frame):
    write = VideoWriter.write

    def until_full(self, time, image):
        if round(time * 10) >= frame:
            raise OSError(errno.ENOSPC, "No space left")
        write(self, time, image)

    monkeypatch.setattr(VideoWriter, "write", until_full)
    assert main(track) == 2 and "No space left" in capsys.readouterr().err
    assert not json.loads((tmp_path / "out/run.json").read_text())["complete"]
    assert len(list(read_frames(tmp_path / "out/annotated.mp4"))) == frame


def test_a_folder_is_tracked_without_the_libraries_that_it_does_not_need(track):
    program = "import sys; from trackers_ros.cli.main import main; assert not main(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program, *track, "--no-video"], capture_output=True, check=True)
    assert not {"av", "matplotlib", "rosbags", "trackers_ros.simulation"} & set(loaded.stdout.decode().split())
