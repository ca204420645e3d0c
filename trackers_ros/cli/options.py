"""From the arguments that `track`, `demo` and `calibrate` share to parameters."""

from argparse import Namespace

import yaml

from trackers_ros.errors import InputError
from trackers_ros.io.parameter_file import read_parameters
from trackers_ros.io.text import safe_yaml
from trackers_ros.parameters import Parameters


def parameters_from(arguments: Namespace) -> Parameters:
    """The defaults, then `--config`, then `--set`, then the flags."""
    parameters = read_parameters(arguments.config) if arguments.config else Parameters()
    for setting in arguments.set:
        name, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"--set takes NAME=VALUE, such as mount.height=1.4, not {setting!r}")
        try:
            value = safe_yaml(text) if text else ""
        except (yaml.YAMLError, ValueError, RecursionError):
            raise InputError(f"the value in --set {setting} is not valid YAML; put text in quotes") from None
        parameters = parameters.updated({name.strip(): value})
    flags = {
        "camera.file": arguments.camera and str(arguments.camera),
        "traffic.site": arguments.site and str(arguments.site),
        "mount.fixed": bool(arguments.site),
        "player.topic": arguments.topic,
        "player.odometry_topic": arguments.odometry_topic,
    }
    return parameters.updated({name: value for name, value in flags.items() if value})
