import cv2
import numpy as np
import pytest

from trackers_ros._core import drawn_contacts, first_contact
from trackers_ros.collision.avoidance import required_deceleration


def test_first_contact_agrees_with_opencv():
    random, own, touched = np.random.default_rng(0), ((0, 0), (4.0, 1.8), 0), 0
    for _ in range(150):
        (start, end), yaw, half = (
            random.uniform(-7, 7, (2, 2)) @ (1, 1j),
            random.uniform(-3, 3),
            random.uniform(0.3, 3, 2),
        )
        ours = first_contact(np.array([start]), np.array([end]), np.exp([1j * yaw]), half[None], np.array([2, 0.9]))[0]
        shares = np.linspace(0, 1, 401)
        boxes = (((c.real, c.imag), tuple(2 * half), np.degrees(yaw)) for c in start + shares * (end - start))
        theirs = next(
            (s for s, b in zip(shares, boxes, strict=True) if cv2.rotatedRectangleIntersection(own, b)[0]), np.inf
        )
        assert ours == pytest.approx(theirs, abs=0.003)
        touched += np.isfinite(ours)
    assert 40 < touched < 140


def test_the_bound_that_spares_draws_loses_no_contact():
    random, times, own_half = np.random.default_rng(0), np.arange(6), np.array([2, 0.9])
    starts, moves = random.uniform(-12, 12, (2, 200, 1, 2)) @ (1, 1j)
    places, halves = starts + 10 + moves / 4 * times, random.uniform(0.3, 3, (200, 2))
    roots, facing = np.zeros((200, 6, 2)) + (0.5, 0.2j), np.exp(1j * random.uniform(-3, 3, (200, 1)) + 0 * times)
    normals = random.uniform(-2, 2, (16, 2))
    own_facing = np.exp(0.03j * times[:, None] * np.linspace(-1, 2, 16))
    middles = 4 * times[:, None] * own_facing
    found = drawn_contacts(
        places=places,
        roots=roots,
        facings=facing,
        halves=halves,
        normals=normals,
        own_middles=middles,
        own_facings=own_facing,
        own_half=own_half,
        sigmas=3,
    )
    for draw, normal in enumerate(normals):
        ours, turned = (places + roots @ normal - middles[:, draw]) / own_facing[:, draw], facing / own_facing[:, draw]
        steps = [step + first_contact(*ours.T[step : step + 2], turned[:, step], halves, own_half) for step in range(5)]
        np.testing.assert_allclose(found[:, draw], np.min(steps, axis=0))
    assert 0.1 < np.isfinite(found).mean() < 0.5


def needed(when, speed, their_speed=0, their_braking=0, acceleration=0):
    distance = speed * when + acceleration * when**2 / 2
    arrays = (np.array([float(value)]) for value in (when, distance, speed, their_speed, their_braking))
    when, distance, speed, their_speed, their_braking = arrays
    return required_deceleration(when, distance, speed, acceleration, their_speed, their_braking, 1.0)[0]


def test_the_deceleration_has_its_closed_forms():
    assert needed(3, 20) == pytest.approx(20**2 / (2 * 40))
    assert needed(3, 20, their_speed=-10) == pytest.approx(20**2 / (2 * 40))
    assert needed(3, 20, their_speed=10) == pytest.approx(10**2 / (2 * (20 - 3.5)), rel=0.03)  # 0.35 s behind
    assert needed(3, 20, their_speed=4, their_braking=4) == pytest.approx(20**2 / (2 * (40 + 2)), rel=0.01)
    assert needed(2, 0, their_speed=-2) == 0


def test_braking_that_is_under_way_cuts_the_reaction_time():
    assert 20**2 / (2 * 51) < needed(3, 20, acceleration=-2) < 4.3 < 20**2 / (2 * 31)
