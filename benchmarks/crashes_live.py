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
from trackers_ros.msg import Collision, CollisionArray
from trackers_ros.nodes.images import image_message

WINDOW = 2.5  # s before the impact in which a warning counts


def warning_times(graph, video, model):
    messages = [(frame.time, image_message(frame.image, header_at(frame.time))) for frame in read_frames(video)]
    camera, received = (
        graph.node.create_publisher(Image, "image", QoSProfile(depth=5)),
        graph.collect(CollisionArray, "collisions"),
    )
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
    return [
        (seconds(each.header.stamp) - EPOCH, found.track_id)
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
        counted = [(lead, key) for at, key in times if 0 <= (lead := round(float(clip["impact"]) - at, 2)) <= WINDOW]
        leads = [lead for lead, key in counted if key == counted[-1][1]]
        print(clip["name"], f"is warned of {max(leads):.1f} s before" if leads else "is not warned of", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
