"""Boykov and Huttenlocher's scene: a bus seen from a shaking camera, among others like it."""

import cv2
import numpy as np

RATE, SPEED, HALF = 10, 50, np.array([34, 16])  # Hz, px/s, px
SHADOW = (190, 280)


def _bus(picture, x, y):
    def part(left, top, right, bottom, paint):
        corners = np.array([[left, top], [right, top], [right, bottom], [left, bottom]]) + (x, y)
        cv2.fillPoly(picture, [np.round(corners * 16).astype(np.int32)], paint, cv2.LINE_AA, 4)

    part(-30, -12, 30, 12, (60, 200, 235))
    for left in (-25, -11, 3):
        part(left, -7, left + 9, 2, (70, 50, 40))
    part(19, -9, 26, 9, (40, 40, 150))


def aerial(seconds, house=(360, 470), seed=0):
    """Each frame's time, image, the bus's true box, and the share of it that the house hides."""
    random = np.random.default_rng(seed)
    ground = cv2.resize(random.integers(70, 140, (60, 200, 3), np.uint8), (1000, 300), interpolation=cv2.INTER_CUBIC)
    for x, y, grey in random.integers((0, 0, 20), (1000, 300, 235), (150, 3)).tolist():
        if abs(y - 150) > 45:
            cv2.rectangle(ground, (x, y), (x + 12, y + 9), (grey,) * 3, -1)
    for step in range(round(seconds * RATE)):
        time, picture = step / RATE, ground.copy()
        x = 110 + SPEED * time
        for place in ((x, 150), (x - 95, 150), (800 - SPEED * time, 190), (420, 105)):
            _bus(picture, *place)
        picture[:, slice(*SHADOW)] = picture[:, slice(*SHADOW)] * 0.55
        cv2.rectangle(picture, (house[0], 125), (house[1], 172), (90, 80, 140), -1)
        view = cv2.getRotationMatrix2D((x, 150), random.normal(0, 0.6), 1)
        view[:, 2] += random.normal(0, 5, 2) - (0.6 * SPEED * time, 0)
        image = cv2.add(
            cv2.warpAffine(picture, view, (520, 300), borderMode=cv2.BORDER_REFLECT),
            random.integers(0, 5, (300, 520, 3), np.uint8),
        )
        centre, hidden = view @ (x, 150, 1), max(min(x + 30, house[1]) - max(x - 30, house[0]), 0) / 60
        yield time, image, np.concatenate([centre - HALF, centre + HALF]), hidden
