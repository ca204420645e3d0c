"""Our parameters as a node's ROS parameters."""

from collections.abc import Mapping
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor

from trackers_ros.errors import InputError
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.declaration import walk
from trackers_ros.parameters.owners import is_ros_parameter, owned_by

_UNSET = (None, "null")  # `ros2 param dump` writes null, which ROS 2 reads back as text


def take_overrides(node: Any) -> dict[str, Any]:
    """The values that the node was started with. rclpy shows them only by declaring them, which is undone here."""
    given = {key: each.value for key, each in node.get_parameters_by_prefix("").items()}
    for key in given:
        if not is_ros_parameter(key) or key.startswith("qos_overrides."):  # those are declared with their topics
            node.undeclare_parameter(key)
    return given


def declared(node: Any) -> Parameters:
    """Declare the node's parameters, with the values that it was started with."""
    # Names of other nodes are checked too, since one file serves all, and a typo belongs to none.
    given = {key: value for key, value in node.overrides.items() if value not in _UNSET and not is_ros_parameter(key)}
    settings = Parameters().updated(given)
    for key, declaration, value in walk(settings):
        if owned_by(node.role, key):
            descriptor = ParameterDescriptor(
                description=declaration.meaning,
                additional_constraints=declaration.allowed,
                dynamic_typing=True,  # so that 1 serves for 1.0, and a value can be unset
            )
            empty = ["none"] if declaration.choices else None  # ROS 2 holds no empty list, and unset is the default
            shown = (list(value) or empty) if isinstance(value, tuple) else value
            node.declare_parameter(key, shown, descriptor, ignore_override=True)
    return settings


def changed(role: str, settings: Parameters, values: Mapping[str, Any], configured: bool) -> Parameters:
    """The settings after a request to set `values`, or an InputError with the reason against it."""
    own = {key: value for key, value in values.items() if not is_ros_parameter(key)}
    result = settings.updated(own)
    for (key, declaration, new), old in zip(walk(result), settings.as_dict().values(), strict=True):
        if key in own and not owned_by(role, key):
            raise InputError(f"{key} is no parameter of {role}; set it on the node that uses it")
        if configured and new != old and not (declaration.live and role != "player_node"):
            raise InputError(f"{key} is read when the node is configured: deactivate it and clean it up first")
    return result
