import cv2
import numpy as np
import pytest

from trackers_ros.errors import InputError
from trackers_ros.io import read_frames
from trackers_ros.io.video_writer import VideoWriter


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
