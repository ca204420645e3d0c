"""`follow` beside OpenCV's KCF and CSRT, on the labelled cars of the drives.

    scripts/benchmark follow FOLDER

Each car is marked in its first frame in which it is whole, at most partly hidden and 25 pixels high,
and scored while it stays whole. A tracker that has given up scores no overlap.
It runs on apt's OpenCV, which has the two peers.
"""

import sys
import time
from collections import defaultdict
from pathlib import Path

import cv2
import numpy as np

from trackers_ros.geometry.boxes import overlap
from trackers_ros.measurement import REGION_MEASURERS, Follower

RATE = 10


def runs(folder):
    for clip in sorted(Path(folder).iterdir()):
        if (file := clip / "truth" / "labels.txt").exists():
            images, cars = [cv2.imread(str(file)) for file in sorted((clip / "frames").iterdir())], defaultdict(dict)
            for label in map(str.split, file.read_text().splitlines()):
                box = np.array(label[6:10], float)
                if (
                    label[2] == "Car"
                    and not float(label[3])
                    and (cars[label[1]] or (int(label[4]) < 2 and box[3] - box[1] > 25))
                ):
                    cars[label[1]][int(label[0])] = box
            yield from (
                ([images[frame] for frame in car], list(car.values())) for car in cars.values() if len(car) >= 8
            )


def ours(name):
    def follow(images, box):
        follower = Follower(REGION_MEASURERS[name](), 0, images[0], box)
        for index, image in enumerate(images[1:], 1):
            followed = follower.update(index / RATE, image)
            yield followed.box * (followed.verdict != "lost")

    return follow


def theirs(create):
    def follow(images, box):
        tracker = create()
        tracker.init(images[0], np.round([*box[:2], *(box[2:] - box[:2])]).astype(int).tolist())
        for image in images[1:]:
            found, (left, top, width, height) = tracker.update(image)
            yield np.array([left, top, left + width, top + height]) * found

    return follow


def main(folder, *names):
    if not names and not hasattr(cv2, "TrackerKCF_create"):
        sys.exit("this OpenCV has no KCF or CSRT; run `sudo apt install python3-opencv`, and delete .workspace/system")
    cv2.setNumThreads(1)
    cars, followers = list(runs(folder)), {name: ours(name) for name in names or REGION_MEASURERS}
    if not names:
        followers |= {"KCF": theirs(cv2.TrackerKCF_create), "CSRT": theirs(cv2.TrackerCSRT_create)}
    print(f"| {len(cars)} cars | Mean overlap | Frames with an overlap of 0.5 | ms a frame |")
    for name, follow in followers.items():
        start = time.perf_counter()
        overlaps = np.concatenate(
            [overlap(np.array(list(follow(images, boxes[0]))), np.array(boxes[1:])) for images, boxes in cars]
        )
        cost = 1000 * (time.perf_counter() - start) / len(overlaps)
        print(f"| {name} | {overlaps.mean():.2f} | {(overlaps > 0.5).mean():.0%} | {cost:.1f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
