import cv2
import numpy as np
import pytest

from trackers_ros.egomotion.input_health import InputHealth
from trackers_ros.io.levels import Levels

SCENE = cv2.resize(np.random.default_rng(0).uniform(size=(12, 16)), (640, 480))


@pytest.mark.parametrize(("black", "white"), [(0, 255), (0, 1023), (200, 4000), (7000, 9000), (29000, 29500)])
def test_the_picture_has_its_contrast_whatever_a_stuck_row_holds(black, white):
    pixels = (black + SCENE * (white - black)).astype(np.uint16)
    pixels[0], pixels[5, 5] = 65535, 0
    image = Levels().eight_bits(pixels)
    assert np.corrcoef(image[6:].ravel(), SCENE[6:].ravel())[0, 1] > 0.999 and np.ptp(image[6:]) > 200


def test_the_levels_hold_until_the_picture_leaves_them():
    levels, pixels = Levels(), (29000 + SCENE * 2000).astype(np.uint16)
    first, pixels[:100] = levels.eight_bits(pixels), 30000
    np.testing.assert_array_equal(levels.eight_bits(pixels)[100:], first[100:])
    assert np.ptp(levels.eight_bits(pixels + 5000)) > 200


def test_a_lens_cap_is_not_stretched_into_a_picture():
    noise = np.random.default_rng(0).normal(4000, 40, (480, 640)).astype(np.uint16)
    assert InputHealth(False).usable(0, Levels().eight_bits(noise), None) is None
