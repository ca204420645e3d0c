"""Measurements in the image, near where a filter predicts."""
