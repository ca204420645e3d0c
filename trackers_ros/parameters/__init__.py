"""Every setting, declared once."""

from trackers_ros.parameters.settings import Parameters

__all__ = ["Parameters"]
