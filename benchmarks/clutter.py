"""Forsyth and Ponce's experiment: one swinging point on a line among ever more false ones.

scripts/benchmark clutter
"""

import numpy as np

from trackers_ros import estimation as e

RUNS, STEPS, STEP, REACH = 1000, 100, 0.1, 25.0
NOISE, DETECTED, GATE = 0.1, 0.9, 4
DYNAMICS = e.periodic(1, 0.5, 1.0)
FILTER, SENSOR = e.KalmanFilter(DYNAMICS), e.Sensor([[1, 0]], [[NOISE**2]])


def lost_share(rule, density):
    """The share of runs whose last ten estimates are, on average, over five times the noise from the truth."""
    random, (transition, noise) = np.random.default_rng(0), DYNAMICS.discretise(STEP)
    truth, errors = np.tile([5.0, 0], (RUNS, 1)), []
    state = e.Gaussian(truth + random.normal(0, (0.1, 0.3), (RUNS, 2)), np.diag([0.1, 0.3]) ** 2)
    for _ in range(STEPS):
        truth = truth @ transition.T + random.multivariate_normal([0, 0], noise, RUNS)
        points = random.uniform(-REACH, REACH, (RUNS, 1 + round(density * 2 * REACH), 1))
        points[:, 0, 0] = np.where(random.random(RUNS) < DETECTED, random.normal(truth[:, 0], NOISE), 1e6)
        state = FILTER.predict(state, STEP)
        innovations = SENSOR.innovations(state, points)
        distances = e.mahalanobis(*innovations)
        allowed = e.within_gate(distances, GATE)
        if rule == "nearest":
            weights = e.nearest_neighbour(distances, allowed, exclusive=False)
        else:
            weights = e.pda_weights(e.log_likelihood(*innovations), allowed, DETECTED, density)
        state = FILTER.update_weighted(state, SENSOR, points, weights)
        errors.append(np.abs(state.mean[:, 0] - truth[:, 0]))
    return np.mean(np.mean(errors[-10:], axis=0) > 5 * NOISE)


if __name__ == "__main__":
    print("| False points in a unit of length | Lost by nearest neighbour | Lost by PDA |")
    for density in (0, 0.25, 0.5, 1, 2, 4):
        print(f"| {density} | {lost_share('nearest', density):.1%} | {lost_share('pda', density):.1%} |", flush=True)
