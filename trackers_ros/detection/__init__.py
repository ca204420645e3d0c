"""Road users as boxes in an image."""

import os

from trackers_ros.detection.detections import CLASSES, Detections

__all__ = ["CLASSES", "Detections"]

# ONNX Runtime reports to its maker unless told otherwise before its import, which only this package's modules make.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
