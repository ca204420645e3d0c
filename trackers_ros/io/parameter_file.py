"""Parameter files: the same file serves `--config` and the nodes."""

import logging
from collections import defaultdict
from os import PathLike
from pathlib import Path
from typing import Any

from trackers_ros.errors import InputError
from trackers_ros.io.text import read_yaml
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.owners import NODE_PARAMETERS, is_ros_parameter
from trackers_ros.parameters.settings import flatten

_SECTION = "ros__parameters."

_log = logging.getLogger(__name__)


def read_parameters(path: str | PathLike[str]) -> Parameters:
    """The parameters in a YAML file: plain, or in ROS 2's layout under `/**` or our nodes' names."""
    general: dict[str, Any] = {}
    specific: dict[str, Any] = {}
    elsewhere: dict[str, list[str]] = defaultdict(list)
    known = Parameters().as_dict()
    groups = {name.partition(".")[0] for name in known if "." in name}
    for name, value in flatten(read_yaml(Path(path), "parameter file")):
        node, section, own_name = name.rpartition(_SECTION)
        node = node.removesuffix(".")
        if is_ros_parameter(own_name) or name.endswith("ros__parameters"):
            continue
        if value is None and own_name not in known and (own_name in groups or "." not in name):
            continue  # a block whose lines are all commented out
        if not section or node.endswith("*"):
            general[own_name] = value
        elif not node.endswith(tuple(NODE_PARAMETERS)):
            elsewhere[node].append(own_name)
        elif value is not None or own_name not in specific:  # a dump has null for what one node leaves unset
            specific[own_name] = value
    for node, names in elsewhere.items():
        # Other packages' nodes may share the file, and names such as `base_frame` with us.
        if not (general or specific) or any("." in name and name in known for name in names):
            _log.warning(
                "%s: the settings for %s are not used, since no node of ours has that name; "
                "put them under /** or one of %s",
                *(path, node, ", ".join(NODE_PARAMETERS)),
            )
    try:
        return Parameters().updated(general | specific)
    except InputError as error:
        raise InputError(f"parameter file {path}: {error}") from None
