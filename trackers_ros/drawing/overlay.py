"""The camera's image with its tracks, beside the traffic as seen from elsewhere."""

import math

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.collision.own_path import Plan, own_paths
from trackers_ros.drawing.birds_eye import Reach, birds_eye
from trackers_ros.drawing.elsewhere import view_from_elsewhere
from trackers_ros.drawing.lettering import Labels, text_size
from trackers_ros.drawing.perspective import Perspective, draw_solid, silhouette
from trackers_ros.drawing.style import (
    CORRIDOR,
    DARK,
    GREY,
    LEVEL_COLOURS,
    NOT_VALID,
    OBSTACLE,
    WHITE,
    Colour,
    clock,
    coloured_tracks,
    dots,
    in_colour,
    lane_edges,
    near_path,
    stroke,
    tint,
)
from trackers_ros.geometry.site import Site
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Scene
from trackers_ros.tracking.track import Track

_WIDEST, _TALLEST, _LOWEST, _LOWEST_PANEL = 1280, 720, 480, 480  # px
_LONGEST_RUN = 1e7  # s; a later time is a date


def annotate(image: Image, scene: Scene, parameters: Parameters | None = None, notice: str = "") -> Image:
    """A new picture. A `notice` says why the scene cannot be trusted; by default that is its `reason`."""
    start = 0.0 if scene.ego.time < _LONGEST_RUN else scene.ego.time
    return Painter(start=start).paint(image, scene, parameters or Parameters(), notice)


