"""Maybank, Worrall and Sullivan's experiment: a three-point turn, measured ever more seldom.

scripts/benchmark three_point_turn [PLOT]
"""

import itertools
import sys

import matplotlib.pyplot as plt
import numpy as np

from trackers_ros import estimation as e

RATE, INTERVALS, WHEELBASE = 25, (1, 2, 4, 8), 2.6
NOISE, OUTLIERS, GATE = np.array([0.1, 0.1, 0.03]), 0.02, 4
# A fit of a model to the image finds the car only from this near. Beyond, the car is lost for good.
LOST_METRES, LOST_RADIANS = 2.0, 0.8
SENSOR = e.Sensor(np.eye(3, 6), np.diag(NOISE**2), angles=[2])
LEVELS = (0.35, 0.5, 0.7, 1, 1.4, 2, 4)
# Each is tuned over the same grid of two noises, on other seeds than those that are reported.
FILTERS = {
    "CU": lambda turn, push: e.CovarianceUpdatingFilter(
        e.CarModel(turn / 2, push, acceleration_decay=0.5, max_step=1 / RATE)
    ),
    "EKF": lambda turn, push: e.ExtendedKalmanFilter(e.CarModel(turn / 2, push, 0.5, 0, 0.5, max_step=1 / RATE)),
    "alpha-beta": lambda turn, push: e.AlphaBetaFilter(3, [push, push, turn / 2], 0.5, 0.1, angles=[2]),
}


def drive(random, runs):
    """Poses, shape (frames, runs, 3), of a car whose driver turns a wheel: a model that no filter has."""
    times = np.arange(16 * RATE * 10) / (RATE * 10)
    speed = np.interp(times, [0, 2, 4.5, 5.3, 6.8, 8, 9.5, 10.3, 13, 16], [2.5, 2.5, 0, 0, -1.7, -1.7, 0, 0, 2.5, 2.5])
    wheel = np.interp(times, [0, 0.5, 1.7, 4.2, 5.6, 9.2, 10.6, 13, 14.5], [0, 0, 0.6, 0.6, -0.6, -0.6, 0.6, 0.6, 0])
    speed, wheel = (part[:, None] * random.uniform(0.85, 1.15, runs) for part in (speed, wheel))
    heading = np.cumsum(speed * np.tan(wheel) / WHEELBASE, axis=0) * times[1]
    place = np.cumsum(speed * np.exp(1j * heading), axis=0) * times[1]
    return np.stack([place.real, place.imag, heading], axis=-1)[::10]


def follow(filter, interval, seed, runs=200):
    """Each measured frame's prediction error in metres, shape (frames, runs), and which runs kept the car."""
    random = np.random.default_rng(seed)
    truth = drive(random, runs)
    wild = random.random((*truth.shape[:2], 1)) < OUTLIERS
    measured = truth + random.normal(size=truth.shape) * NOISE * np.where(wild, 15, 1)
    linear = isinstance(filter, e.AlphaBetaFilter)
    rates = [0.5, 0.1, 0.1] if linear else [0.5, 0.1, 0.5]
    start = np.column_stack([truth[0] + random.normal(size=(runs, 3)) * NOISE, np.tile([2.5, 0, 0], (runs, 1))])
    state, elapsed = e.Gaussian(start, np.diag([*NOISE, *rates]) ** 2), np.zeros(runs)
    errors, kept = [], np.ones(runs, bool)
    for frame in range(interval, len(truth), interval):
        state, elapsed = filter.predict(state, interval / RATE), elapsed + interval / RATE
        miss = SENSOR.difference(truth[frame], state.mean[:, :3])
        errors.append(np.hypot(miss[:, 0], miss[:, 1]))
        kept &= (errors[-1] < LOST_METRES) & (np.abs(miss[:, 2]) < LOST_RADIANS)
        own = measured[frame][:, None]
        passed = e.within_gate(e.mahalanobis(*SENSOR.innovations(state, own)), GATE)
        state = filter.update_weighted(state, SENSOR, own, passed, elapsed=elapsed)
        elapsed[passed[:, 0]] = 0
    return np.array(errors), kept


def tuned(make, interval):
    def badness(levels):
        errors, kept = follow(make(*levels), interval, seed=1, runs=400)
        return errors.mean() + 5 * (1 - kept.mean())

    return min(itertools.product(LEVELS, LEVELS), key=badness)


def main(plot="three_point_turn.png"):
    figure, axes = plt.subplots(1, 5, figsize=(15, 3.2), layout="constrained")
    axes[0].plot(*drive(np.random.default_rng(0), 1)[:, 0, :2].T, "k")
    axes[0].set(title="One of the turns", xlabel="x (m)", ylabel="y (m)", aspect="equal")
    print("| Every | " + " | ".join(f"{name}: kept, error" for name in FILTERS) + " |")
    for axis, interval in zip(axes[1:], INTERVALS, strict=True):
        cells = []
        for name, make in FILTERS.items():
            errors, kept = follow(make(*tuned(make, interval)), interval, seed=0)
            cells.append(f"{kept.mean():.1%}, {errors.mean():.3f} m")
            axis.plot((np.arange(len(errors)) + 1) * interval / RATE, errors.mean(axis=1), label=name)
        axis.set(title=f"Interval {interval}", xlabel="time (s)", ylim=(0, 1.1))
        print(f"| {interval} | " + " | ".join(cells) + " |", flush=True)
    axes[1].set_ylabel("mean prediction error (m)")
    axes[1].legend()
    figure.savefig(plot, dpi=80)


if __name__ == "__main__":
    main(*sys.argv[1:])
