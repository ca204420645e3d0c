import itertools

import cv2
import numpy as np
import pytest

from support.aerial import aerial
from support.files import rows
from trackers_ros.cli.main import main
from trackers_ros.geometry.boxes import overlap
from trackers_ros.io import read_frames
from trackers_ros.measurement import Edges, Follower
from trackers_ros.measurement.edge_matching import best_labelling, coherent_scores


@pytest.mark.parametrize("seed", range(20))
def test_the_graph_cut_equals_brute_force(seed):
    pytest.importorskip("maxflow")
    random = np.random.default_rng(seed)
    gain, penalties = random.normal(size=9), np.triu(random.random((9, 9)) * (random.random((9, 9)) < 0.4), 1)

    def value(matched):
        return gain @ matched - (penalties * (matched[:, None] != matched)).sum()

    best = max(value(np.array(each)) for each in itertools.product((0, 1), repeat=9))
    found, matched = best_labelling(gain, penalties + penalties.T)
    assert found == pytest.approx(best) and value(matched) == pytest.approx(best)


def test_a_connected_match_beats_a_scattered_one():
    chain = np.eye(8, k=1) + np.eye(8, k=-1)
    distances = 9.0 * np.array([[0, 0, 0, 0, 1, 1, 1, 1], [0, 1, 0, 1, 0, 1, 0, 1]]).T
    assert coherent_scores(distances, chain).tolist() == [3, 0]


def followed(measurer, frames):
    (time, image, box, _), *rest = frames
    follower = Follower(measurer, time, image, box)
    return [(follower.update(time, image), box, hidden) for time, image, box, hidden in rest]


@pytest.mark.parametrize(("method", "seed"), [("coherent", 3), ("coherent", 4), ("graph_cut", 5)])
def test_through_a_shadow_and_behind_a_house_among_look_alikes(method, seed):
    if method == "graph_cut":
        pytest.importorskip("maxflow")
    story = followed(Edges(method), aerial(9, (360, 450), seed))
    assert all(overlap(each.box, box) > 0.7 for each, box, _ in story if each.verdict == "seen")
    assert {each.verdict for each, _, hidden in story[:45] + story[-12:]} == {"seen"}
    assert {each.verdict for each, _, hidden in story if hidden == 1} == {"occluded"}
    absent = [each for each, _, _ in story[45:] if each.verdict == "occluded"]
    assert absent[-1].search_area > 5 * story[40][0].search_area and absent[-1].threshold > 1.8 * story[40][0].threshold
    assert story[-1][0].threshold == pytest.approx(story[40][0].threshold, rel=0.2)


def test_after_a_long_absence_it_is_lost():
    verdicts = [each.verdict for each, _, _ in followed(Edges(), aerial(12, (360, 990)))]
    assert [verdict for verdict, _ in itertools.groupby(verdicts[40:])] == ["seen", "occluded", "lost"]


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    folder, frames = tmp_path_factory.mktemp("film"), list(aerial(1))
    for index, frame in enumerate(frames):
        cv2.imwrite(str(folder / f"{index}.png"), frame[1])
    return folder, [frame[2] for frame in frames]


@pytest.mark.parametrize("measurer", ["patch", "corners", "mean_shift", "edges"])
def test_the_command_follows_and_stabilises(film, tmp_path, measurer):
    folder, boxes = film
    options = ["--box", ",".join(map(str, boxes[1])), "--start", "1", "--measurer", measurer, "--stabilise"]
    assert main(["follow", str(folder), *options, "--output", str(tmp_path)]) == 0
    table = rows(tmp_path / "follow.csv")
    assert [(row["frame"], row["verdict"]) for row in table] == [(str(frame), "seen") for frame in range(1, 10)]
    assert overlap(np.array([float(table[-1][edge]) for edge in ("left", "top", "right", "bottom")]), boxes[-1]) > 0.7
    middles = [frame.image[130:230, 260:460].astype(int) for frame in read_frames(tmp_path / "stabilised.mp4")]
    assert np.abs(middles[-1] - middles[0]).mean() < (40 if measurer == "mean_shift" else 15)
    assert len(list(read_frames(tmp_path / "annotated.mp4"))) == 9


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--box 1 2 3", "four numbers"),
        ("--box 90 90 20 20", "not a width"),
        ("--box 900 0 990 50", "outside the image"),
        ("--box 1 1 50 50 --start 99", "no frame 99"),
    ],
)
def test_a_bad_mark_is_refused(film, tmp_path, capsys, options, words):
    assert main(["follow", str(film[0]), *options.split(), "--output", str(tmp_path / "out")]) == 2
    assert words in capsys.readouterr().err and not (tmp_path / "out").exists()
