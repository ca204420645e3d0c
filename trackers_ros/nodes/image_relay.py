"""In one process, the tracker receives and converts each image, and the other nodes get it from there."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from trackers_ros.arrays import Image
from trackers_ros.nodes.image_input import ImageInput
from trackers_ros.nodes.image_losses import BUSY
from trackers_ros.nodes.managed import ManagedNode

_MOST_WAITING = 15


@dataclass(frozen=True, eq=False)
class RelayedImage:
    """All nodes hold the same `pixels`, so none may change them."""

    header: Any
    pixels: Image


class RelayedInput:
    """An `ImageInput` that the `relay` of the node feeds. `callback` runs on the node's own thread."""

    def __init__(
        self, node: ManagedNode, callback: Callable[[Any], None], every: bool, needed: Callable[[], bool]
    ) -> None:
        self._node, self._callback, self._needed = node, callback, needed
        self._waiting = deque[RelayedImage](maxlen=_MOST_WAITING if every else 1)
        self._wake = node.when_caught_up("image", self._deliver)
        node.hear("image", self._offer)

    @property
    def fault(self) -> str:
        return "no images come" if self._node.stopped("image") else ""

    def pixels(self, message: RelayedImage) -> Image:
        return message.pixels

    def _offer(self, image: RelayedImage) -> None:
        if self._needed():
            if len(self._waiting) == self._waiting.maxlen:
                self._node.health.drops[BUSY] += 1
            self._waiting.append(image)
            self._wake()

    def _deliver(self) -> None:
        for _ in range(len(self._waiting)):
            self._callback(self._waiting.popleft())


def images_for(
    node: ManagedNode,
    callback: Callable[[Any], None],
    every: bool = False,
    needed: Callable[[], bool] = lambda: True,
    slow: bool = False,
) -> ImageInput | RelayedInput:
    """With the arguments of `ImageInput`."""
    if node.relay:
        return RelayedInput(node, callback, every, needed)
    return ImageInput(node, callback, every, needed, slow)
