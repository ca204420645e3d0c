import io
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from PIL import Image as pillow

from support.encodings import ENCODED, raw_fields
from trackers_ros.errors import InputError
from trackers_ros.io.images import image_from_message

Y, X = np.indices((32, 48))
BGR = np.dstack([40 + 2 * X, 120 - Y, 200 - X - Y]).astype(np.uint8)
JPEG = cv2.imencode(".jpg", BGR, [cv2.IMWRITE_JPEG_QUALITY, 98])[1].tobytes()


@pytest.mark.parametrize("padding", [0, 8])
@pytest.mark.parametrize("name", ENCODED)
def test_every_encoding_gives_the_same_picture(name, padding):
    image = image_from_message(SimpleNamespace(**raw_fields(name, BGR, padding)))
    expected = BGR if image.ndim == 3 else cv2.cvtColor(BGR, cv2.COLOR_BGR2GRAY)
    assert (image.ndim == 2) == name.startswith(("mono", "8UC1"))
    np.testing.assert_allclose(image[1:-1, 1:-1].astype(int), expected[1:-1, 1:-1], atol=5)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"data": bytes(100)}, "100 bytes in rows of 144 cannot hold"),
        ({"step": 10}, "cannot hold"),
        ({"width": 0, "height": 0}, "is 0x0"),
        ({"encoding": "16UC1"}, "depth image"),
        ({"encoding": "32FC1"}, "depth image"),
        ({"encoding": "h264"}, "'h264' is unknown"),
        ({"encoding": "yuyv", "width": 47}, "even sides"),
        ({"width": 9000, "height": 8000}, "limit of 64 megapixels"),
    ],
)
def test_a_bad_image_is_refused_with_its_cause(change, words):
    with pytest.raises(InputError, match=words):
        image_from_message(SimpleNamespace(**raw_fields("bgr8", BGR) | change))


@pytest.mark.parametrize(
    ("form", "data"),
    [
        ("jpeg", JPEG),
        ("", JPEG + bytes(500)),
        ("rgb8; jpeg compressed bgr8", JPEG),
        ("rgb8; png compressed rgb8", cv2.imencode(".png", BGR[..., ::-1])[1].tobytes()),
        ("bgr16; png compressed bgr16", cv2.imencode(".png", BGR.astype(np.uint16) * 257)[1].tobytes()),
        ("bayer_rggb8; png compressed ", cv2.imencode(".png", ENCODED["bayer_rggb8"](BGR))[1].tobytes()),
    ],
    ids=range(6),
)
def test_compressed_images(form, data):
    image = image_from_message(SimpleNamespace(format=form, data=data))
    np.testing.assert_allclose(image[1:-1, 1:-1].astype(int), BGR[1:-1, 1:-1], atol=6)


@pytest.mark.parametrize("progressive", [False, True])
def test_a_jpegs_size_is_its_own_and_not_its_thumbnails(progressive):
    huge = io.BytesIO()
    pillow.fromarray(BGR).save(huge, "jpeg", progressive=progressive, exif=b"Exif\0\0" + JPEG)
    start, size, end = huge.getvalue().rpartition(b"\x08\x00\x20\x00\x30")
    assert size and image_from_message(SimpleNamespace(format="jpeg", data=huge.getvalue())).shape == BGR.shape
    with pytest.raises(InputError, match="9000x8000"):
        image_from_message(SimpleNamespace(format="jpeg", data=start + b"\x08\x1f\x40\x23\x28" + end))


def test_bad_compressed_images():
    huge = io.BytesIO()
    pillow.new("1", (9000, 8000)).save(huge, "png")
    for form, data, words in [
        ("jpeg", JPEG[:-40], "cut off"),
        ("jpeg", b"", "corrupt"),
        ("16UC1; compressedDepth png", JPEG, "depth image"),
        ("png", huge.getvalue(), "limit of 64 megapixels"),
    ]:
        with pytest.raises(InputError, match=words):
            image_from_message(SimpleNamespace(format=form, data=data))
