from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from support.graph import Feed, boxes_message, header_at
from trackers_ros.msg import DetectionArray
from trackers_ros.nodes import box_wait
from trackers_ros.nodes.images import image_message
from trackers_ros.nodes.tracker_node import TrackerNode


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(box_wait, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


@pytest.mark.parametrize(
    ("period", "delay", "every", "work", "waits"),
    [
        (0.1, 0.03, 1, 0.02, True),
        (0.1, 0.07, 1, 0.02, False),
        (1.0, 0.2, 1, 0.02, False),
        (0.1, 0.03, 2, 0.02, False),
        (0.1, 0.03, 1, 0.08, False),
    ],
    ids=["prompt", "over half a frame", "over the longest wait", "every second image", "no time to spare"],
)
def test_images_wait_only_where_that_pays(clock, period, delay, every, work, waits):
    wait, tracked, held = box_wait.BoxWait(Mock(when_caught_up=lambda _, callback: callback)), [], []

    def track():
        tracked.append(clock.now)
        clock.now += work

    for index in range(1, 11):
        clock.now = index * period
        wait.offer(index, track)
        held.append(len(tracked) < index)
        if index % every == 0:
            clock.now = max(clock.now, index * period + delay)
            wait.note_boxes(index)
        assert len(tracked) == index
    assert held[3:] == [waits] * 7


def test_tracks_hold_their_own_images_boxes_and_still_come_without_them(graph, drive, clock, monkeypatch):
    monkeypatch.setattr(box_wait, "_LONGEST", 2.0)
    world, frames = drive
    node = graph.host(TrackerNode, {"mount.height": 1.4, "input_timeout": 30})
    feed, boxes = Feed(graph, world.camera), graph.node.create_publisher(DetectionArray, "detections", 10)
    graph.wait(boxes.get_subscription_count)

    def send(frame, with_boxes=True):
        """Gives the tracks of that image."""
        clock.now, header = clock.now + 10, header_at(frame.time)
        feed.images.publish(image_message(frame.image, header))
        graph.wait(lambda: node._wait._arrival == clock.now)
        if with_boxes:
            boxes.publish(boxes_message(frame, header))
            graph.wait(lambda: node._wait._in_time)
        graph.wait(lambda: feed.tracks and feed.tracks[-1].header.stamp == header.stamp)
        return feed.tracks[-1].tracks

    feed.send(frames[0])
    for frame in frames[1:5]:
        assert not send(replace(frame, detections=frame.detections[frame.detections.scores > 1]))
    assert send(frames[5])
    assert send(frames[6], with_boxes=False)
