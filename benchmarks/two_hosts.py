"""The detector on a second host, behind a link that loses packets and is then cut. Both hosts are network namespaces.

scripts/benchmark two_hosts MODEL [--clip CLIP] [--loss SHARE] [--cut SECONDS] [--seconds SECONDS]

Without a clip it plays the rendered drive. It prints YAML, which test/nodes/test_two_hosts.py reads.
"""

import argparse
import os
import sys
import tempfile
import time
from itertools import islice
from pathlib import Path

import numpy as np
import yaml

from support.graph import Graph
from support.launch_reader import launch
from support.live import run_camera
from support.lossy_link import LossyLink, obstacle, on_a_new_host
from trackers_ros.io import read_camera, read_frames
from trackers_ros.io.stamps import seconds
from trackers_ros.msg import CollisionArray, DetectionArray, Track, TrackArray
from trackers_ros.simulation.drive import rendered_frames
from trackers_ros.simulation.world import braking_lead

RATE = 10  # Hz
NO_DETECTIONS = "no detections come"


def start(options, graph, link):
    if clip := options.clip:
        camera, frames = read_camera(clip / "camera.yaml"), islice(read_frames(clip / "frames"), 300)
    else:
        camera, frames = braking_lead().camera, islice(rendered_frames(braking_lead()), 40)
    launch(graph, "dashcam.launch.xml", remote_detector="true")
    launch(graph, "detector.launch.xml", link.far, model=str(options.model.resolve()))
    run_camera(graph, camera, [frame.image for frame in frames], RATE)


def measure(options, graph, link):
    tracks, collisions = graph.collect(TrackArray, "tracks"), graph.collect(CollisionArray, "collisions")
    delays = []
    note = lambda message: delays.append(time.time() - seconds(message.header.stamp))  # noqa: E731
    graph.node.create_subscription(DetectionArray, "detections", note, 10)

    def confirmed(message):
        return any(track.status != Track.TENTATIVE for track in message.tracks)

    def all_is_well():
        return tracks and collisions and collisions[-1].valid and confirmed(tracks[-1])

    def lasting(until):
        begun = time.monotonic()
        graph.wait(until)
        return time.monotonic() - begun

    graph.wait(all_is_well)
    delays.clear(), tracks.clear(), link.counts.clear()
    end = time.monotonic() + options.seconds
    span = lasting(lambda: time.monotonic() > end and min(len(delays), len(tracks)) >= RATE)
    figures = {
        "share of packets lost": link.counts["lost"] / link.counts["packets"],
        "Mbit/s on the link": link.counts["bytes"] * 8e-6 / span,
        "kB on the link for each image": link.counts["bytes"] / 1000 / len(tracks),
        "detections a second": len(delays) / span,
        "image to detections, ms": 1000 * np.median(delays),
        "image to detections at 95%, ms": 1000 * np.quantile(delays, 0.95),
        "share of tracks valid": np.mean([each.valid for each in tracks]),
    }

    graph.wait(all_is_well)
    link.cut, cut, before = True, time.monotonic(), len(tracks)
    figures["cut flagged after, s"] = lasting(lambda: collisions[-1].reason == tracks[-1].reason == NO_DETECTIONS)
    flagged = len(tracks)
    graph.wait(lambda: time.monotonic() > cut + options.cut and len(tracks) >= flagged + RATE)
    figures |= {
        "tracks a second in the cut": (len(tracks) - before) / (time.monotonic() - cut),
        "tracks with road users once flagged": sum(map(confirmed, tracks[flagged:])),
        "road users kept for, s": sum(map(confirmed, tracks[before:])) / RATE,
        "share still flagged at its end": np.mean([each.reason == NO_DETECTIONS for each in tracks[-RATE // 2 :]]),
    }
    link.cut = False
    figures["valid again after, s"] = lasting(all_is_well)
    figures["nodes that ended"] = sum(process.poll() is not None for process in graph.processes.values())
    return {name: round(float(value), 3) for name, value in figures.items()}


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("model", type=Path)
    parser.add_argument("--clip", type=Path)
    for name, default in {"loss": 0.05, "cut": 3.0, "seconds": 15.0}.items():
        parser.add_argument(f"--{name}", type=float, default=default)
    parser.add_argument("--on-its-own-host", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not options.on_its_own_host:
        if reason := obstacle():
            sys.exit(reason)
        command = on_a_new_host(sys.executable, *sys.argv, "--on-its-own-host")
        os.execvp(command[0], command)
    link = LossyLink(options.loss)
    # This subnet is the two namespaces, and nothing else.
    os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_LOCALHOST_ONLY": "0"}
    with tempfile.TemporaryDirectory() as folder:
        graph = Graph(Path(folder))
        try:
            start(options, graph, link)
            print(yaml.safe_dump(measure(options, graph, link), sort_keys=False), end="")
        finally:
            graph.close()
            link.close()


if __name__ == "__main__":
    main()
