"""Live cameras through the nodes of cameras.launch.xml: delay, share of frames, CPU, memory and bandwidth.

scripts/benchmark cameras CLIP MODEL [--cameras N] [--width PIXELS] [--rate HZ] [--compressed]
                                     [--detection-rate HZ] [--seconds S] [--one-process] [--auto] [--no-scan]

The clip is scaled to the width beforehand. The cameras and the subscriber run on the same cores as the nodes.
"""

import argparse
import array
import multiprocessing
import os
import re
import tempfile
import time
from collections import defaultdict
from itertools import count, islice
from pathlib import Path

import cv2
import numpy as np
import rclpy
import yaml
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import CompressedImage
from std_msgs.msg import Header

from support.graph import SENSOR, Graph
from support.launch_reader import launch
from trackers_ros.detection.models import load_detector
from trackers_ros.io import read_frames
from trackers_ros.io.stamps import seconds
from trackers_ros.msg import CollisionArray, DetectionArray, TrackArray
from trackers_ros.nodes.images import image_message
from trackers_ros.parameters import Parameters

KINDS = {"detections": DetectionArray, "tracks": TrackArray, "collisions": CollisionArray}
LOOP = 300  # frames that are held in memory
WARM_UP = 3.0  # s
MAPPING = re.compile(r"^\S+ \S+ (\S+) \S+ \d+ +(/[^\n]+).*?^Rss: +(\d+).*?^Anonymous: +(\d+)", re.M | re.S)


def scaled_images(options):
    for frame in read_frames(next(options.clip.glob("video.*"), options.clip / "frames")):
        yield cv2.resize(frame.image, None, fx=(scale := options.width / frame.image.shape[1]), fy=scale)


def play(options, namespaces, stamps, size):
    """The cameras' process. They take turns, and `stamps` gets the namespace and the time of each image."""
    messages = []
    for image in islice(scaled_images(options), LOOP):
        if options.compressed:
            data = array.array("B", cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 80])[1].tobytes())
            messages.append(CompressedImage(format="jpeg", data=data))
        else:
            messages.append(image_message(image, Header()))
    size.value = np.mean([len(message.data) for message in messages])
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node, topic = rclpy.create_node("cameras"), "image/compressed" if options.compressed else "image"
    publishers = [node.create_publisher(type(messages[0]), f"{each}/{topic}", SENSOR) for each in namespaces]
    start = time.monotonic()
    for tick in count():
        index, camera = divmod(tick, len(publishers))
        time.sleep(max(start + tick / len(publishers) / options.rate - time.monotonic(), 0))
        message = messages[index % len(messages)]
        message.header.stamp = node.get_clock().now().to_msg()
        publishers[camera].publish(message)
        stamps.put((namespaces[camera], seconds(message.header.stamp)))


def cpu_seconds(process):
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def busy_seconds():
    """Those for which the whole machine worked, and those that a hypervisor withheld."""
    ticks = list(map(int, Path("/proc/stat").read_text().split()[1:9]))
    return np.array([sum(ticks[:3] + ticks[5:7]), ticks[7]]) / os.sysconf("SC_CLK_TCK")


def peak_megabytes(process):
    """The most that was resident since the last call."""
    peak = int(Path(f"/proc/{process}/status").read_text().partition("VmHWM:")[2].split()[0])
    Path(f"/proc/{process}/clear_refs").write_text("5")
    return peak * 1024e-6


def megabytes_counted_again(processes):
    """Libraries and shared memory are resident in each process that maps them, but in the machine only once."""
    mappings = defaultdict(list)
    for process in processes:
        for offset, file, resident, private in MAPPING.findall(Path(f"/proc/{process}/smaps").read_text()):
            mappings[file, offset].append((int(resident) - int(private)) * 1024e-6)
    return sum(sum(sizes) - max(sizes) for sizes in mappings.values())


class Subscriber:
    """Notes when each message came. It reads them afterwards, to leave the cores to the nodes."""

    def __init__(self, graph, namespaces):
        self.received = {(namespace, topic): [] for namespace in namespaces for topic in KINDS}
        for (namespace, topic), kept in self.received.items():
            note = lambda data, kept=kept: kept.append((time.time(), data))  # noqa: E731
            graph.node.create_subscription(KINDS[topic], f"{namespace}/{topic}", note, 50, raw=True)

    def answers(self, topic, images):
        """For those of the (namespace, stamp) that had one: the seconds until the message came, and the message."""
        answers = {}
        for namespace in {namespace for namespace, _ in images}:
            for came, data in self.received[namespace, topic]:
                message = deserialize_message(data, KINDS[topic])
                if (key := (namespace, seconds(message.header.stamp))) in images:
                    answers[key] = came - key[1], message
        return answers


def network_seconds(options):
    """For a frame on one thread, with nothing else running."""
    detect = load_detector(Parameters().updated({"detector": {"model": str(options.model), "threads": 1}}).detector)
    times = []
    for image in islice(scaled_images(options), 30):
        start, _ = time.perf_counter(), detect(image)
        times.append(time.perf_counter() - start)
    return np.median(times)


