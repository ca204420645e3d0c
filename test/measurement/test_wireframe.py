import numpy as np
import pytest
from scipy.stats import chi2

from benchmarks.wireframe import CAMERA, MOUNT, SIZE, convergence, trials, turn_errors
from trackers_ros.errors import InputError
from trackers_ros.estimation import Gaussian
from trackers_ros.measurement import Picture, Wireframe
from trackers_ros.measurement.contours import Contours, fisher
from trackers_ros.measurement.vehicle_shapes import NAMES, SHAPES, wireframes
from trackers_ros.simulation.renderer import Renderer
from trackers_ros.simulation.world import Actor, World

NEAR = np.diag([0.2, 0.2, 0.05]) ** 2


def test_fishers_method_is_the_chi_squared_tail():
    totals, counts = np.array([0.5, 7, 30, 200.0]), np.array([1, 9, 12, 20])
    values, rates = fisher(totals, counts)
    np.testing.assert_allclose(values, -chi2.logsf(2 * totals, 2 * counts))
    np.testing.assert_allclose(rates, (fisher(totals + 1e-6, counts)[0] - values) / 1e-6, rtol=1e-4)


@pytest.mark.parametrize("shape", range(len(NAMES)))
def test_lines_on_the_far_side_are_hidden(shape):
    shapes = np.array([shape])
    points = wireframes().points(shapes)[0]
    from_left, from_ahead = (wireframes().visible(shapes, np.array([eye]))[0] for eye in ((0, 9.0, 0.5), (9.0, 0, 0.5)))
    low = points[..., 2] < 0.45
    assert (
        from_left[points[..., 1] > 0.495].all()
        and not from_left[low & (points[..., 1] < 0) & (abs(points[..., 0]) < 0.4)].any()
    )
    assert (
        from_ahead[points[..., 0] > 0.495].all()
        and not from_ahead[low & (points[..., 0] < 0) & (abs(points[..., 1]) < 0.4)].any()
    )


def test_the_points_move_as_the_jacobian_says():
    picture, pose, _ = next(trials(1))
    solid = np.array([[*pose, *SIZE, 0]])
    contours = Contours(picture, solid, np.array([1]))
    projected, normals = contours._project(solid), np.broadcast_to([0.6, 0.8], (1, contours.seen.shape[1], 2))
    moves = [(contours._project(solid + 1e-6 * unit)[0] - projected[0]) @ (0.6, 0.8) / 1e-6 for unit in np.eye(7)]
    np.testing.assert_allclose(contours._jacobians(solid, *projected, normals), np.stack(moves, -1), atol=1e-3)


def test_it_converges_with_a_fraction_of_the_simplexs_evaluations():
    (share, evaluations), (_, simplexs) = convergence(20, "newton"), convergence(2, "simplex")
    assert share >= 0.8 and evaluations <= simplexs / 4


def test_the_three_point_turn_with_every_eighth_frame():
    metres, radians = turn_errors(8).max(axis=0)
    assert metres < 0.3 and radians < 0.12


def rendered(*actors):
    return Picture(Renderer(World(CAMERA, MOUNT, Actor(), actors, 1, wobble=0)).image(0), CAMERA, MOUNT)


def test_the_evaluation_chooses_the_shape_and_tells_a_vehicle_from_none():
    lorry = Actor(24, -3, 0.5, classification="truck", size=SHAPES["lorry"][0], colour=(200, 190, 60))
    person = Actor(13, -1.5, classification="pedestrian", size=(0.5, 0.5, 1.7), colour=(30, 30, 200))
    actors, wireframe = (Actor(16, 3, 2, size=SIZE, colour=(40, 60, 190)), lorry, person), Wireframe()
    found = wireframe.measure(rendered(*actors), {i: Gaussian([a.x, a.y, a.yaw], NEAR) for i, a in enumerate(actors)})
    assert [wireframe.shape_of(key) for key in range(3)] == ["hatchback", "lorry", None] and set(found) == {0, 1}
    assert np.sqrt(np.diag(found[0].covariance)).max() < 0.15


def test_a_blank_far_or_unseen_vehicle_gives_nothing():
    blank = Picture(np.full((576, 768), 90, np.uint8), CAMERA, MOUNT)
    for picture, place in (
        (blank, (16, 0)),
        (rendered(Actor(200)), (200, 0)),
        (rendered(), (-9, 0)),
        (rendered(), (9, 60)),
    ):
        assert Wireframe().measure(picture, {0: Gaussian([*place, 0], NEAR)}) == {}
    with pytest.raises(InputError, match="camera and its mount"):
        Wireframe().measure(Picture(blank.image), {0: Gaussian([16, 0, 0], NEAR)})
