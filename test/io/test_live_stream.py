import itertools
import threading
import time
from contextlib import closing
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest

from support.cameras import PASSWORD, RATE, HttpCamera, RtspCamera, number_of, numbered, wait
from trackers_ros.addresses import is_live, without_passwords
from trackers_ros.errors import InputError
from trackers_ros.io.live_stream import LiveRecording, LiveStream
from trackers_ros.io.video_writer import VideoWriter


@pytest.fixture(params=[RtspCamera, HttpCamera])
def camera(request, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    camera = request.param(tmp_path)
    yield camera
    camera.stop()


def test_the_newest_frame_wins_and_has_the_time_at_which_it_was_filmed(camera):
    with closing(LiveStream(camera.address)) as stream:
        taken = [wait(stream.take)]
        for _ in range(4):
            wait(lambda before=stream.skipped: stream.skipped > before + 5)
            taken.append(stream.take())
    numbers, times = np.array([(number_of(image), moment) for moment, image in taken]).T
    assert (np.diff(numbers) > 5).all()
    assert np.median(np.diff(times) / np.diff(numbers)) == pytest.approx(1 / RATE, rel=0.25)


def test_a_stall_and_a_drop_are_reported_and_mended(camera, caplog, capfd):
    caplog.set_level("INFO", "trackers_ros")
    frames, seen = iter(LiveRecording(camera.address)), []

    def until(blank, words):
        caplog.clear()
        deadline = time.monotonic() + 30
        while not (words in caplog.text and seen[-1].image.any() != blank):
            assert time.monotonic() < deadline, caplog.text
            seen.append(next(frames))
        assert "s3cret" not in caplog.text and "***@127.0.0.1" in caplog.text

    seen += itertools.islice(frames, 3)
    camera.stalled = True
    until(True, "stalled")
    camera.stalled = False
    until(False, "again")
    camera.stop()
    until(True, "refused")
    camera.start()
    until(False, "again")
    frames.close()
    assert seen[0].time == 0 and (np.diff([frame.time for frame in seen]) > 0).all()
    assert "s3cret" not in "".join(capfd.readouterr())


def test_a_wrong_password_is_named_and_not_shown(camera):
    with pytest.raises(InputError, match=r"401.*check the address and the login") as refusal:
        LiveRecording(camera.address.replace(PASSWORD, "guess"))
    assert "guess" not in str(refusal.value)


def test_a_recording_on_a_web_server_is_not_taken_for_a_camera(tmp_path, monkeypatch):
    pytest.importorskip("av")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with closing(VideoWriter(tmp_path / "drive.mp4", 10)) as video:
        for index in range(5):
            video.write(index / 10, numbered(index))
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        with pytest.raises(InputError, match="download it"):
            LiveRecording(f"http://127.0.0.1:{server.server_port}/drive.mp4")
        server.shutdown()


@pytest.mark.parametrize(("device", "words"), [("/dev/video987", "No such file"), ("/dev/null", "ioctl")])
def test_a_device_that_is_absent_or_no_camera(device, words):
    pytest.importorskip("av")
    assert is_live(device) and not is_live("video0.mp4")
    with pytest.raises(InputError, match=f"{device}: .*{words}"):
        LiveRecording(device)


@pytest.mark.parametrize(
    "address",
    [
        "rtsp://admin:s3cret@camera.invalid:554/main",
        "RTSPS://admin:a@s3cret/#?@camera.invalid/main",
        "rtsp://admin:my s3cret@camera.invalid/main",
        "rtps://admin:s3cret@camera.invalid/main",
        "https://s3cret@camera.invalid/main",
        "http://camera.invalid/main.cgi?user=admin&pwd=s3cret",
        "http://camera.invalid/main?access_token=s3cret&size=2",
        "rtsp://camera.invalid/user=admin_password=s3cret&main.sdp",
    ],
)
def test_passwords_are_hidden_in_every_usual_form(address):
    for text in (address, f"the input {Path(address)} does not exist", str([address, address])):
        shown = without_passwords(text)
        assert "s3cret" not in shown and "camera.invalid" in shown and "main" in shown


def test_other_text_is_left_alone():
    for text in ("rtsp://camera.invalid:554/main?channel=1", "runs/me@home/_key=1.mp4"):
        assert without_passwords(text) == text
