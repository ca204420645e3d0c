"""The car's stochastic differential equations, integrated with nothing of the filters' code."""

import numpy as np


def drive(states, model, duration, random, steps=50):
    """Samples of shape (n, 6) after `duration`. As in the paper, the damping follows the mean speed."""
    x, y, heading, speed, turn, acceleration = states.T.copy()
    dt = duration / steps

    def kick(noise):
        return noise * dt**0.5 * random.normal(size=len(x)) if noise else 0

    for _ in range(steps):
        damping = model.turn_decay + model.slow_turn_decay * np.exp(-(speed.mean() ** 2) / 2)
        next_turn = turn * np.exp(-damping * dt) + kick(model.turn_noise)
        next_acceleration = acceleration * np.exp(-model.acceleration_decay * dt) + kick(model.acceleration_noise)
        turned, gained = (turn + next_turn) / 2 * dt, (acceleration + next_acceleration) / 2 * dt
        x = x + (speed + gained / 2) * np.cos(heading + turned / 2) * dt + kick(model.slip_noise)
        y = y + (speed + gained / 2) * np.sin(heading + turned / 2) * dt + kick(model.slip_noise)
        heading, speed, turn, acceleration = heading + turned, speed + gained, next_turn, next_acceleration
    return np.stack([x, y, heading, speed, turn, acceleration], axis=1)
