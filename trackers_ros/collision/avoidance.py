"""How hard we must brake or steer to avoid a collision."""

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import EgoMotion

HARDEST = 50.0
"""m/s², reported when no braking can help."""
_AFTER = np.array([0, 0.2, 0.5, 0.9, 1.4, 2, 2.8, 3.8, 5, 7, 10])  # s after the contact, at which the gap is checked
_HEADWAY = 0.35  # s that are kept behind an obstacle while it moves
_LEAST_TIME = 0.1  # s that braking is given, however near the contact is
_USUAL_BRAKING = (5, 20), (2.2, 1)  # m/s, and how many times as hard drivers brake there without a thought
# Drivers correct their course all the time, so they slip past what they would only graze, or meet much later.
_GRAZE, _SWERVE_TIME = 0.25, 1.8  # a share of the overlap of a full hit, and the seconds that a correction takes
_STEERING_WEIGHT = 35.0  # a sideways acceleration is as much of an event as braking that is so many times as hard
_DRIFT = 2.0  # m/s across our path; a slower road user is taken to straighten out beside us
_SCALE_DOUBT = 0.35  # at most, as with neither a focal length nor a height
_LONGEST_PASS = 1.0  # s


def required_deceleration(
    when: Array,
    distance: Array,
    speed: Array,
    acceleration: float,
    their_speed: Array,
    their_braking: Array,
    reaction_time: float,
) -> Array:
    """The least steady deceleration, begun after the reaction time, that keeps us behind each obstacle.

    Without it we would touch the obstacle `when` we have driven `distance`. It then has
    `their_speed` along our way, and is slowing at `their_braking`. All are in SI units, and our
    `speed` and `acceleration` are along our travel.
    """
    # A driver who is braking has reacted already.
    reaction = np.minimum(reaction_time * np.clip(1 + (acceleration + 0.3) / 1.2, 0.3, 1), when - _LEAST_TIME)
    reaction = np.maximum(reaction, 0)[:, None]
    speed = speed[:, None]
    start_speed = np.maximum(speed + acceleration * reaction, 0)
    # What crosses is taken to stand where we would meet it.
    pace, slowing = np.maximum(their_speed, 0)[:, None], np.maximum(their_braking, 1e-6)[:, None]
    moving = np.minimum(_AFTER, pace / slowing)
    room = distance[:, None] + moving * (pace - slowing * moving / 2) - reaction * (speed + start_speed) / 2
    room -= _HEADWAY * (pace - slowing * moving)
    span = np.maximum(when[:, None] - reaction, _LEAST_TIME) + _AFTER
    stops_first = room < start_speed * span / 2
    needed = np.where(
        stops_first, start_speed**2 / (2 * np.maximum(room, 1e-3)), 2 * (start_speed * span - room) / span**2
    )
    return np.clip(needed.max(axis=1), 0, HARDEST)


def required_steering(when: Array, offset: Array, velocity: Array, length: Array, reach: Array) -> Array:
    """The least steady acceleration across our path, in m/s², that takes us past each obstacle on either side.

    Without it we would touch the obstacle `when` its centre is `offset` to our left. `velocity` is its own less ours,
    as a complex number in our axes. We are clear while the centres are `length` apart along them, or `reach` across.
    """
    passing = np.minimum(2 * length / (np.abs(velocity.real) + 1e-9), _LONGEST_PASS)
    drift = (velocity.imag - np.clip(velocity.imag, -_DRIFT, _DRIFT)) * passing
    shift = (1 - _GRAZE) * reach + np.minimum(offset + np.maximum(drift, 0), -offset - np.minimum(drift, 0))
    return 2 * np.maximum(shift, 0) / np.maximum(when, _SWERVE_TIME) ** 2


def demand(braking: Array, steering: Array | None, closing: Array, ego: EgoMotion) -> Array:
    """The easier of the two, as the braking that it would feel like on an open road. A plan leaves no `steering`."""
    # Where our speed is in doubt, so are all metres. Then they are taken at the longer end, which asks for more.
    scale = 1 + min(ego.covariance[0, 0] ** 0.5 / (abs(ego.speed) + 1), _SCALE_DOUBT)
    felt = scale * braking / np.interp(scale * np.maximum(closing, abs(ego.speed)), *_USUAL_BRAKING)
    return felt if steering is None else np.minimum(felt, _STEERING_WEIGHT * steering)
