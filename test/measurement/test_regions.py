"""The four measurers of regions, against images that were moved by a known amount."""

from functools import partial

import cv2
import numpy as np
import pytest

from trackers_ros.errors import InputError
from trackers_ros.estimation import Gaussian
from trackers_ros.measurement import Corners, Edges, MeanShift, Patch, Picture
from trackers_ros.measurement.mean_shift import histogram, likeness

BOX, CENTRE = np.array([120, 90, 200, 150.0]), np.array([160, 120.0])
# Each with the error that it may make, in pixels and in the log scale.
KINDS = {
    "correlation": (Patch, 0.3, 0.01),
    "ssd": (partial(Patch, "ssd"), 0.3, 0.01),
    "corners": (Corners, 0.2, 0.005),
    "coherent": (Edges, 1, 0.04),
    "graph_cut": (partial(Edges, "graph_cut"), 1, 0.04),
    "mean_shift": (MeanShift, 4, np.inf),
}


def scene(shift=(0, 0), scale=1.0, angle=0.0, seed=0, background=True):
    """A patchwork of 80 by 60 pixels, moved over a background that stays."""
    random = np.random.default_rng(seed)
    ground = cv2.resize(random.integers(100, 125, (30, 40, 3), np.uint8), (320, 240), interpolation=cv2.INTER_CUBIC)
    thing = cv2.GaussianBlur(random.integers(0, 255, (5, 6, 3), np.uint8).repeat(12, 0).repeat(13, 1), (0, 0), 0.8)
    warp = cv2.getRotationMatrix2D((38.5, 29.5), -np.degrees(angle), scale)
    warp[:, 2] += CENTRE + shift - (38.5, 29.5)
    return Picture(cv2.warpAffine(thing, warp, (320, 240), ground * background, borderMode=cv2.BORDER_TRANSPARENT))


def near(centre=CENTRE, deviation=4.0):
    return {7: Gaussian([*centre, 0], np.diag([deviation, deviation, 0.03]) ** 2)}


@pytest.fixture(params=KINDS)
def kind(request):
    if request.param == "graph_cut":
        pytest.importorskip("maxflow")
    return KINDS[request.param]


@pytest.mark.parametrize("seed", range(4))
def test_shift_and_scale_are_found_within_their_covariance(kind, seed):
    (make, pixels, share), random = kind, np.random.default_rng(seed)
    truth, measurer = random.uniform(-1, 1, 3) * (6, 6, 0.05), make()
    measurer.learn(scene(seed=seed), {7: BOX})
    found = measurer.measure(scene(truth[:2], np.exp(truth[2]), seed=seed), near())[7]
    miss = found.mean - [*CENTRE, 0] - truth
    assert np.abs(miss[:2]).max() < pixels and abs(miss[2]) < share
    assert miss @ np.linalg.solve(found.covariance, miss) < 5**2 and 0 < found.quality <= 1


def test_only_the_gate_is_searched(kind):
    measurer = kind[0]()
    measurer.learn(scene(), {7: BOX})
    found = measurer.measure(scene((12, 0)), near(deviation=0.5)).get(7)
    assert found is None or found.mean[0] < CENTRE[0] + 4


def test_blank_tiny_and_outside_regions_give_nothing(kind):
    measurer, blank = kind[0](), Picture(np.full((240, 320), 90, np.uint8))
    for picture, box in ((blank, BOX), (scene(), [150, 110, 155, 115]), (scene(), BOX + 400), (scene(), BOX * np.nan)):
        measurer.learn(picture, {7: box})
        assert measurer.measure(scene(), near()) == {}
    measurer.learn(scene(), {7: BOX})
    assert measurer.measure(Picture(scene().image * 0), near()) == measurer.measure(scene(), near(CENTRE + 500)) == {}
    assert measurer.measure(scene(), {8: near()[7]}) == {}


def test_correlation_survives_a_change_of_light_and_ssd_does_not():
    dim = Picture(scene((3, 2)).image // 3)
    for score, found in (("correlation", 1), ("ssd", 0)):
        patch = Patch(score)
        patch.learn(scene(), {7: BOX})
        assert len(patch.measure(dim, near())) == found


def test_corners_that_an_occluder_takes_are_dropped():
    corners, image = Corners(), scene((2, 1)).image
    corners.learn(scene(), {7: BOX})
    image[:, :150] = np.roll(scene(seed=1).image, -35, axis=1)[:, :150]
    found = corners.measure(Picture(image), near())[7]
    assert found.mean[:2] == pytest.approx(CENTRE + (2, 1), abs=0.6) and found.quality < 0.9


def test_all_objects_go_in_one_call(monkeypatch):
    corners, calls, flow = Corners(), [], cv2.calcOpticalFlowPyrLK
    monkeypatch.setattr(cv2, "calcOpticalFlowPyrLK", lambda *given, **more: calls.append(1) or flow(*given, **more))
    before, after = (
        Picture(np.hstack([scene(move).image, scene(-move, seed=1).image])) for move in np.array([[0, 0], [3, 1]])
    )
    corners.learn(before, {7: BOX, 8: BOX + (320, 0, 320, 0)})
    found = corners.measure(after, near() | {8: near(CENTRE + (320, 0))[7]})
    np.testing.assert_allclose([found[7].mean[:2], found[8].mean[:2]], [(163, 121), (477, 119)], atol=0.2)
    assert len(calls) == 1


def test_edges_find_the_orientation():
    edges = Edges()
    edges.learn(scene(), {7: BOX})
    found = edges.measure(
        scene((2, -3), angle=0.06), {7: Gaussian([*CENTRE, 0, 0], np.diag([3, 3, 0.001, 0.05]) ** 2)}
    )[7]
    assert found.mean[3] == pytest.approx(0.06, abs=0.02)


def test_colours_follow_what_deforms_and_tell_objects_apart():
    shift, image = MeanShift(), scene((5, 0)).image
    shift.learn(scene(), {7: BOX})
    for row in range(90, 150):  # it leans over
        image[row] = np.roll(image[row], (row - 120) // 6, axis=0)
    assert shift.measure(Picture(image), near(deviation=8))[7].mean[0] == pytest.approx(CENTRE[0] + 5, abs=3)
    own, other = (histogram(scene(seed=seed), CENTRE, np.array([78, 60])) for seed in (0, 1))
    assert likeness(own, own) == pytest.approx(1) and likeness(own, other) < 0.5


def test_misuse_is_named():
    for call, words in [
        (lambda: Patch("sad"), "correlation or ssd"),
        (lambda: Picture(np.zeros((9, 9))), "8-bit"),
        (lambda: Corners().learn(scene(), {0: [1, 2]}), "left, top"),
        (lambda: Corners().measure(scene(), {0: Gaussian([1, 2], np.eye(2))}), "log scale"),
    ]:
        with pytest.raises(InputError, match=words):
            call()
