"""The `trackers-ros` command."""
