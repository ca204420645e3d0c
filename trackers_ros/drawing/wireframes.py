"""The vehicles' wireframes over the image."""

import cv2
import numpy as np

from trackers_ros.arrays import Image
from trackers_ros.drawing.style import in_colour
from trackers_ros.geometry.camera import Camera
from trackers_ros.measurement import Picture
from trackers_ros.measurement.contours import Contours
from trackers_ros.measurement.vehicle_shapes import NAMES, SHAPES
from trackers_ros.pipeline import Scene


def with_wireframes(image: Image, scene: Scene, camera: Camera) -> Image:
    """A new picture. Each vehicle gets the shape that is nearest to its size."""
    tracks = [
        track for track in scene.tracks if track.classification in ("car", "truck") and track.status != "tentative"
    ]
    if not tracks:
        return image
    picture, drawn = Picture(image, camera, scene.ego.mount), in_colour(image).copy()
    solids = np.array([[*track.state[:3], *track.size, 0] for track in tracks])
    shapes = np.abs(solids[:, None, 3:6] - [SHAPES[name][0] for name in NAMES]).sum(axis=2).argmin(axis=1)
    for segments in Contours(picture, solids, shapes).segments():
        cv2.polylines(drawn, list(np.clip(segments, -1e4, 1e4).round().astype(np.int32)), False, (0, 255, 255))
    return drawn