class Painter:
    """For a series of scenes, over which the scale stays steady. The clock counts from `start`, or from the first."""

    def __init__(self, plan: Plan | None = None, site: Site | None = None, start: float | None = None) -> None:
        self._plan, self._site, self._start, self._reach = plan, site or Site(), start, Reach()

    def paint(self, image: Image, scene: Scene, parameters: Parameters, notice: str = "") -> Image:
        if self._start is None or scene.ego.time < self._start:
            self._start = scene.ego.time
        height, width = image.shape[:2]
        scale = min(max(1, _LOWEST / height), _WIDEST / width, _TALLEST / height)
        scale = 1 if 1 < scale < 1.2 else scale  # which would only blur it
        width, height = (max(2, round(side * scale) // 2 * 2) for side in (width, height))  # videos need even sides
        fitted = image[:height, :width] if scale == 1 and min(height, width) > 2 else cv2.resize(image, (width, height))
        notice, corridor, tall = notice or scene.reason, self._corridor(scene, parameters), max(height, _LOWEST_PANEL)
        if parameters.visualizer.view == "above":
            reach = self._reach.follow(scene, parameters.vehicle)
            panel = birds_eye(scene, parameters.vehicle, corridor, self._site, reach, (round(tall * 0.42) * 2, tall))
        else:
            panel = view_from_elsewhere(scene, parameters, round(tall * 0.65) * 2, tall)
        picture = np.empty((tall, width + panel.shape[1], 3), np.uint8)
        picture[:height, :width], picture[:, width:] = in_colour(fitted), panel
        cv2.rectangle(picture, (0, height), (width - 1, tall), DARK, cv2.FILLED)
        view, shown = picture[:height, :width], coloured_tracks(scene)
        if notice:
            _mark_not_valid(picture, width)
        eye = Perspective(scene.camera, scene.ego.mount, width / scene.camera.width) if scene.camera else None
        self._draw_scene(view, scene, shown, corridor, eye, scale)
        labels = Labels(picture[:, :width])
        _write_state(labels, scene, notice, scene.ego.time - self._start, tall)
        _label_tracks(labels, shown, scale, view.shape[1])
        if eye:
            self._label_site(labels, eye, (width, height))
        return picture

    def _corridor(self, scene: Scene, parameters: Parameters) -> Array:
        """The outline of the road that our front is about to sweep, in the vehicle frame."""
        ego, vehicle = scene.ego, parameters.vehicle
        if ego.fixed:
            return np.zeros((0, 2))
        times = np.linspace(0, 1, 24) ** 1.5 * parameters.collision.horizon
        [places], [yaws], _ = own_paths(ego, times, np.zeros((1, 2)), self._plan)
        end = vehicle.front if ego.speed >= 0 else -vehicle.rear
        left, right = (places + complex(end, side * vehicle.width) * np.exp(1j * yaws) for side in (0.5, -0.5))
        outline = np.concatenate([left, right[::-1]])
        return np.column_stack([outline.real, outline.imag])

    def _draw_scene(
        self,
        view: Image,
        scene: Scene,
        shown: list[tuple[Track, Colour]],
        corridor: Array,
        eye: Perspective | None,
        scale: float,
    ) -> None:
        shown = [(track, colour) for track, colour in shown if _in_view(track, colour, scale, view.shape[1])]
        if not eye:  # without the camera, only the boxes have a place in the image
            for track, colour in shown:
                stroke(view, (track.box * scale)[[[0, 1], [2, 1], [2, 3], [0, 3], [0, 1]],], colour, _weight(track))
            return
        solids = eye.solids([track for track, _ in shown])
        outlines = [silhouette(edges) for edges in solids]
        alarm = LEVEL_COLOURS.get(scene.collisions[0].level) if scene.collisions else None
        tint(view, eye.seen(corridor), alarm or CORRIDOR, behind=outlines)
        if scene.scan:
            dots(view, eye.seen(scene.scan.points), OBSTACLE)
        for edge in lane_edges(self._site):
            eye.line(view, edge, WHITE, 1)
        for line in self._site.lines:
            eye.line(view, np.linspace(line.ends[0], line.ends[1], 10), WHITE, 2)
        for (track, colour), edges, outline in zip(shown, solids, outlines, strict=True):
            if colour in LEVEL_COLOURS.values():
                tint(view, outline, colour)
                eye.line(view, near_path(track), colour, 3)
            draw_solid(view, edges, colour, _weight(track))

    def _label_site(self, labels: Labels, eye: Perspective, size: tuple[int, int]) -> None:
        places = [
            (lane.name, lane.poses(np.linspace(0.9, 0.1, 5) * lane.length, 0)[:, :2]) for lane in self._site.lanes
        ]
        lanes = {name for name, _ in places}
        for name, points in places + [(line.name, line.ends) for line in self._site.lines if line.name not in lanes]:
            pixels = [each for each in eye.pixels(points) if (each >= 0).all() and (each < size).all()]
            labels.write(name, [(int(x) - text_size(name, 14)[0] // 2, int(y)) for x, y in pixels], WHITE, DARK, 14)


def _legible_on(ground: Colour) -> Colour:
    return WHITE if ground == LEVEL_COLOURS["warning"] else DARK


def _weight(track: Track) -> int:
    return 2 if track.status == "tracked" and track.box[3] - track.box[1] > 40 else 1


def _in_view(track: Track, colour: Colour, scale: float, width: int) -> bool:
    left, top, right, bottom = (track.box * scale).tolist()
    leaving = colour == GREY and (left < 1 or right > width - 2)  # only a guess at its edge is left
    return right - left >= 1 and bottom - top >= 1 and not leaving


def _label_tracks(labels: Labels, shown: list[tuple[Track, Colour]], scale: float, width: int) -> None:
    """What is warned of first, and then from near to far. What has been lost from view gets none."""
    for track, colour in sorted(shown, key=lambda pair: pair[1] in LEVEL_COLOURS.values())[::-1]:
        if colour == GREY or not _in_view(track, colour, scale, width):
            continue
        left, top, right, bottom = np.rint(track.box * scale).astype(int).tolist()
        distance = math.hypot(*track.position)
        texts = [f"#{track.id}: {distance:.{int(distance < 10)}f} m", f"#{track.id}"][right - left < 24 :]
        if right - left > 110 or colour in LEVEL_COLOURS.values():
            texts.insert(0, f"{track.classification} {texts[0]}, {math.hypot(*track.velocity):.1f} m/s")
        for text in texts:
            across, down = text_size(text, 12)
            columns = (left + right - across) // 2, left, right - across
            corners = [(column, row) for row in (top - 2, bottom + down + 2) for column in columns]
            if labels.write(text, corners, _legible_on(colour), colour, 12):
                break


def _write_state(labels: Labels, scene: Scene, notice: str, time: float, height: int) -> None:
    ego, doubt = scene.ego, f" ± {math.sqrt(max(scene.ego.covariance[0, 0], 0)):.1f}"
    own = f"own speed {ego.speed:.1f} m/s" if ego.valid else f"own speed {ego.speed:.1f}{doubt} m/s, not measured"
    colours = (WHITE, DARK) if ego.valid else (DARK, NOT_VALID)
    edges = labels.write(clock(time, 1), [(8, height - 8)], WHITE, DARK, 18)
    labels.write(
        "fixed camera" if ego.fixed else own, [(8 if edges is None else edges[2] + 8, height - 8)], *colours, 18
    )
    if notice:
        labels.write(f"NOT VALID: {notice}", [(0, 0)], DARK, NOT_VALID, 22)
    if scene.collisions and (alarm := LEVEL_COLOURS.get((first := scene.collisions[0]).level)):
        text = f"{first.level.upper()}: #{first.track_id} in {first.time_to_collision:.1f} s ({first.probability:.0%})"
        labels.write(text, [(0, 0), (0, 64)], _legible_on(alarm), alarm, 22)


def _mark_not_valid(picture: Image, width: int) -> None:
    """The image loses its colour, the panel is hatched, and both get a frame."""
    picture[:, :width] = in_colour(cv2.cvtColor(picture[:, :width], cv2.COLOR_BGR2GRAY))
    panel, height = picture[:, width:], len(picture)
    for start in range(-height, panel.shape[1], 40):
        cv2.line(panel, (start, height), (start + height, 0), tuple(part // 2 for part in NOT_VALID), 1, cv2.LINE_AA)
    cv2.rectangle(picture, (0, 0), (picture.shape[1] - 1, height - 1), NOT_VALID, 8)
