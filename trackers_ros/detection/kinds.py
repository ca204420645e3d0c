"""The detector that `detector.kind` names. A new one is named here."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trackers_ros.arrays import Image
from trackers_ros.detection.blobs import BlobDetector
from trackers_ros.detection.corner_groups import CornerGroups
from trackers_ros.detection.detections import Detections, Detector
from trackers_ros.detection.lane_cars import backed_by_lanes
from trackers_ros.detection.lane_trigger import LaneTrigger
from trackers_ros.detection.models import load_detector
from trackers_ros.detection.tiles import on_tiles, tiles_for
from trackers_ros.errors import InputError
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.geometry.shake import ShakeEstimator, steadied
from trackers_ros.geometry.site import Site
from trackers_ros.parameters.settings import DetectorParameters

FrameDetector = Callable[[float, Image], Detections]
"""It is given each frame in turn, with its time in seconds."""


def open_detector(
    parameters: DetectorParameters,
    view: RoadView | None,
    site: Site | None,
    network: Detector | None = None,
    shake: ShakeEstimator | None = None,
) -> FrameDetector:
    """`view` is a fixed camera's, and `site` is placed in it. A `network` is used in place of the parameters' model.

    `shake` is for a caller that needs the camera's shake as well, so that it is measured once.
    """
    if parameters.kind == "onnx":
        model = network or load_detector(parameters)
        count = parameters.tiles or (tiles_for(view, parameters) if view and not view.camera.assumed else 1)
        if view and site and site.lanes:
            return lambda _, image: backed_by_lanes(view, site.lanes, on_tiles(model, image, parameters.region, count))
        return lambda _, image: on_tiles(model, image, parameters.region, count)
    if view is None:
        raise InputError(f"the detector {parameters.kind} needs a fixed camera; set mount.fixed")
    if parameters.kind == "background":
        return _steady(BlobDetector(view, site.lanes if site else ()), shake)
    if not (site and site.lanes):
        raise InputError(f"the detector {parameters.kind} needs lanes; give a site file that has some")
    if parameters.kind == "lane_trigger":
        return _steady(LaneTrigger(view, site.lanes), shake)
    return _steady(CornerGroups(view, site.lanes), shake)


def _steady(detector: FrameDetector, shake: ShakeEstimator | None) -> FrameDetector:
    """These detectors compare pixels over time, so they see a steadied image. Their boxes are the raw image's."""
    estimator = shake or ShakeEstimator()

    def detect(time: float, image: Image) -> Detections:
        off = estimator.measure(time, image)
        found = detector(time, steadied(image, off))
        return replace(found, boxes=found.boxes + np.tile(off[:2], 2))

    return detect
