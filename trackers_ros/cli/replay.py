"""What can be played again of a run: the annotated video and the bag."""

import time
from argparse import Namespace
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing

from trackers_ros.arrays import Image
from trackers_ros.cli.inputs import Inputs
from trackers_ros.drawing.overlay import Painter
from trackers_ros.drawing.wireframes import with_wireframes
from trackers_ros.io.bags import Bag
from trackers_ros.io.results import BAG, VIDEO
from trackers_ros.io.video_packets import import_av
from trackers_ros.io.video_writer import VideoWriter
from trackers_ros.messages.bag_writer import BagWriter, message_types
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Scene

_MOST_WAITING = 4  # scenes, each with its image


class Replay:
    """Draws and encodes on a thread of its own, whose errors `write` and the end of the `with` block raise.

    `filmed` is the recording if a video of it is wanted, and `seconds` how long the thread has worked.
    """

    def __init__(self, arguments: Namespace, parameters: Parameters, inputs: Inputs, painter: Painter) -> None:
        self._arguments, self._parameters, self._inputs = arguments, parameters, inputs
        self._painter = painter
        self.filmed, self.seconds = None if arguments.no_video else inputs.recording, 0.0
        if self.filmed:
            import_av()
        self._types = message_types() if "bag" in arguments.export else None
        self._video: VideoWriter | None = None
        self._bag: BagWriter | None = None
        self._thread, self._waiting = ThreadPoolExecutor(1), deque[Future[None]]()

    def __enter__(self) -> "Replay":
        folder, inputs = self._arguments.output, self._inputs
        with ExitStack() as files:
            if self.filmed:
                self._video = files.enter_context(closing(VideoWriter(folder / VIDEO, inputs.rate)))
            if self._types:
                epoch = inputs.recording.epoch if isinstance(inputs.recording, Bag) else 1.0  # 0 would mean no stamp
                bag = BagWriter(folder / BAG, self._types, epoch, inputs.camera, self._parameters)
                self._bag = files.enter_context(closing(bag))
            self._files = files.pop_all()
        return self

    def write(self, scene: Scene, image: Image | None) -> None:
        if self._video or self._bag:
            self._waiting.append(self._thread.submit(self._write, scene, image))
            self._wait_until(_MOST_WAITING)

    def __exit__(self, *_: object) -> None:
        # On the same thread, so that the files are closed whole even if a second Ctrl-C ends the wait.
        self._waiting.append(self._thread.submit(self._files.close))
        self._thread.shutdown()
        self._wait_until(0)

    def _wait_until(self, most: int) -> None:
        while len(self._waiting) > most:
            self._waiting.popleft().result()

    def _write(self, scene: Scene, image: Image | None) -> None:
        started, overlay = time.perf_counter(), None
        if self._video and image is not None:
            if self._parameters.tracker.method == "wireframe":
                image = with_wireframes(image, scene, self._inputs.camera)
            self._video.write(scene.ego.time, overlay := self._painter.paint(image, scene, self._parameters))
        if self._bag:
            self._bag.write(scene, self._arguments.plan is not None, overlay)
        self.seconds += time.perf_counter() - started
