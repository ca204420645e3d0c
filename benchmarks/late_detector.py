"""DETR as a late detector: does the tracker node still publish on every frame, with boxes on the cars?

scripts/benchmark late_detector CLIP
"""

import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np
from sensor_msgs.msg import Image

from support.graph import EPOCH, SENSOR, Graph, header_at
from trackers_ros.geometry.boxes import overlap
from trackers_ros.io.stamps import seconds
from trackers_ros.messages.geometry import box_from
from trackers_ros.msg import DetectionArray, Track, TrackArray
from trackers_ros.nodes.images import image_message


def main(clip):
    clip = Path(clip).resolve()
    images = [cv2.imread(str(file)) for file in sorted((clip / "frames").iterdir())]
    with tempfile.TemporaryDirectory() as folder:
        graph = Graph(Path(folder))
        try:
            for name in ("detector_node", "tracker_node"):
                graph.start(name, {"detector.model": "detr-resnet-50", "camera.file": str(clip / "camera.yaml")})
            tracks, detections = graph.collect(TrackArray, "tracks"), graph.collect(DetectionArray, "detections")
            camera = graph.node.create_publisher(Image, "image", SENSOR)
            graph.wait(lambda: camera.get_subscription_count() == 2, 600)
            start = time.monotonic() + 2
            for index, image in enumerate(images):
                graph.spin(lambda: False, start + index / 10 - time.monotonic())
                camera.publish(image_message(image, header_at(index / 10)))
            graph.spin(lambda: False, 1)
        finally:
            graph.close()
    shown = {round(10 * (seconds(each.header.stamp) - EPOCH)): each.tracks for each in tracks}
    covered = []
    for label in map(str.split, (clip / "truth" / "labels.txt").read_text().splitlines()):
        if label[2] == "Car" and not float(label[3]) and int(label[4]) < 2 and float(label[15]) < 50:
            boxes = [box_from(each.box) for each in shown.get(int(label[0]), ()) if each.status == Track.TRACKED]
            covered.append((overlap(np.reshape(boxes, (-1, 4)), np.array(label[6:10], float)) >= 0.5).any())
    print(f"{len(images)} frames, {len(detections)} detections, tracks on {len(shown)}; {np.mean(covered):.0%} of cars")
    if missing := sorted(set(range(len(images))) - set(shown)):
        print(f"no tracks on the frames {missing}")


if __name__ == "__main__":
    main(*sys.argv[1:])
