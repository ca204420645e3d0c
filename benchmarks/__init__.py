"""Run each with `scripts/benchmark NAME`."""
