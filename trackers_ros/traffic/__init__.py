"""Counts, flow, speed and events, from a fixed camera's tracks."""
