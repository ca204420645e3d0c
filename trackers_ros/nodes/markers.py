"""A scene as RViz markers."""

from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from trackers_ros.drawing.style import GREY, LEVEL_COLOURS, WHITE, Colour, coloured_tracks, ellipse, near_path
from trackers_ros.nodes.messages import point, pose, vector
from trackers_ros.parameters.settings import VehicleParameters
from trackers_ros.pipeline import Scene

_LIFETIME = 2  # s, so that nothing stays on the screen if this node dies


def markers(header: Any, scene: Scene | None, vehicle: VehicleParameters, notice: str) -> Any:
    """Each kind has its own namespace, which RViz can switch off. A `notice` says why we are blind."""
    shown = [Marker(header=header, action=Marker.DELETEALL)]  # so that ended tracks vanish

    def add(
        name: str, number: int, shape: int, colour: Colour, scale: Any, opacity: float = 1.0, **fields: Any
    ) -> None:
        blue, green, red = (part / 255 for part in colour)
        paint = ColorRGBA(r=red, g=green, b=blue, a=opacity)
        fields.setdefault("pose", pose(0, 0, 0))
        life = Duration(sec=_LIFETIME)
        shown.append(
            Marker(
                header=header,
                ns=name,
                id=number % 2**31,
                type=shape,
                color=paint,
                scale=vector(*scale),
                lifetime=life,
                **fields,
            )
        )

    if notice:
        text = f"NOT VALID: {notice}"
        add(
            "status",
            0,
            Marker.TEXT_VIEW_FACING,
            LEVEL_COLOURS["caution"],
            (0, 0, 1.5),
            pose=pose(8, 0, 0, 4),
            text=text,
        )
    if scene is None:
        return MarkerArray(markers=shown)
    if not scene.ego.fixed:
        own = vehicle.front + vehicle.rear, vehicle.width, 0.2
        add("vehicle", 0, Marker.CUBE, WHITE, own, 0.8, pose=pose((vehicle.front - vehicle.rear) / 2, 0, 0, 0.1))
    for track, colour in coloured_tracks(scene):
        (x, y), height, speed = track.position, track.size[2], np.hypot(*track.velocity)
        add("box", track.id, Marker.CUBE, colour, track.size, 0.6, pose=pose(x, y, track.yaw, height / 2))
        label = f"{track.classification} {track.id}\n{speed:.1f} m/s"
        add("id", track.id, Marker.TEXT_VIEW_FACING, WHITE, (0, 0, 0.7), pose=pose(x, y, 0, height + 1), text=label)
        add("covariance", track.id, Marker.LINE_STRIP, GREY, (0.05, 0, 0), points=[point(*p) for p in ellipse(track)])
        if speed > 0.1:
            ends = [point(x, y, height), point(x + track.velocity[0], y + track.velocity[1], height)]
            add("velocity", track.id, Marker.ARROW, colour, (0.12, 0.35, 0), points=ends)
            add("path", track.id, Marker.LINE_STRIP, colour, (0.1, 0, 0), points=[point(*p) for p in near_path(track)])
    for collision in scene.collisions:
        if alarm := LEVEL_COLOURS.get(collision.level):
            add("collision", collision.track_id, Marker.SPHERE, alarm, (1, 1, 1), pose=pose(*collision.point, 0, 0.5))
    return MarkerArray(markers=shown)
