"""How hard we must brake to avoid a collision."""

import numpy as np

from trackers_ros.arrays import Array

HARDEST = 50.0
"""m/s², reported when no braking can help."""
_AFTER = np.array([0, 0.2, 0.5, 0.9, 1.4, 2, 2.8, 3.8, 5, 7, 10])  # s after the contact, at which the gap is checked
_HEADWAY = 0.35  # s that are kept behind an obstacle while it moves
_LEAST_TIME = 0.1  # s that braking is given, however near the contact is


def required_deceleration(
    when: Array,
    distance: Array,
    speed: float,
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
    start_speed = np.maximum(speed + acceleration * reaction, 0)
    # What comes towards us or crosses is taken to stand where we would meet it.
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
