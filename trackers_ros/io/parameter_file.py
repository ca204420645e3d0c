"""Parameter files: the same file serves `--config` and the nodes."""

from os import PathLike
from pathlib import Path
from typing import Any

from trackers_ros.errors import InputError
from trackers_ros.io.text import read_yaml
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.settings import NODE_PARAMETERS, flatten, is_ros_parameter

_SECTION = "ros__parameters."


def read_parameters(path: str | PathLike[str]) -> Parameters:
    """The parameters in a YAML file: plain, or in ROS 2's layout under `/**` or our nodes' names."""
    general: dict[str, Any] = {}
    specific: dict[str, Any] = {}
    for name, value in flatten(read_yaml(Path(path), "parameter file")):
        node, section, own_name = name.rpartition(_SECTION)
        if is_ros_parameter(own_name) or name.endswith("ros__parameters"):
            continue
        if not section or node.endswith("*."):
            general[own_name] = value
        elif node.removesuffix(".").endswith(tuple(NODE_PARAMETERS)):
            specific[own_name] = value
    try:
        return Parameters().updated(general | specific)
    except InputError as error:
        raise InputError(f"parameter file {path}: {error}") from None
