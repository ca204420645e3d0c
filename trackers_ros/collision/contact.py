"""When two moving rectangles first touch."""

import numpy as np

from trackers_ros.arrays import Array


def first_contact(centres: Array, yaws: Array, halves: Array, own_half: Array, times: Array) -> Array:
    """The time of first contact, or infinity, of shape (...).

    The other rectangle has `centres` (complex) and `yaws` of shape (..., times) in our own
    rectangle's axes. `halves`, shape (..., 2), and `own_half` are half lengths and half widths.
    Between two times the centre moves in a line, so nothing fast slips through. The rectangles
    overlap while their shadows do on each of their four axes.
    """
    facing = np.exp(1j * yaws[..., :-1])
    cos, sin = np.abs(facing.real), np.abs(facing.imag)
    length, width = halves[..., :1], halves[..., 1:]
    start, move = centres[..., :-1], np.diff(centres, axis=-1)
    their_start, their_move = start * facing.conj(), move * facing.conj()
    axes = (
        (start.real, move.real, own_half[0] + cos * length + sin * width),
        (start.imag, move.imag, own_half[1] + sin * length + cos * width),
        (their_start.real, their_move.real, length + cos * own_half[0] + sin * own_half[1]),
        (their_start.imag, their_move.imag, width + sin * own_half[0] + cos * own_half[1]),
    )
    enters, leaves = np.zeros(start.shape), np.ones(start.shape)
    for place, shift, reach in axes:
        pace = 1 / np.where(shift == 0, 1e-12, shift)
        middle, spread = -place * pace, reach * np.abs(pace)
        enters, leaves = np.maximum(enters, middle - spread), np.minimum(leaves, middle + spread)
    return np.where(enters <= leaves, times[:-1] + enters * np.diff(times), np.inf).min(axis=-1)
