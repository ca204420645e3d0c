"""The renderer's surfaces, painted from noise and simple shapes."""

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image

ROAD_TILE = 36.0, 36.0  # m along and across, after which the ground repeats
ROAD_DETAIL = 32  # px/m
FLOOR_DETAIL, PANEL_DETAIL = 256, 96  # px/m
_GLASS, _RUBBER = (62, 52, 44), (22, 22, 22)


def _noise(random: np.random.Generator, rows: int, columns: int, grains: tuple[float, ...]) -> Array:
    """Blotches of several sizes in pixels, which join up across the borders."""
    frequencies = np.fft.fftfreq(rows)[:, None] ** 2 + np.fft.rfftfreq(columns) ** 2
    spectrum = sum(grain * np.exp(-20 * frequencies * grain**2) for grain in grains)
    field = np.fft.irfft2(np.fft.rfft2(random.normal(size=(rows, columns))) * spectrum, (rows, columns))
    return (field / field.std())[..., None]


def _image(values: Array) -> Image:
    return np.clip(values, 0, 255).astype(np.uint8)


def ground(random: np.random.Generator) -> Image:
    """Columns run along the road, and rows to the left from its far right; our lane is in the middle."""
    columns, rows = (round(side * ROAD_DETAIL) for side in ROAD_TILE)
    left = (np.arange(rows)[:, None, None] / ROAD_DETAIL) - ROAD_TILE[1] / 2
    along = np.arange(columns)[:, None] / ROAD_DETAIL
    colours = np.where((left > -5) & (left < 5.6), (98, 96, 94), (70, 122, 88))
    colours = np.where(((left > -7.2) & (left <= -5)) | ((left >= 5.6) & (left < 7.6)), (150, 156, 160), colours)
    lines = (np.abs(left + 1.9) < 0.07) | (np.abs(left - 5.3) < 0.07) | ((np.abs(left - 1.75) < 0.07) & (along % 9 < 3))
    return _image(np.where(lines, 225, colours) + 8 * _noise(random, rows, columns, (1, 2.5, 12)))


def floor(random: np.random.Generator, mottle: float) -> Image:
    """Two metres square of linoleum, whose greys have the deviation `mottle`."""
    side = 2 * FLOOR_DETAIL
    return _image(
        random.uniform(0.8, 1.2) * np.array([105, 115, 125]) + mottle * _noise(random, side, side, (1, 2.5, 8))
    )


def pyramid(texture: Image) -> list[Image]:
    levels = [texture]
    for _ in range(5):
        levels.append(cv2.resize(levels[-1], None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))
    return levels


def panel(random: np.random.Generator, colour: Array, width: float, height: float, textured: bool) -> Image:
    """Plain but for its shading, or grained and with labels, books or posters on it."""
    rows, columns = (min(max(round(side * PANEL_DETAIL), 8), 256) if textured else 8 for side in (height, width))
    image = colour * np.linspace(1.04, 0.96, rows)[:, None, None] * np.ones((columns, 1))
    if not textured:
        return _image(image)
    result = _image(image + 6 * _noise(random, rows, columns, (1, 4)))
    for _ in range(rows * columns // 1500 + 1):
        corner, sides = random.integers(0, (columns, rows)), random.integers(4, 28, 2)
        cv2.rectangle(result, corner.tolist(), (corner + sides).tolist(), random.uniform(30, 230, 3).tolist(), -1)
    return result


def skyline(random: np.random.Generator) -> Image:
    """A full turn of sky and wooded hills, ten pixels to a degree, with the horizon at the bottom."""
    rows, columns = 450, 3600
    height = np.arange(rows)[::-1, None, None]
    clouds = np.clip(_noise(random, rows * 4, columns, (6, 20, 50))[::4] - 0.5, 0, 1) * 0.6
    sky = np.array([238, 220, 200]) - height / rows * (10, 70, 120)
    ridge = 28 + 8 * _noise(random, 2, columns, (2, 8, 50))[:1]
    trees = np.array([105, 125, 100]) + 12 * _noise(random, rows, columns, (1, 3))
    return _image(np.where(height < ridge, trees, sky + (250 - sky) * clouds))


def facade(random: np.random.Generator, width: float, height: float) -> Image:
    rows, columns = round(height * 16), round(width * 16)
    colour = random.uniform(130, 200) * np.array([random.uniform(0.65, 1), random.uniform(0.88, 1), 1.05])
    wall = _image(colour + 4 * _noise(random, rows, columns, (1, 5)))
    for top in range(16, rows - 30, 48):
        for left in range(14, columns - 28, 42):
            cv2.rectangle(
                wall, (left, top), (left + 19, top + 24), (random.uniform(0.7, 1.8) * np.array(_GLASS)).tolist(), -1
            )
            cv2.rectangle(wall, (left, top), (left + 19, top + 24), (225, 225, 225), 1)
    wall[:5] = (50, 60, 95)
    return wall


def car_faces(colour: tuple[int, int, int]) -> dict[str, Image]:
    """Painted panels in a 200 by 100 grid, by name."""

    def panel(shade: float, *patches: tuple[int, int, int, int, tuple[int, int, int]]) -> Image:
        image = _image(np.linspace(1.2, 0.75, 100)[:, None, None] * shade * np.ones((200, 1)) * colour)
        for left, top, right, bottom, paint in patches:
            cv2.rectangle(image, (left, top), (right, bottom), paint, -1)
            cv2.rectangle(image, (199 - right, top), (199 - left, bottom), paint, -1)
        return image

    bumper, plate = (0, 78, 99, 99, (40, 40, 40)), (74, 36, 99, 54, (230, 230, 230))
    rear = panel(
        0.9, (3, 10, 44, 32, (30, 30, 225)), (28, 20, 44, 32, (200, 220, 240)), (0, 62, 99, 63, _RUBBER), plate, bumper
    )
    cv2.putText(rear, "TR 2", (80, 51), cv2.FONT_HERSHEY_SIMPLEX, 0.5, _RUBBER, 1, cv2.LINE_AA)
    return {
        "rear": rear,
        "front": panel(
            0.9, (5, 10, 46, 32, (240, 245, 245)), (54, 12, 99, 34, _RUBBER), (76, 52, 99, 68, plate[4]), bumper
        ),
        "side": panel(
            0.8, (60, 0, 60, 90, _RUBBER), (99, 0, 99, 90, _RUBBER), (84, 14, 92, 18, _RUBBER), (0, 92, 99, 99, _RUBBER)
        ),
        "screen": panel(1.0, (14, 10, 99, 88, _GLASS)),
        "windows": panel(0.85, (14, 12, 95, 94, _GLASS)),
        "top": panel(1.15),
        "tyre": np.full((8, 8, 3), _RUBBER, np.uint8),
        "hub": np.full((8, 8, 3), 165, np.uint8),
    }


def four_lanes(random: np.random.Generator, places: Array) -> Image:
    """The colour of a road of four lanes along x, at places of shape (rows, columns, 2)."""
    along, left = places[..., :1], np.abs(places[..., 1:])
    colours = np.where(left < 7.3, (112, 110, 108), np.where(left < 9.3, (150, 156, 160), (70, 122, 88)))
    lines = (left < 0.08) | (np.abs(left - 7) < 0.07) | ((np.abs(left - 3.5) < 0.07) & (along % 9 < 3))
    texels = (places * 12).astype(int) % 512
    return _image(
        np.where(lines, 225, colours) + 6 * _noise(random, 512, 512, (1, 2.5, 12))[texels[..., 0], texels[..., 1]]
    )
