from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest

from support.encodings import video_packets
from trackers_ros.errors import InputError
from trackers_ros.io.images import image_from_message
from trackers_ros.io.video_packets import PacketDecoder, is_video

pytest.importorskip("av")
IMAGES = [np.full((64, 96, 3), (20 + 15 * index, 100, 200), np.uint8) for index in range(12)]


def packet(form, data, second):
    return SimpleNamespace(format=form, data=data, timestamp=SimpleNamespace(sec=second, nanosec=0), frame_id="eye")


def played(messages):
    """Each picture's stamp, and which of IMAGES it shows."""
    decoder, images = PacketDecoder(), []
    for message in messages:
        with suppress(InputError):
            images += decoder.decode(message)
    images += decoder.flush()
    return [(each.header.stamp.sec, round((image_from_message(each)[..., 0].mean() - 20) / 15)) for each in images]


@pytest.mark.parametrize(("encoder", "form"), [("libx264", "h264;yuv420p;bgr8"), ("libx265", "hevc_nvenc")])
@pytest.mark.parametrize("stamps", ["in order", "of the pictures", "as they come"])
def test_each_picture_gets_its_own_stamp(encoder, form, stamps):
    coded = video_packets(IMAGES, encoder, reordered=stamps != "in order")
    assert ([index for _, index in coded] == list(range(12))) == (stamps == "in order")
    messages = [packet(form, data, turn if stamps == "as they come" else i) for turn, (data, i) in enumerate(coded)]
    assert played(messages) == [(index, index) for index in range(12)]


@pytest.mark.parametrize(("encoder", "form"), [("libx264", "H264"), ("libx265", "h265")])
def test_a_late_start_waits_for_a_key_frame_and_junk_ends_nothing(encoder, form):
    messages = [packet(form, data, index) for data, index in video_packets(IMAGES, encoder)[2:]]
    messages[5:5] = [packet(form, b"", 7), packet(form, b"\1\2\3", 7)]
    assert played(messages) == [(index, index) for index in range(5, 12)]


def test_what_is_no_known_video():
    assert not is_video(SimpleNamespace(format="bgr8; jpeg compressed bgr8"))
    with pytest.raises(InputError, match="'theora' is unknown"):
        PacketDecoder().decode(packet("theora", b"1", 0))
