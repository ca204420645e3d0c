"""A site over a frame, to check by eye; and the plot of its traffic."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.drawing.lettering import runs, write
from trackers_ros.drawing.style import DARK, GREEN, WHITE, Colour, in_colour, lane_edges, stroke
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.geometry.site import Site
from trackers_ros.traffic import Figures

_LANE, _LINE, _POINT = GREEN, (0, 190, 255), (255, 80, 255)


def site_picture(image: Image, view: RoadView, site: Site) -> Image:
    """The placed site, with a grid of metres on the road and a post as high as a person."""
    zoom = max(1.0, 960 / image.shape[1])
    picture = cv2.resize(in_colour(image), None, fx=zoom, fy=zoom)

    def draw(canvas: Image, places: Array, colour: Colour, width: int, height: Array | float = 0.0) -> Array:
        pixels = (view.pixels(places, height) + 0.5) * zoom
        ahead = view.pixels_a_metre(places) < view.camera.focal_x
        stroke(canvas, pixels[ahead], colour, width)
        return np.clip(pixels, 0, 1e4).astype(int)

    middle = view.places(np.array([0.5, 0.6]) * image.shape[1::-1])
    metre = view.pixels_a_metre(middle) * zoom
    spacing = next((each for each in (1, 2, 5, 10) if each * metre >= 30), 20)
    marks, grid = np.round(middle / spacing) * spacing + np.arange(-30, 31)[:, None] * spacing, picture.copy()
    for x, y in marks:
        draw(grid, np.column_stack([np.full(len(marks), x), marks[:, 1]]), WHITE, 1)
        draw(grid, np.column_stack([marks[:, 0], np.full(len(marks), y)]), WHITE, 1)
    picture = cv2.addWeighted(picture, 0.6, grid, 0.4, 0)
    draw(picture, np.array([marks[30]] * 2), WHITE, 3, np.array([[0], [1.75]]))
    for edge in lane_edges(site):
        draw(picture, edge, _LANE, 2)
    for lane in site.lanes:
        arrow = draw(
            picture, lane.poses(lane.length / 2 + np.array([-1.5, 0, -1.5]), np.array([-0.6, 0, 0.6]))[:, :2], _LANE, 2
        )
        write(picture, lane.name, tuple(arrow[1].tolist()), DARK, _LANE)
    for line in site.lines:
        write(
            picture,
            line.name,
            tuple(draw(picture, np.linspace(line.ends[0], line.ends[1], 10), _LINE, 3)[0].tolist()),
            DARK,
            _LINE,
        )
    for x, y in ((site.points + 0.5) * zoom).astype(int).tolist():
        cv2.drawMarker(picture, (x, y), _POINT, cv2.MARKER_CROSS, 12, 2)
    write(picture, f"The grid is of {spacing} m, and the post 1.75 m high", (0, 0), WHITE, DARK, 16)
    return picture


def plot_traffic(path: Path, figures: Sequence[Figures], paths: Mapping[int, Sequence[Array]], site: Site) -> None:
    from matplotlib.figure import Figure
    from matplotlib.font_manager import FontProperties, fontManager

    figure = Figure(figsize=(13, 4.2), layout="constrained")
    flow, speed, plan = figure.subplots(1, 3)
    for line, lane in dict.fromkeys((each.line, each.lane) for each in figures):
        own = [each for each in figures if (each.line, each.lane, each.classification) == (line, lane, "all")]
        times, label = (
            [(each.start + each.end) / 2 for each in own],
            f" {line}: {lane or 'no lane'}".replace("$", r"\$"),
        )
        flow.plot(times, [each.flow for each in own], "o-", label=label)
        speed.plot(times, [each.mean_speed for each in own], "o-")
    for points in paths.values():
        plan.plot(*np.array(points).T[::-1], linewidth=0.6)
    for each in site.lines:
        plan.plot(*each.ends.T[::-1], "k", linewidth=2)
    flow.set(title="Flow", xlabel="time (s)", ylabel="per hour", ylim=(0, None))
    speed.set(title="Mean speed", xlabel="time (s)", ylabel="m/s", ylim=(0, None))
    plan.set(title="Paths", xlabel="y (m)", ylabel="x (m)")
    plan.set_aspect("equal", "datalim")
    plan.invert_xaxis()
    if figures:
        for entry in flow.legend(fontsize="small").get_texts():
            pieces = runs(entry.get_text())
            files = [file for file in dict.fromkeys(file for _, file in pieces) if Path(file).is_file()]
            if not entry.get_text().isascii() and files:
                for file in files:
                    fontManager.addfont(file)
                families = [FontProperties(fname=file).get_name() for file in files]
                entry.set(text="".join(piece for piece, _ in pieces), fontfamily=families)
    figure.savefig(path, dpi=90)
