import cv2
import numpy as np
import pytest

from trackers_ros.errors import InputError
from trackers_ros.geometry import Camera
from trackers_ros.geometry.mount import Mount
from trackers_ros.geometry.pose import Pose

LENSES = [
    ("plumb_bob", ()),
    ("plumb_bob", (-0.25, 0.06, 0.002, -0.001, 0.0)),
    ("rational_polynomial", (0.4, 0.05, 0.001, 0.002, 0.001, 0.7, 0.1, 0.01)),
    ("equidistant", (-0.04, 0.002, -0.001, 0.0001)),
]


@pytest.mark.parametrize(("model", "coefficients"), LENSES)
def test_projection_is_opencvs_and_rays_undo_it(model, coefficients):
    camera = Camera(1280, 720, 900, 910, 650, 350, model, coefficients)
    rays = np.random.default_rng(0).uniform(-1, 1, (100, 2)) * (0.65, 0.35)
    project = cv2.fisheye.projectPoints if model == "equidistant" else cv2.projectPoints
    points, still = np.column_stack([rays, np.ones(100)])[:, None], np.zeros(3)
    expected = project(points, still, still, camera.matrix, np.array(coefficients or [0.0] * 4))[0][:, 0]
    np.testing.assert_allclose(camera.pixels(rays), expected, atol=1e-6)
    np.testing.assert_allclose(camera.rays(expected), rays, atol=1e-5)


@pytest.mark.parametrize("model", ["plumb_bob", "equidistant"])
def test_rays_undo_any_lens_in_the_image_and_beyond(model):
    random = np.random.default_rng(1)
    for _ in range(200):
        spread = (0.4, 0.15, 0.002, 0.002, 0.03) if model == "plumb_bob" else (0.1, 0.02, 0.005, 0.001)
        focal, coefficients = random.uniform(400, 1500), tuple(random.uniform(-1, 1, len(spread)) * spread)
        camera = Camera(1280, 720, focal, focal, 640, 360, model, coefficients)
        pixels = random.uniform(-0.5, 1.5, (100, 2)) * (1280, 720)
        np.testing.assert_allclose(camera.pixels(camera.rays(pixels)), pixels, atol=0.01)


def test_rays_far_outside_do_not_fold_back_into_the_image():
    camera = Camera(1280, 720, 900, 900, 640, 360, "plumb_bob", (-0.2, 0, 0, 0, 0))
    assert (camera.pixels(np.array([[2.0, 0], [2.3, 0], [30, 0]]))[:, 0] > 1280).all()


def test_a_scaled_image_keeps_its_rays_and_another_shape_is_refused():
    camera = Camera(1280, 720, 900, 910, 650, 350)
    np.testing.assert_allclose(camera.resized(640, 360).rays(np.array([10.0, 20])), camera.rays(np.array([20.5, 40.5])))
    with pytest.raises(InputError, match=r"640x480.*1280x720"):
        camera.resized(640, 480)


def test_the_mounts_signs():
    ahead, right = np.array([0.0, 0]), np.array([1.0, 0])
    assert Mount(1, pitch=0.1).directions(ahead)[2] < 0  # looks down
    assert Mount(1, yaw=0.1).directions(ahead)[1] > 0  # looks left
    assert Mount(1, roll=0.1).directions(right)[2] < 0  # right side down
    assert Mount(1.5, x=1).to_camera(np.array([11.0, 2, 0])) == pytest.approx([-2, 1.5, 10])


def test_a_quarter_circle():
    pose = Pose(1, 2, 0).driven(5, 0, 0.5, np.pi)
    assert (pose.x, pose.y, pose.yaw) == pytest.approx((11, 12, np.pi / 2))
