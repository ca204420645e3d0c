"""Pictures of one followed object."""

import math

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.drawing.lettering import write
from trackers_ros.drawing.style import DARK, GREEN, LEVEL_COLOURS, WHITE, in_colour, outline_of, stroke
from trackers_ros.measurement import Followed

_COLOURS = {"seen": GREEN, "occluded": LEVEL_COLOURS["caution"], "lost": LEVEL_COLOURS["warning"]}
_SURROUNDINGS, _HEIGHT = 2.5, 360  # box sizes that a stabilised picture shows, and its pixels


def annotate_followed(image: Image, followed: Followed) -> Image:
    """The box, the verdict, and the ellipse in which its centre was looked for."""
    picture = in_colour(image).copy()
    box, colour = np.clip(followed.box, -1e5, 1e5), _COLOURS[followed.verdict]
    outline = cv2.boxPoints(
        (((box[:2] + box[2:]) / 2).tolist(), (box[2:] - box[:2]).tolist(), math.degrees(followed.angle))
    )
    stroke(picture, outline[[0, 1, 2, 3, 0]], colour, 2)
    stroke(picture, outline_of(followed.expected, followed.search), WHITE)
    needed = "" if math.isnan(followed.threshold) else f", needing {followed.threshold:.0%} of a match"
    write(picture, followed.verdict + needed, (0, 0), DARK, colour, 18)
    return picture


def stabilised(image: Image, followed: Followed, first: Followed) -> Image:
    """The object held in the middle, at the size and the angle that it had at `first`."""
    sides, centre = followed.box[2:] - followed.box[:2], (followed.box[:2] + followed.box[2:]) / 2
    shape = (first.box[2] - first.box[0]) / (first.box[3] - first.box[1])
    size = np.array([2 * round(_HEIGHT * min(max(shape, 0.5), 2) / 2), _HEIGHT])
    zoom = float((size / (_SURROUNDINGS * sides)).min())
    warp: Array = cv2.getRotationMatrix2D(centre.tolist(), math.degrees(followed.angle), zoom)
    warp[:, 2] += size / 2 - centre
    return in_colour(cv2.warpAffine(image, warp, tuple(size.tolist())))
