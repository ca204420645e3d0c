"""What the launch files run before any node: it checks the parameter file, and prints the vehicle frame's name.

python3 -m trackers_ros.nodes.launch_check PARAMS_FILE NAMESPACE FRAME_PREFIX
"""

import re
import signal
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from trackers_ros.errors import InputError
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.owners import NODE_PARAMETERS, is_ros_parameter
from trackers_ros.parameters.settings import flatten

_WILDCARDS = {"**": r"(/\w+)*", "*": r"/\w+"}


def checked_settings(path: Path, namespace: str, frame_prefix: str) -> dict[str, Parameters]:
    """Those of each of our nodes in the namespace. Sections for other nodes are not ours to judge."""
    sections, settings = list(_sections(_read(path))), {}
    for role in NODE_PARAMETERS:
        name, given = "/".join(["", *filter(None, namespace.split("/")), role]), {"frame_prefix": frame_prefix}
        for pattern, values in sections:
            if re.fullmatch(pattern, name):
                given |= {key: value for key, value in flatten(values) if not is_ros_parameter(key)}
        settings[role] = Parameters().updated({key: value for key, value in given.items() if value is not None})
    return settings


def _read(path: Path) -> Any:
    import rclpy
    import yaml

    if not path.is_file():
        raise InputError(f"there is no such file; a relative path counts from {Path.cwd()}")
    try:
        content = yaml.safe_load(path.read_bytes())
        # ROS 2 takes less than YAML allows, and its own parser has the last word.
        rclpy.init(args=["--ros-args", "--params-file", str(path)], context=(context := rclpy.Context()))
    except (OSError, RuntimeError, yaml.YAMLError) as error:
        raise InputError(f"ROS 2 cannot read it ({error}); lay it out like config/dashcam.yaml") from None
    context.shutdown()
    return content


def _sections(content: Any, pattern: str = "") -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Each `ros__parameters`, with a regular expression for the full names of its nodes."""
    for key, inner in content.items() if isinstance(content, Mapping) else ():
        if key == "ros__parameters" and isinstance(inner, Mapping):
            yield pattern, inner
        else:
            parts = (_WILDCARDS.get(part, "/" + re.escape(part)) for part in str(key).split("/") if part)
            yield from _sections(inner, pattern + "".join(parts))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # no traceback
    file, *names = sys.argv[1:]
    try:
        print(checked_settings(Path(file), *names)["tracker_node"].base_frame_id, end="")
    except InputError as refusal:
        sys.exit(f"params_file {file}: {refusal}")
