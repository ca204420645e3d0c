"""The dashcam's launch file behind a camera driver that has no DDS profile.

scripts/benchmark stock_camera DATA [--seconds N] [--busy N]
"""

import argparse
import os
import random
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from support.graph import Graph
from support.launch_reader import launch
from support.stock_driver import start_driver
from trackers_ros.io.stamps import seconds
from trackers_ros.msg import TrackArray
from trackers_ros.nodes.demo import profile_variable

RATE = 10


def measure(data, reliability, duration):
    clip = data / "drives" / "kitti-0003"
    os.environ["ROS_DOMAIN_ID"] = str(random.randrange(1, 101))
    with tempfile.TemporaryDirectory() as folder:
        graph, arrivals = Graph(Path(folder)), []
        try:
            graph.node.create_subscription(
                TrackArray, "tracks", lambda m: arrivals.append((seconds(m.header.stamp), time.time(), m.valid)), 100
            )
            model, camera = str(data / "models" / "yolox_nano.onnx"), str(clip / "camera.yaml")
            names, health = launch(graph, "dashcam.launch.xml", model=model, camera=camera), graph.diagnostics()
            graph.wait(lambda: all(health[name].message not in ("", "not active") for name in names))
            graph.spin(lambda: False, 4)  # for the first complaints of silence to be over
            driver = start_driver(graph, reliability, duration * RATE, clip / "frames")
            graph.wait(lambda: driver.poll() is not None, duration + 60)
            graph.spin(lambda: False, 1)
            lost = health["tracker_node"].values.get("dropped: image lost on the way", 0)
            skipped = health["tracker_node"].values.get("dropped: image skipped while busy", 0)
            first = float(graph.log("driver"))
            said = re.findall(r"\[(\d+\.\d+)\].*fastdds\.xml", "".join(map(graph.log, names)))
        finally:
            graph.close()
    stamps, times, valid = np.reshape(arrivals, (-1, 3)).T
    delays = 1000 * np.percentile(times - stamps if arrivals else [np.nan], [50, 95])
    named = min((float(each) - first for each in said if float(each) > first), default=None)
    print(
        f"{reliability}: tracks for {len(arrivals) / (duration * RATE):.0%} of {duration * RATE} images, "
        f"valid for {valid.sum() / (duration * RATE):.0%}, after {delays[0]:.0f} ms (95%: {delays[1]:.0f} ms); "
        f"the tracker counts {lost} lost on the way and {skipped} skipped while busy; "
        + ("the log does not name the profile" if named is None else f"the log names the profile after {named:.1f} s")
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds `drives` and `models`")
    parser.add_argument("--seconds", type=int, default=30)
    parser.add_argument("--busy", type=int, default=0, help="processes that only burn time")
    parser.add_argument("--reliability", nargs="+", default=["reliable", "best_effort"])
    arguments = parser.parse_args()
    os.environ.pop(profile_variable(), None)
    burners = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(arguments.busy)]
    try:
        for reliability in arguments.reliability:
            measure(arguments.data, reliability, arguments.seconds)
    finally:
        for burner in burners:
            burner.kill()


if __name__ == "__main__":
    main()
