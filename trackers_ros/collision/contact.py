"""When two moving rectangles first touch."""

import numpy as np

from trackers_ros.arrays import Array


def first_contact(start: Array, end: Array, facing: Array, half: Array, own_half: Array) -> Array:
    """The share of a step at which the rectangles first touch, or infinity.

    In our own rectangle's axes, as complex numbers, the other's centre goes in a line from `start`
    to `end`, so that nothing fast slips through, and it is `facing` a unit direction. `half`, shape
    (..., 2), and `own_half` are half lengths and half widths. Two rectangles overlap while their
    shadows do on each of their four axes.
    """
    cos, sin, length, width = np.abs(facing.real), np.abs(facing.imag), half[..., 0], half[..., 1]
    front, side = own_half.tolist()
    move = end - start
    their_start, their_move = start * facing.conj(), move * facing.conj()
    axes = (
        (start.real, move.real, front + cos * length + sin * width),
        (start.imag, move.imag, side + sin * length + cos * width),
        (their_start.real, their_move.real, length + cos * front + sin * side),
        (their_start.imag, their_move.imag, width + sin * front + cos * side),
    )
    enters, leaves = np.zeros_like(start.real), np.ones_like(start.real)
    for place, shift, reach in axes:
        pace = 1 / (shift + np.copysign(1e-9, shift, dtype=shift.dtype))
        middle, spread = -place * pace, reach * np.abs(pace)
        enters, leaves = np.maximum(enters, middle - spread), np.minimum(leaves, middle + spread)
    return np.where(enters <= leaves, enters, np.inf)
