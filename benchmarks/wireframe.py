"""The wireframe on rendered cars: from how far it converges, at what cost, and through a three-point turn.

scripts/benchmark wireframe [TRIALS]
"""

import sys
from dataclasses import replace

import cv2
import numpy as np

from trackers_ros import estimation as e
from trackers_ros.geometry import Camera
from trackers_ros.geometry.mount import Mount
from trackers_ros.geometry.pose import wrap
from trackers_ros.measurement import Picture, Wireframe
from trackers_ros.simulation.renderer import Renderer
from trackers_ros.simulation.world import Actor, Manoeuvre, World

CAMERA, MOUNT = Camera(768, 576, 800, 800, 383.5, 287.5), Mount(7.0, pitch=0.4)
SIZE = (4.1, 1.73, 1.5)
START = np.array([0.5, np.radians(10)])
# Forward with the wheel to the left, back with it to the right, and forward again.
TURN = (
    Manoeuvre(0.5, 0, 0.25),
    Manoeuvre(2, -1, 0.25),
    Manoeuvre(5.0, -1, -0.25),
    Manoeuvre(6.7, 0, -0.25),
    Manoeuvre(7.7, 1.1, -0.25),
    Manoeuvre(10, 0.9, 0.25),
    Manoeuvre(12, 0, 0),
)


def cluttered(image, random):
    """Strokes all over it, like kerbs, wires and their shadows, and a sensor's noise."""
    strokes = image.copy()
    for x, y, angle, length, grey in random.random((60, 5)) * (*image.shape[1::-1], 7, 120, 255):
        end = round(x + length * np.cos(angle)), round(y + length * np.sin(angle))
        cv2.line(strokes, (round(x), round(y)), end, (grey,) * 3, 2, cv2.LINE_AA)
    return np.clip(0.5 * image + 0.5 * strokes + random.normal(0, 3, image.shape[:2])[..., None], 0, 255).astype("u1")


def trials(count, seed=0):
    """Each a picture of a car of any colour and heading, its pose, and a start that is 0.5 m and 10° off."""
    random = np.random.default_rng(seed)
    poses = random.uniform((13, -3, -np.pi), (22, 3, np.pi), (count, 3))
    cars = [Actor(*pose, size=SIZE, colour=tuple(random.integers(20, 235, 3).tolist())) for pose in poses]
    renderer = Renderer(World(CAMERA, MOUNT, Actor(), tuple(cars), duration=1, wobble=0), seed)
    for index, pose in enumerate(poses):
        way = random.uniform(0, 2 * np.pi)
        start = pose + START[[0, 0, 1]] * (np.cos(way), np.sin(way), random.choice([-1, 1]))
        yield Picture(cluttered(renderer.image(0, [index]), random), CAMERA, MOUNT), pose, start


def convergence(count, optimiser):
    """The share of trials that end within 0.1 m and 2°, and the mean count of evaluations."""
    results = []
    for picture, pose, start in trials(count):
        wireframe = Wireframe("hatchback", optimiser)
        found = wireframe.measure(picture, {0: e.Gaussian(start, np.diag(START[[0, 0, 1]]) ** 2)})
        miss = found[0].mean - pose if found else np.ones(3)
        results.append((np.hypot(*miss[:2]) <= 0.1 and abs(miss[2]) <= np.radians(2), wireframe.evaluations))
    return np.mean(results, axis=0)


def turn_errors(interval, rate=25):
    """The errors in metres and radians at each measured frame, with the CU filter."""
    car, random = (
        Actor(19, 4, -np.pi / 2, 2.5, TURN, size=SIZE, rear_axle=1.2, colour=(160, 90, 40)),
        np.random.default_rng(0),
    )
    world = World(CAMERA, replace(MOUNT, pitch=0.34), Actor(), (car,), duration=13, rate=rate, wobble=0)
    renderer, wireframe = Renderer(world), Wireframe("hatchback")
    filter = e.CovarianceUpdatingFilter(e.CarModel(0.5, 1.0, acceleration_decay=0.5, slip_noise=0.4))
    state, errors = e.Gaussian([car.x, car.y, car.yaw, 2, 0, 0], np.diag([0.2, 0.2, 0.1, 1, 0.1, 0.5]) ** 2), []
    for time in world.times[interval::interval]:
        state = filter.predict(state, interval / rate)
        picture = Picture(cluttered(renderer.image(time), random), CAMERA, world.mount)
        if found := wireframe.measure(picture, {0: e.Gaussian(state.mean[:3], state.covariance[:3, :3])}).get(0):
            state = filter.update(state, e.Sensor(np.eye(3, 6), found.covariance, angles=[2]), found.mean)
        truth = car.pose(time)
        errors.append(
            (np.hypot(state.mean[0] - truth.x, state.mean[1] - truth.y), abs(wrap(state.mean[2] - truth.yaw)))
        )
    return np.array(errors)


def main(count=500):
    for optimiser in ("newton", "simplex"):
        share, evaluations = convergence(int(count), optimiser)
        print(f"{optimiser}: {share:.1%} converge, in {evaluations:.0f} evaluations", flush=True)
    for interval in (1, 2, 4, 8):
        errors = turn_errors(interval) * (1, 180 / np.pi)
        print(
            "every {}: mean error {:.2f} m, {:.1f}°; most {:.2f} m, {:.1f}°".format(
                interval, *errors.mean(0), *errors.max(0)
            )
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