def measure(options, graph, file):
    network = network_seconds(options)
    names = [f"camera_{index}" for index in range(options.cameras)]
    namespaces, spawn = [f"{graph.namespace}/{name}" for name in names], multiprocessing.get_context("spawn")
    stamps, size, images, arrivals = spawn.SimpleQueue(), spawn.Value("d"), [], []
    source = spawn.Process(target=play, args=(options, namespaces, stamps, size), daemon=True)
    source.start()
    files = {"model": options.model, "camera": options.clip / "camera.yaml", "params_file": file}
    given = {key: str(path.resolve()) for key, path in files.items()} | {"one_process": str(options.one_process)}
    launch(graph, "cameras.launch.xml", cameras=",".join(names), **given)
    subscriber, health = Subscriber(graph, namespaces), graph.diagnostics()
    processes = {name: process.pid for name, process in graph.processes.items()}
    watched = processes | {"the cameras": source.pid, "the subscriber": os.getpid()}

    def collect():
        while not stamps.empty():
            images.append(stamps.get())
        arrivals.extend(health[f"{name}/tracker_node"].values.get("image comes after (ms)", "nan") for name in names)

    graph.node.create_timer(0.5, collect)
    graph.wait(lambda: all(subscriber.received.values()), 120)
    graph.spin(lambda: False, WARM_UP)
    arrivals.clear()
    at_the_start = sum(map(peak_megabytes, processes.values()))
    start, before = time.time(), {name: cpu_seconds(process) for name, process in watched.items()}
    busy = busy_seconds()
    graph.spin(lambda: False, options.seconds, step=None)
    end, cores, memory = time.time(), defaultdict(float), defaultdict(float)
    for name, process in watched.items():
        cores[name.rpartition("/")[2]] += (cpu_seconds(process) - before[name]) / (end - start)
    working, withheld = (busy_seconds() - busy) / (end - start)
    cores |= {"all else": working - sum(cores.values()), "the hypervisor": withheld}
    graph.spin(lambda: False, 1.5)
    for name, process in processes.items():
        memory[name.rpartition("/")[2]] += peak_megabytes(process)
    again = megabytes_counted_again(processes.values())
    source.terminate()

    sent = {image for image in images if start <= image[1] < end}
    print(
        f"{len(sent)} images of {size.value / 1000:.0f} kB: {len(sent) * size.value * 8e-6 / (end - start):.0f} Mbit/s"
    )
    latest = report(
        *(subscriber.answers(topic, sent) for topic in KINDS), len(sent), end - start, np.array(arrivals, float)
    )
    print(f"95% of the collisions come within {latest / network:.2f} of the network's {1000 * network:.1f} ms")
    print("cores: " + ", ".join(f"{name} {share:.2f}" for name, share in cores.items()))
    print("MB: " + ", ".join(f"{name} {most:.0f}" for name, most in memory.items()))
    print(f"all nodes: {sum(cores[name] for name in memory):.2f} cores")
    for when, peaks in (("running", sum(memory.values())), ("starting", at_the_start)):
        print(f"peaks while {when}: {peaks - again:.0f} MB, or {peaks:.0f} with shared pages in every node")


def report(detections, tracks, collisions, sent, duration, arrivals):
    def spread(delays):
        return "{:.1f} ms, 95% {:.1f} ms".format(*1000 * np.quantile(list(delays) or np.nan, [0.5, 0.95]))

    messages = [message for _, message in tracks.values()]
    print(
        f"tracks for {len(tracks) / sent:.1%} of them, valid for {sum(each.valid for each in messages) / sent:.1%}, "
        f"with {np.mean([len(each.tracks) for each in messages]):.1f} road users; "
        f"collisions for {len(collisions) / sent:.1%}; {len(detections) / duration:.1f} detections a second"
    )
    print(f"image to tracker_node: {np.nanmedian(arrivals):.1f} ms")
    for name, answers in (("detections", detections), ("tracks", tracks), ("collisions", collisions)):
        print(f"image to {name}: {spread(delay for delay, _ in answers.values())}")
    print(f"tracks to collisions: {spread(collisions[key][0] - tracks[key][0] for key in collisions.keys() & tracks)}")
    return np.quantile([delay for delay, _ in collisions.values()] or np.nan, 0.95)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("clip", type=Path)
    parser.add_argument("model", type=Path)
    for name, default in {"cameras": 1, "width": 1920, "rate": 30.0, "detection-rate": 10.0, "seconds": 20.0}.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    for name in ("compressed", "one-process", "auto", "no-scan"):
        parser.add_argument(f"--{name}", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        file, graph = Path(folder, "parameters.yaml"), Graph(Path(folder))
        settings = {"detector.threads": 1, "detection_rate": options.detection_rate}
        settings |= {"detection_schedule": "auto"} if options.auto else {}
        settings |= {"obstacles.source": "none"} if options.no_scan else {}
        file.write_text(yaml.safe_dump({"/**": {"ros__parameters": settings}}))
        try:
            measure(options, graph, file)
        finally:
            graph.close()


if __name__ == "__main__":
    main()
