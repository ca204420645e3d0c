"""Following the tracks in the image between detections."""
