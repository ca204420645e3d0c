"""TrackEval's own readers score the exported files against the simulator's truth."""

import numpy as np
import pytest

from support.files import rows
from trackers_ros.cli.main import main
from trackers_ros.simulation.drive import until_impact
from trackers_ros.simulation.noisy_boxes import true_box
from trackers_ros.simulation.scene_file import read_scene


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clip")
    (folder / "s.yaml").write_text("duration: 2\nactors: [{x: 15, y: 2, yaw: 0.2, speed: 3}]")
    assert main(["simulate", str(folder / "s.yaml"), "--output", str(folder)]) == 0
    files = [f"--{name}={folder}/{name}.csv" for name in ("detections", "odometry")]
    options = [f"--camera={folder}/camera.yaml", "--fps=20", "--export=mot", "--export=kitti", f"--output={folder}"]
    assert main(["track", *files, *options]) == 0
    world, _ = until_impact(read_scene(str(folder / "s.yaml")))
    return folder, [true_box(world, world.actors[0], time) for time in world.times]


def test_kittis_solid_box_is_in_the_cameras_axes(exported):
    *_, line = (exported[0] / "kitti.txt").read_text().splitlines()
    height, width, length, right, down, forward, rotation = map(float, line.split()[10:17])
    truth = {key: float(value) for key, value in rows(exported[0] / "truth/tracks.csv")[-1].items() if key != "class"}
    assert (length, width, height) == pytest.approx((truth["length"], truth["width"], truth["height"]), rel=0.2)
    assert (forward, -right) == pytest.approx((truth["x"], truth["y"]), rel=0.1) and 0.7 < down < 1.5
    assert rotation == pytest.approx(-np.pi / 2 - 0.2, abs=0.1)


@pytest.mark.parametrize("form", ["mot", "kitti"])
def test_trackeval_reads_them(exported, tmp_path, form):
    trackeval, (folder, boxes) = pytest.importorskip("trackeval"), exported
    if form == "mot":
        labels = [f"{i + 1},1,{a},{b},{c - a},{d - b},1,1,1" for i, (a, b, c, d) in enumerate(boxes)]
        files, name = {"gt/clip/gt/gt.txt": "\n".join(labels)}, "pedestrian"
        kind, options = trackeval.datasets.MotChallenge2DBox, {"SEQ_INFO": {"clip": len(boxes)}, "SKIP_SPLIT_FOL": True}
    else:
        labels = [f"{i} 1 Car 0 0 0 {' '.join(map(str, box))} 1 1 1 1 1 1 0" for i, box in enumerate(boxes)]
        files = {"gt/label_02/clip.txt": "\n".join(labels), "gt/evaluate_tracking.seqmap.training": "clip empty 0 40"}
        kind, options, name = trackeval.datasets.Kitti2DBox, {}, "car"
    for path, text in (files | {"ours/us/data/clip.txt": (folder / f"{form}.txt").read_text()}).items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(text)
    dataset = kind({"GT_FOLDER": str(tmp_path / "gt"), "TRACKERS_FOLDER": str(tmp_path / "ours"), **options})
    data = dataset.get_preprocessed_seq_data(dataset.get_raw_seq_data("us", "clip"), name)
    assert trackeval.metrics.HOTA().eval_sequence(data)["HOTA"].mean() > 0.8
