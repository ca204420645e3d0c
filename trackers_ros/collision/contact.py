"""When moving rectangles first touch ours."""

import numpy as np

from trackers_ros import kernel
from trackers_ros.arrays import Array


def first_contact(start: Array, end: Array, facing: Array, half: Array, own_half: Array) -> Array:
    """The share of one step at which each rectangle first touches ours, or infinity.

    In our own axes, as complex numbers, its centre goes in a line from `start` to `end`, and it is `facing` a unit
    direction. `half`, shape (rectangles, 2), and `own_half` are half lengths and half widths.
    """
    shares = np.empty(len(start))
    kernel.run("first_touches", start, end, facing, half, own_half, shares)
    return shares


def drawn_contacts(
    theirs: tuple[Array, Array, Array, Array], normals: Array, ours: tuple[Array, Array, Array]
) -> Array:
    """After how many steps each draw of each path touches us, or infinity: shape (paths, samples).

    Places and directions are complex numbers. `theirs` are the places (paths, times), the two columns of their
    covariances' roots (paths, times, 2), which way they face, and their half lengths and widths. A draw adds the
    roots times its `normals`, shape (samples, 2). `ours` are our middles and facings (times, samples), and half sides.
    """
    contacts = np.empty((len(theirs[0]), len(normals)))
    kernel.run("drawn_contacts", *map(np.ascontiguousarray, (*theirs, normals, *ours)), contacts)
    return contacts
