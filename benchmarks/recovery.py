"""Each node of a running graph is killed in turn: how soon a subscriber can tell, and how soon all is back.

scripts/benchmark recovery MODEL
"""

import sys
import tempfile
from pathlib import Path

from support.graph import Graph
from support.live import kill_each
from trackers_ros.simulation.drive import rendered_frames
from trackers_ros.simulation.world import braking_lead


def main(model):
    world = braking_lead()
    frames = list(rendered_frames(world))
    with tempfile.TemporaryDirectory() as folder:
        graph = Graph(Path(folder))
        try:
            for name, noticed, back in kill_each(graph, (world, frames), Path(model).resolve()):
                print(f"{name}: noticed after {noticed:.2f} s, back {back:.2f} s after its restart", flush=True)
        finally:
            graph.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
