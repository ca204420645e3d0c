"""Network cameras on loopback: MediaMTX as a real RTSP server, and motion JPEG over HTTP."""

import base64
import shutil
import socket
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import cv2
import numpy as np
import pytest
import yaml

PASSWORD = "s3cret@door"
RATE = 20


def numbered(index):
    """A picture whose upper left corner shows its index, in a way that survives compression."""
    image = np.full((96, 160, 3), 128, np.uint8)
    for bit in range(10):
        image[:16, 16 * bit : 16 * bit + 16] = 255 * (index >> bit & 1)
    return image


def number_of(image):
    return sum(int(image[8, 16 * bit + 8, 1] > 128) << bit for bit in range(10))


def wait(until, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := until()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


class _Camera:
    """It films `picture(index)` on its own clock. While `stalled`, its connections stay open and carry nothing."""

    def __init__(self, picture):
        self._picture, self._start = picture, time.monotonic()
        self.stalled, self._stopped = False, threading.Event()

    @property
    def index(self):
        return int((time.monotonic() - self._start) * RATE)

    def _film(self):
        last = -1
        while not self._stopped.wait(0.005):
            if (index := self.index) > last and not self.stalled:
                last = index
                yield index, self._picture(index)


class RtspCamera(_Camera):
    def __init__(self, folder, picture=numbered):
        super().__init__(picture)
        self._av = pytest.importorskip("av")
        if not shutil.which("mediamtx"):
            pytest.skip("the RTSP server mediamtx is not installed")
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._host = f"127.0.0.1:{free.getsockname()[1]}"
        self.address, self._folder = f"rtsp://viewer:{PASSWORD}@{self._host}/front", folder
        settings = dict.fromkeys(("rtmp", "hls", "webrtc", "srt"), False) | {
            "rtspAddress": self._host,
            "rtspTransports": ["tcp"],
            "readTimeout": "60s",
            "paths": {"front": {}},
            "authInternalUsers": [
                {"user": "any", "permissions": [{"action": "publish"}]},
                {"user": "viewer", "pass": PASSWORD, "permissions": [{"action": "read"}]},
            ],
        }
        (folder / "mediamtx.yml").write_text(yaml.safe_dump(settings))
        self.start()

    def start(self):
        log = self._folder / "mediamtx.log"
        with log.open("w") as file:
            self._server = subprocess.Popen(["mediamtx", "mediamtx.yml"], cwd=self._folder, stdout=file, stderr=file)
        wait(lambda: self._host in log.read_text())
        self._stopped.clear()
        self._sender = threading.Thread(target=self._send, daemon=True)
        self._sender.start()
        wait(lambda: "is publishing" in log.read_text())

    def stop(self):
        self._stopped.set()
        self._sender.join()
        self._server.kill()
        self._server.wait()

    def _send(self):
        with self._av.open(f"rtsp://{self._host}/front", "w", "rtsp", options={"rtsp_transport": "tcp"}) as output:
            stream = output.add_stream("libx264", RATE, {"preset": "ultrafast", "tune": "zerolatency", "g": "5"})
            stream.height, stream.width = self._picture(0).shape[:2]
            for index, image in self._film():
                frame = self._av.VideoFrame.from_ndarray(image, format="bgr24")
                frame.pts = index
                output.mux(stream.encode(frame))


class HttpCamera(_Camera):
    def __init__(self, _folder, picture=numbered):
        super().__init__(picture)
        pytest.importorskip("av")
        self._port = 0
        self.start()
        self.address = f"http://viewer:{PASSWORD}@127.0.0.1:{self._port}/front"

    def start(self):
        film, login = self._film, base64.b64encode(f"viewer:{PASSWORD}".encode()).decode()

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                allowed = self.headers["Authorization"] == f"Basic {login}"
                self.send_response(200 if allowed else 401)
                self.send_header("WWW-Authenticate", 'Basic realm="camera"')
                self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
                self.end_headers()
                for _, image in film() if allowed else ():
                    jpeg = cv2.imencode(".jpg", image)[1].tobytes()
                    part = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n"
                    self.wfile.write(part % (len(jpeg), jpeg))

            def log_message(self, *_):
                pass

        self._stopped.clear()
        self._server = ThreadingHTTPServer(("127.0.0.1", self._port), Handler)
        self._server.handle_error = lambda *_: None  # a viewer has left
        self._port = self._server.server_port
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def stop(self):
        self._stopped.set()
        self._server.shutdown()
        self._server.server_close()
