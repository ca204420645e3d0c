"""Predict and update for 100 tracks, beside FilterPy and Stone Soup.

scripts/benchmark filters [--million]     the flag adds a million steps in a row of the CU filter
"""

import sys
import timeit
from datetime import datetime, timedelta

import numpy as np
from filterpy.kalman import KalmanFilter
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState
from stonesoup.updater.kalman import KalmanUpdater

from trackers_ros import estimation as e

TRACKS, STEP = 100, 0.1
MEASURED = np.random.default_rng(0).normal(size=(TRACKS, 3))
CAR = e.CarModel(0.2, 1.0)
FILTERS = {
    "Kalman": (e.KalmanFilter(e.constant_velocity(2, 1)), e.Sensor(np.eye(2, 4), np.eye(2))),
    "EKF": (e.ExtendedKalmanFilter(CAR), e.Sensor(np.eye(3, 6), np.eye(3) * 0.01, angles=[2])),
    "CU": (e.CovarianceUpdatingFilter(CAR), e.Sensor(np.eye(3, 6), np.eye(3) * 0.01, angles=[2])),
}


def ours(filter, sensor):
    state = e.Gaussian(np.zeros((TRACKS, filter.size)), np.eye(filter.size))
    while True:
        state = filter.update(filter.predict(state, STEP), sensor, MEASURED[:, : sensor.size])
        yield


def filterpy():
    filters = [KalmanFilter(4, 2) for _ in range(TRACKS)]
    for each in filters:
        (each.F, each.Q), each.H = e.constant_velocity(2, 1).discretise(STEP), np.eye(2, 4)
    while True:
        for each, measurement in zip(filters, MEASURED[:, :2], strict=True):
            each.predict()
            each.update(measurement)
        yield


def stone_soup():
    predictor = KalmanPredictor(CombinedLinearGaussianTransitionModel([ConstantVelocity(1)] * 2))
    updater, time = KalmanUpdater(LinearGaussian(4, (0, 2), np.eye(2))), datetime(2026, 1, 1)
    states = [GaussianState(np.zeros(4), np.eye(4), time) for _ in range(TRACKS)]
    while True:
        time += timedelta(seconds=STEP)
        states = [
            updater.update(SingleHypothesis(predictor.predict(state, time), Detection(measurement, timestamp=time)))
            for state, measurement in zip(states, MEASURED[:, :2], strict=True)
        ]
        yield


def million(name, filter, sensor):
    """A car on a circle, measured at 25 Hz for eleven hours."""
    state, random, lowest = (
        e.Gaussian(np.zeros(filter.size), np.eye(filter.size) * 100),
        np.random.default_rng(0),
        np.inf,
    )
    for step in range(10**6):
        angle = step * 0.01
        pose = np.array([20 * np.sin(angle), 20 - 20 * np.cos(angle), angle]) + random.normal(0, 0.1, 3)
        state = filter.update(filter.predict(state, 0.04), sensor, pose[: sensor.size])
        lowest = min(lowest, np.linalg.eigvalsh(state.covariance)[0])
    asymmetry = np.abs(state.covariance - state.covariance.T).max()
    trace = np.trace(state.covariance)
    print(f"{name}: least eigenvalue ever {lowest:.1e}, last trace {trace:.2f}, asymmetry {asymmetry}")


def main():
    loops = {name: ours(*pair) for name, pair in FILTERS.items()} | {"FilterPy": filterpy(), "Stone Soup": stone_soup()}
    rounds = [[timeit.timeit(loop.__next__, number=10) / 10 for loop in loops.values()] for _ in range(15)]
    times = dict(zip(loops, np.median(rounds, axis=0), strict=True))
    for name, seconds in times.items():
        print(f"{name:11}{seconds * 1000:8.3f} ms {seconds / times['Kalman']:7.1f} times our Kalman filter")
    print(f"a CU step costs {times['CU'] / times['EKF']:.2f} EKF steps")
    if "--million" in sys.argv:
        million("CU", *FILTERS["CU"])


if __name__ == "__main__":
    main()
