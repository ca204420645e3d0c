from fractions import Fraction

import cv2
import numpy as np
import pytest

from support.files import RENDERED_CAMERA
from trackers_ros.errors import InputError
from trackers_ros.io import read_frames
from trackers_ros.io.recordings import open_recording
from trackers_ros.io.video_writer import VideoWriter
from trackers_ros.parameters import Parameters


def grey(level):
    return np.full((48, 64, 3), level, np.uint8)


def test_a_folder_is_read_in_natural_order_without_its_strays(tmp_path):
    for number in (10, 2, 1):
        cv2.imwrite(str(tmp_path / f"{number}.png"), grey(number))
    cv2.imwrite(str(tmp_path / "plot.png"), grey(99))
    (tmp_path / "notes.txt").write_text("x")
    (tmp_path / "._1.png").write_text("x")
    assert [(f.time, f.image[0, 0, 0]) for f in read_frames(tmp_path, fps=4)] == [(0, 1), (0.25, 2), (0.5, 10)]


def test_a_broken_frame_keeps_its_place(tmp_path, caplog):
    for number in range(3):
        cv2.imwrite(str(tmp_path / f"{number}.png"), grey(number))
    (tmp_path / "1.png").write_bytes(b"")
    assert [frame.image is None for frame in read_frames(tmp_path, 10)] == [False, True, False]
    assert "1.png cannot be decoded" in caplog.text


def test_a_video_keeps_its_own_times_and_plays_in_a_browser(tmp_path):
    av, times, path = pytest.importorskip("av"), [0, 0.04, 0.2, 0.23], tmp_path / "v.mp4"
    writer = VideoWriter(path, 25)
    for index, time in enumerate(times):
        writer.write(time, grey(50 * index))
    writer.close()
    assert [frame.time for frame in read_frames(path)] == pytest.approx(times)
    assert [frame.image.mean() for frame in read_frames(path)] == pytest.approx([0, 50, 100, 150], abs=4)
    assert [frame.time for frame in read_frames(path, fps=2)] == [0, 0.5, 1, 1.5]
    with av.open(str(path)) as container:
        stream = container.streams.video[0].codec_context
        assert (stream.name, stream.pix_fmt) == ("h264", "yuv420p")
    assert path.read_bytes().index(b"moov") < path.read_bytes().index(b"mdat")


@pytest.mark.parametrize("name", ["noise.mp4", "notes.txt"])
def test_what_is_no_video(tmp_path, name):
    pytest.importorskip("av")
    (tmp_path / name).write_text("no video\n" * 500)
    with pytest.raises(InputError, match=name):
        read_frames(tmp_path / name)


def test_a_change_of_size_is_scaled_and_a_change_of_shape_is_said(tmp_path, caplog):
    for number, shape in enumerate([(48, 64), (96, 128), (64, 64), (64, 64)]):
        cv2.imwrite(str(tmp_path / f"{number}.png"), np.zeros(shape, np.uint8))
    assert [getattr(f.image, "shape", None) for f in read_frames(tmp_path, 10)] == [(48, 64, 3)] * 2 + [None] * 2
    assert caplog.text.count("from 64x48 to 64x64") == 1


def filmed(path, images):
    writer = VideoWriter(path, 10, fine=True)
    for index, image in enumerate(images):
        writer.write(index / 10, image)
    writer.close()
    return path.read_bytes()


def test_a_video_with_a_rotation_tag_is_upright(tmp_path):
    image = grey(0)
    image[:24, :32] = 255
    data, at = filmed(tmp_path / "v.mp4", [image]), (tmp_path / "v.mp4").read_bytes().index(b"tkhd") + 44
    clockwise = np.array([0, 1 << 16, 0, -1 << 16, 0], ">i4").tobytes()  # the track's matrix, as a phone writes it
    (tmp_path / "v.mp4").write_bytes(data[:at] + clockwise + data[at + 20 :])
    [frame] = read_frames(tmp_path / "v.mp4")
    assert np.abs(frame.image.astype(int) - np.rot90(image, -1)).mean() < 5


def test_what_decodes_of_a_cut_off_video_is_kept(tmp_path, caplog):
    data = filmed(tmp_path / "v.mp4", np.random.default_rng(0).integers(0, 255, (20, 48, 64, 3), np.uint8))
    (tmp_path / "v.mp4").write_bytes(data[: len(data) * 2 // 3])
    assert 8 < len(list(read_frames(tmp_path / "v.mp4"))) < 16
    assert "cut off" in caplog.text


def encoded(path, codec, rate, images, aspect=1, **options):
    av = pytest.importorskip("av")
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate, options=options)
        (stream.height, stream.width), stream.codec_context.sample_aspect_ratio = images[0].shape[:2], Fraction(aspect)
        stream.pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
        for image in (*images, None):
            container.mux(stream.encode(None if image is None else av.VideoFrame.from_ndarray(image, format="bgr24")))
    return path


@pytest.mark.parametrize(
    ("name", "codec", "options", "rate"),
    [
        ("v.h264", "libx264", {}, 7),
        ("v.hevc", "libx265", {"x265-params": "log-level=none"}, 7),
        ("v.hevc", "libx265", {"x265-params": "log-level=none:vui-timing-info=0"}, None),
        ("v.mjpeg", "mjpeg", {}, None),
    ],
)
def test_a_bare_stream_has_its_own_rate_or_says_that_it_has_none(tmp_path, caplog, name, codec, options, rate):
    frames = read_frames(encoded(tmp_path / name, codec, 7, [grey(level) for level in range(8)], **options))
    assert [frame.time for frame in frames] == pytest.approx(np.arange(8) / (rate or 25))
    assert ("states no frame rate" in caplog.text) == (rate is None)


@pytest.mark.parametrize("calibrated", ["as shown", "as stored", "not"])
def test_pixels_that_are_not_square_are_made_so(tmp_path, calibrated):
    image = cv2.circle(np.zeros((540, 960, 3), np.uint8), (480, 270), 100, (255, 255, 255), -1)
    video = encoded(tmp_path / "v.mp4", "libx264", 10, [cv2.resize(image, (480, 540))], aspect=2)
    stored = RENDERED_CAMERA.read_text().replace("960", "480").replace("740.0, 0.0, 479.5", "370.0, 0.0, 239.5")
    (tmp_path / "c.yaml").write_text(stored)
    file = {"as shown": RENDERED_CAMERA, "as stored": tmp_path / "c.yaml", "not": ""}[calibrated]
    [frame], camera = open_recording(Parameters().updated({"player.input": str(video), "camera.file": str(file)}))
    assert np.abs(frame.image.astype(int) - image).mean() < 1
    assert not file or (camera.width, camera.focal_x, camera.focal_y, camera.centre_x) == (960, 740, 740, 479.5)


@pytest.mark.parametrize("name", ["1700000000{:03}.png", "left_1700000000{:03}000000.png", "1700000000.{:03}.png"])
def test_frames_that_are_named_by_their_time(tmp_path, name):
    for milliseconds in (50, 100, 250):
        cv2.imwrite(str(tmp_path / name.format(milliseconds)), grey(0))
    assert [frame.time for frame in read_frames(tmp_path)] == pytest.approx([0, 0.05, 0.2], abs=1e-5)
