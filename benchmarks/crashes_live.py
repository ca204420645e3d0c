"""Real crashes played in real time through the nodes, over DDS: when is each warned of?

scripts/benchmark crashes_live FOLDER [NAME...]     FOLDER is as for `crashes`
"""

import csv
import sys
import tempfile
import time
from pathlib import Path

from rclpy.qos import QoSProfile
from sensor_msgs.msg import Image

from support.graph import EPOCH, Graph, header_at
from trackers_ros.io import read_frames
from trackers_ros.io.stamps import seconds
from trackers_ros.msg import Collision, CollisionArray, TrackArray
from trackers_ros.nodes.images import image_message

WINDOW = 2.5  # s before the impact in which a warning counts


def warning_times(graph, video, model):
    """Of each warning: its time, the track, and that track's box, which tells who is meant."""
    messages = [(frame.time, image_message(frame.image, header_at(frame.time))) for frame in read_frames(video)]
    camera, received = (
        graph.node.create_publisher(Image, "image", QoSProfile(depth=5)),
        graph.collect(CollisionArray, "collisions"),
    )
    tracks = graph.collect(TrackArray, "tracks")
    for name in ("detector_node", "tracker_node", "collision_node"):
        graph.start(name, {"detector.model": str(model)})
    graph.await_listeners(camera, 2)
    graph.wait(lambda: received)
    graph.spin(lambda: False, 2)
    start = time.monotonic()
    for due, message in messages:
        graph.spin(lambda: False, start + due - time.monotonic(), 0.002)
        camera.publish(message)
    graph.spin(lambda: False, 0.5)
    boxes = {(seconds(each.header.stamp), track.id): track.box for each in tracks for track in each.tracks}
    return [
        (seconds(each.header.stamp) - EPOCH, found.track_id, boxes.get((seconds(each.header.stamp), found.track_id)))
        for each in received
        for found in each.collisions
        if found.level == Collision.WARNING
    ]


def main(folder, *names):
    folder = Path(folder).resolve()
    with (folder / "truth.csv").open(newline="") as file:
        clips = [
            row for row in csv.DictReader(file) if row["kind"] == "crash" and row["name"] in (names or row["name"])
        ]
    for clip in clips:
        with tempfile.TemporaryDirectory() as logs:
            graph = Graph(Path(logs))
            try:
                times = warning_times(
                    graph, folder / f"{clip['name']}.mp4", folder.parent / "models" / "yolox_nano.onnx"
                )
            finally:
                graph.close()
        impact = float(clip["impact"])
        counted = {key: (impact - at, box) for at, key, box in reversed(times) if 0 <= impact - at <= WINDOW}
        print(clip["name"], "is warned of" if counted else "is not warned of", flush=True)
        for key, (lead, box) in counted.items():
            print(f"  track {key}, {lead:.1f} s before, in {box}")


if __name__ == "__main__":
    main(*sys.argv[1:])
