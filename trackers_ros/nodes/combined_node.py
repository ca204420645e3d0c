"""A vehicle's nodes in one process, which takes each image once and judges the tracks before it publishes them."""

import sys

from trackers_ros.nodes.collision_node import CollisionNode
from trackers_ros.nodes.detector_node import DetectorNode
from trackers_ros.nodes.running import run
from trackers_ros.nodes.tracker_node import TrackerNode
from trackers_ros.nodes.visualizer_node import VisualizerNode


def main() -> int:
    detector = [] if "--detector=false" in sys.argv else [DetectorNode]
    return run(TrackerNode, CollisionNode, VisualizerNode, *detector)
