"""Memory, latency and covariances over a long run.

scripts/benchmark soak core [FRAMES]            noisy boxes of traffic that comes and goes, through the pipeline
scripts/benchmark soak nodes MODEL [SECONDS]    images through the nodes, at twice the rate that they can take
"""

import itertools
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from trackers_ros.pipeline import Pipeline
from trackers_ros.simulation.drive import box_frames, rendered_frames
from trackers_ros.simulation.world import Actor, braking_lead


def megabytes(process="self"):
    lines = Path(f"/proc/{process}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmRSS")) / 1000


def core(count=100_000):
    """One lead stays for the whole run; the others are new every ten seconds."""
    world, count = braking_lead(), int(count)
    others = (
        Actor(70, -3.6),
        Actor(200, 3.5, np.pi, 12),
        Actor(120, -4, classification="pedestrian", size=(0.6, 0.6, 1.7)),
    )
    world = replace(world, ego=Actor(speed=14), actors=(Actor(27, 0, 0, 14), *others), duration=10)
    loop = [frame for seed in range(20) for frame in box_frames(world, seed)]
    pipeline, frames, memory = Pipeline(world.camera), itertools.cycle(loop), []
    for tenth in range(10):
        start, least, most = time.process_time(), np.inf, 0
        for index in range(tenth * count // 10, (tenth + 1) * count // 10):
            scene = pipeline.update(replace(next(frames), time=index / 10))
            if index % 50 == 49:
                values = np.linalg.eigvalsh([track.covariance[:2, :2] for track in scene.tracks])
                least, most = min(least, values.min()), max(most, values.max())
        memory.append(megabytes())
        print(
            f"{memory[-1]:.1f} MB, {(time.process_time() - start) / count * 1e4:.2f} ms a frame, variances "
            f"{least:.3f} to {most:.0f} m², oldest track {max(track.age for track in scene.tracks):.0f} s",
            flush=True,
        )
    print(f"memory grew by {100 * (memory[-1] / memory[0] - 1):.1f}% after the first tenth")


def nodes(model, duration=600):
    from visualization_msgs.msg import MarkerArray

    from support.graph import Graph
    from support.live import NODES, run_camera
    from trackers_ros.io.stamps import seconds
    from trackers_ros.msg import CollisionArray

    world = braking_lead()
    images, delays, memory = [frame.image for frame in itertools.islice(rendered_frames(world), 40)], [], []
    with tempfile.TemporaryDirectory() as folder:
        graph = Graph(Path(folder))

        def note(message):
            if message.reason != "no tracks come":
                delays.append(time.time() - seconds(message.header.stamp))

        def watch(span):
            delays.clear()
            graph.spin(lambda: False, span)
            return len(delays) / span

        try:
            for name in NODES:
                graph.start(name, {"mount.height": 1.4, "detector.model": str(Path(model).resolve())})
            graph.node.create_subscription(CollisionArray, "collisions", note, 10)
            graph.node.create_subscription(MarkerArray, "markers", lambda _: None, 1, raw=True)
            camera, most = run_camera(graph, world.camera, images, 10), 0
            graph.wait(lambda: len(delays) > 30)
            for rate in (15, 20, 30, 45, 70):
                camera.timer_period_ns = 1e9 / rate
                most = max(most, watch(4))
            camera.timer_period_ns = 1e9 / (2 * most)
            print(f"the nodes take at most {most:.0f} Hz; the camera runs at {2 * most:.0f} Hz", flush=True)
            for _ in range(10):
                taken = watch(float(duration) / 10)
                memory.append([megabytes(process.pid) for process in graph.processes.values()])
                median, high = 1000 * np.quantile(delays, [0.5, 0.95])
                print(
                    f"{np.round(memory[-1])} MB, {taken:.0f} Hz, latency {median:.0f} ms, 95% {high:.0f} ms", flush=True
                )
        finally:
            graph.close()
    growths = 100 * (np.divide(memory[-1], memory[0]) - 1)
    print("after the first tenth: " + ", ".join(f"{n} {g:+.1f}%" for n, g in zip(NODES, growths, strict=True)))


if __name__ == "__main__":
    {"core": core, "nodes": nodes}[sys.argv[1]](*sys.argv[2:])
