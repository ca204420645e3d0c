"""The mount that tf's transforms imply."""

import math
from typing import Any

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.errors import InputError
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.settings import MountParameters

_LOWEST = 0.05  # m


def transform_matrix(transform: Any) -> Array:
    """A `geometry_msgs/Transform` as 4×4: from the child's coordinates to the parent's."""
    turn, shift = transform.rotation, transform.translation
    x, y, z, w = np.array([turn.x, turn.y, turn.z, turn.w]) / (math.hypot(turn.x, turn.y, turn.z, turn.w) or math.nan)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    matrix = np.eye(4)
    matrix[:3, :3] += 2 * w * cross + 2 * cross @ cross
    matrix[:3, 3] = shift.x, shift.y, shift.z
    return matrix


def footprint_frame(parameters: Parameters) -> str:
    """REP 105 lets `base_link` float above the ground; by custom this frame is on it."""
    return parameters.frame_prefix + "base_footprint"


def mount_from(camera: Array, ground: Array | None) -> MountParameters:
    """From the poses of the camera's frame, and of a frame on the ground, in the vehicle frame."""
    axes = camera[:3, :3]
    # An image's frame should be optical (REP 103), but many drivers name the camera's body instead.
    body = axes[2, 2] >= math.sqrt(0.5) or (axes[2, 2] < -0.9 and axes[0, 0] > 0.9)  # upright, or upside down
    if not body:
        axes = np.column_stack([axes[:, 2], -axes[:, 0], -axes[:, 1]])
    x, y, height = camera[:3, 3] - (0, 0, 0 if ground is None else ground[2, 3])
    values = {
        "x": x,
        "y": y,
        "height": height if height >= _LOWEST else None,
        "yaw": math.atan2(axes[1, 0], axes[0, 0]),
        "pitch": math.atan2(-axes[2, 0], math.hypot(axes[0, 0], axes[1, 0])),
        "roll": math.atan2(axes[2, 1], axes[2, 2]),
    }
    try:
        return Parameters().updated({"mount": values}).mount
    except InputError as error:
        raise InputError(f"tf's mount cannot be used: {error}") from None


def described(mount: MountParameters) -> str:
    height = "no height" if mount.height is None else f"height {mount.height:.2f} m"
    return f"{height}, pitch {mount.pitch:.3f}, yaw {mount.yaw:.3f}, x {mount.x:.2f} m"
