"""The reconstructed traffic, seen from behind us or from another road user (Ferryman et al.)."""

import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.detection.detections import VEHICLES
from trackers_ros.drawing.lettering import Labels
from trackers_ros.drawing.style import (
    DARK,
    FACES,
    GREY,
    GRID,
    LEVEL_COLOURS,
    WHITE,
    Colour,
    coloured_tracks,
    fill,
    near_path,
    own_footprint,
    stroke,
)
from trackers_ros.geometry.boxes import footprints, in_front
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import Mount
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Scene
from trackers_ros.tracking.track import Track

_SHADES = (1.0, 0.65, 0.8, 0.65, 0.92)  # of the faces
_SKY = (62, 50, 40)


def view_from_elsewhere(scene: Scene, parameters: Parameters, width: int, height: int) -> Image:
    vehicle, own_height = parameters.vehicle, scene.ego.mount.height
    host = _host(scene, parameters.visualizer.track) if parameters.visualizer.view == "track" else None
    if host:
        eye, title = Mount(0.9 * host.size[2], 0.03, 0, host.yaw, *host.position), f"from track {host.id}"
    else:
        eye = Mount(3.5 * own_height, 0.22, x=-vehicle.rear - 6 * own_height)
        title = "from behind" + " (that track is not here)" * (parameters.visualizer.view == "track")
    matrix = Camera.from_field_of_view(width, height, 1.3).matrix
    picture = np.empty((height, width, 3), np.uint8)
    picture[:], picture[: round(matrix[1, 2] - matrix[1, 1] * np.tan(eye.pitch))] = DARK, _SKY

    def draw(points: Array, colour: Colour, filled: bool = False) -> None:
        if len(seen := in_front(eye.to_camera(points) @ matrix.T)):
            (fill if filled else stroke)(picture, seen[:, :2] / seen[:, 2:], colour)

    def on_ground(points: Array, colour: Colour) -> None:
        for pair in zip(points, points[1:], strict=False):
            draw(np.pad(pair, ((0, 0), (0, 1))), colour)

    # The grid is fixed to the ground, so that our own motion shows.
    own = scene.ego.pose
    centre = np.round(np.array([own.x, own.y]) / 5) * 5
    for offset in range(-80, 81, 5):
        for line in ([[offset, -80], [offset, 80]], [[-80, offset], [80, offset]]):
            on_ground(own.to_local(centre + line), GRID)
    solids = [
        (footprints(track.state[:3], track.size), track.size[2], colour, str(track.id))
        for track, colour in coloured_tracks(scene)
        if track is not host
    ]
    if not scene.ego.fixed:
        solids.append((own_footprint(vehicle), own_height, WHITE, ""))
    for track, colour in coloured_tracks(scene):
        on_ground(near_path(track), colour)
    for collision in scene.collisions:
        if alarm := LEVEL_COLOURS.get(collision.level):
            for arm in ([0.6, 0.6], [0.6, -0.6]):
                on_ground(collision.point + np.outer([1, -1], arm), alarm)
    solids.sort(key=lambda solid: -np.hypot(*(solid[0].mean(axis=0) - eye.position[:2])))
    names = []
    for footprint, top, colour, label in solids:
        corners = np.column_stack([np.tile(footprint, (2, 1)), np.repeat([0, top], 4)])
        for face, shade in zip(FACES, _SHADES, strict=True):
            if np.linalg.det(corners[face[:3]] - eye.position) > 0:
                blue, green, red = (round(part * shade) for part in colour)
                draw(corners[face], (blue, green, red), filled=True)
        column, row, depth = matrix @ eye.to_camera(corners[4:].mean(axis=0))
        if depth > 1 and 0 < column / depth < width:
            names.append((label, (round(column / depth) - 8, round(row / depth) - 6)))
    labels = Labels(picture)
    labels.write(title, [(0, height)], GREY, None, 14)
    for label, corner in reversed(names):
        labels.write(label, [corner], WHITE, None, 12)
    return picture


def _host(scene: Scene, number: int | None) -> Track | None:
    """The track of that id, or with None the nearest vehicle ahead."""
    for track, _ in reversed(coloured_tracks(scene)):
        vehicle = track.classification in VEHICLES and track.position[0] > 0
        if track.id == number or (number is None and vehicle):
            return track
    return None
