"""A fixed camera's tables of traffic, and their plot."""

import math
from collections import defaultdict
from pathlib import Path

from trackers_ros.arrays import Array
from trackers_ros.drawing.site import plot_traffic
from trackers_ros.geometry.site import Site
from trackers_ros.io.traffic_files import PLOT, TrafficWriter
from trackers_ros.pipeline import Pipeline, Scene

_MOST_PATHS = 1000
_PATH_STEP = 0.25  # s


class TrafficReport:
    def __init__(self, folder: Path, pipeline: Pipeline) -> None:
        self._folder, self._pipeline, self._tables = folder, pipeline, TrafficWriter(folder)
        self._paths, self._noted_at = defaultdict[int, list[Array]](list), -math.inf

    def write(self, scene: Scene) -> None:
        self._tables.write(scene.traffic.finished, scene.traffic.events)
        if scene.ego.time - self._noted_at >= _PATH_STEP:
            self._noted_at = scene.ego.time
            for track in scene.tracks:
                if track.status == "tracked" and (len(self._paths) < _MOST_PATHS or track.id in self._paths):
                    self._paths[track.id].append(track.position.copy())

    def close(self) -> None:
        """Writes the interval under way, and the plot."""
        self._tables.write(self._pipeline.current_traffic())
        plot_traffic(self._folder / PLOT, self._tables.figures, self._paths, self._pipeline.site or Site())
