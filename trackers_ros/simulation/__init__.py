"""Scenes with known truth, and their renderer."""
