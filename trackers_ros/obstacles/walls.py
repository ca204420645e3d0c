"""Plain surfaces, which have no parallax, by their feet.

The ground ends at the horizon. So what is plain from above the horizon to below it stands upright, and where it ends
it meets the ground.
"""

import math

import cv2
import numpy as np

from trackers_ros.obstacles.points import Points
from trackers_ros.obstacles.views import View

_SPACING = 0.01  # rad between the columns that are tried
_ABOVE = 0.04  # rad over the horizon, beyond its error, from where the surface must be plain
_PLAIN, _FOOT = 0.01, 0.015  # gradients for a pixel, as shares of the brightness: the most on it, the least at its foot
_SHADING = 0.25  # by which its brightness may change from top to foot
_GREYS = 40, 250  # between which a texture would have shown
_BLUR = 4  # px over which an edge spreads


def wall_feet(view: View, pitch_deviation: float, height: float) -> Points:
    """A point at this `height` in metres above each foot. `pitch_deviation` is in radians."""
    camera, mount = view.camera, view.ego.mount
    top = round(camera.centre_y - camera.focal_y * math.tan(mount.pitch + _ABOVE + min(2 * pitch_deviation, 0.1)))
    if not 0 <= top < camera.height - 2 * _BLUR or abs(mount.pitch) > 1:
        return Points.none()
    columns = np.arange(2, camera.width - 2, max(round(_SPACING * camera.focal_x), 1))
    grey = cv2.blur(view.grey[top:], (5, 3))[:, columns].astype(np.float32)
    brightness, each = grey[0] + 1e-3, np.arange(len(columns))
    slopes = np.abs(cv2.Sobel(grey, cv2.CV_32F, 0, 1, ksize=1)) / (2 * brightness)
    ends = ((slopes > _PLAIN) | (view.free[top:, columns] == 0)).argmax(axis=0)
    around = np.minimum(ends + np.arange(_BLUR)[:, None], len(grey) - 1)
    rows = around[slopes[around, each].argmax(axis=0), each]
    directions = mount.directions(camera.rays(np.column_stack([columns, top + rows]).astype(float)))
    dips = -directions[:, 2]
    found = (ends > 0) & (dips > _ABOVE) & (slopes[rows, each] > _FOOT) & (view.free[top + around[-1], columns] > 0)
    found &= (
        (np.abs(grey[ends, each] / brightness - 1) < _SHADING) & (brightness > _GREYS[0]) & (brightness < _GREYS[1])
    )
    places = mount.position + directions[found] * (mount.height / dips[found, None])
    places[:, 2] = height
    deviations = math.hypot(pitch_deviation, 1 / camera.focal_y) / dips[found]
    return Points(places, deviations, np.ones(len(places)), np.ones(len(places), bool))
