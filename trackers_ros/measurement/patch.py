"""Tracking by known appearance: the shift and scale at which a template fits best."""

from dataclasses import dataclass

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.errors import InputError
from trackers_ros.estimation.gaussian import Gaussian
from trackers_ros.geometry.picture import Picture, level_for
from trackers_ros.measurement.measurer import Measurement, RegionMeasurer, reach

_SAMPLES = 32  # across a square template
_INNER = 0.85  # of the box, whose rim is mostly background
_WIDEST_SEARCH, _MOST_SCALES = 80, 4  # samples, and steps of scale, to each side
_LEAST_QUALITY = 0.55


@dataclass(frozen=True, eq=False)
class _Template:
    image: Image
    step: float


class Patch(RegionMeasurer):
    """`score` is "correlation", which is normalised and so survives a change of light, or "ssd"."""

    def __init__(self, score: str = "correlation") -> None:
        super().__init__()
        if score not in ("correlation", "ssd"):
            raise InputError(f"score must be correlation or ssd, not {score!r}")
        self._ssd = score == "ssd"
        self._templates: dict[int, _Template] = {}

    def _learn(self, picture: Picture, centres: dict[int, Array]) -> None:
        self._templates = {}
        for key, centre in centres.items():
            sides = self.sides[key] * _INNER
            step = max(float(np.sqrt(sides.prod())) / _SAMPLES, 0.7)
            columns, rows = np.maximum(np.round(sides / step), 4).astype(int).tolist()
            if (image := picture.window(centre, step, (columns, rows))).std() > 1:
                self._templates[key] = _Template(image, step)

    def _measure(self, picture: Picture, predictions: dict[int, Gaussian]) -> dict[int, Measurement]:
        known = [key for key in predictions if key in self._templates]
        return {key: found for key in known if (found := self._find(picture, key, predictions[key]))}

    def _find(self, picture: Picture, key: int, prediction: Gaussian) -> Measurement | None:
        template = self._templates[key]
        (rows, columns), expected, extent = template.image.shape, prediction.mean, reach(prediction)
        step, scale_step = template.step * np.exp(expected[2]), 1.5 / max(rows, columns)
        margin = np.minimum(np.ceil(extent[:2] / step) + 1, _WIDEST_SEARCH).astype(int)
        size, level = (int(columns + 2 * margin[0]), int(rows + 2 * margin[1])), level_for(step)

        def fits(scale: int) -> Array:
            return self._fits(picture.window(expected[:2], step * np.exp(scale * scale_step), size, level), template)

        # A slight pull towards the prediction decides between look-alikes.
        across, down = (
            (np.arange(-m, m + 1) * step / (e + step)) ** 2 for m, e in zip(margin, extent[:2], strict=True)
        )
        pull = 0.1 * (across + down[:, None])
        maps, scale, most = {0: fits(0)}, 0, min(round(extent[2] / scale_step), _MOST_SCALES)
        while True:  # uphill in scale
            maps |= {other: fits(other) for other in (scale - 1, scale + 1) if other not in maps}
            peaks = [_peak(maps[other], pull) for other in (scale - 1, scale, scale + 1)]
            best = scale - 1 + int(np.argmax([peak[0] for peak in peaks]))
            if best == scale or abs(best) > most:
                break
            scale = best
        quality, place, curvature = peaks[1]
        if quality < _LEAST_QUALITY or curvature is None:
            return None
        offset, bend = _vertex(*(peak[0] for peak in peaks))
        # The misfit is the noise; neighbouring samples of it are far from independent.
        noise = (1.01 - quality) * 16 / template.image.size
        covariance = np.zeros((3, 3))
        covariance[:2, :2] = (noise * np.linalg.inv(curvature) + 0.08**2 * np.eye(2)) * step**2
        covariance[2, 2] = (noise / max(bend, 1e-3) + 0.08**2) * scale_step**2
        covariance[2, 2] += self._widening(picture, key, expected[0]) ** 2
        shift = (place - margin) * step * np.exp(scale * scale_step)
        return Measurement(expected[:3] + [*shift, (scale + offset) * scale_step], covariance, min(quality, 1))

    def _fits(self, window: Image, template: _Template) -> Array:
        """1 for a perfect fit. The SSD is scaled so that it equals the correlation under unchanged light."""
        if self._ssd:
            squares = cv2.matchTemplate(window, template.image, cv2.TM_SQDIFF)
            return 1 - squares / (2 * template.image.var() * template.image.size)
        return cv2.matchTemplate(window, template.image, cv2.TM_CCOEFF_NORMED)


def _peak(fits: Array, pull: Array) -> tuple[float, Array, Array | None]:
    """The height, place and curvature of the paraboloid through the best fit. No curvature: it is no peak."""
    row, column = np.unravel_index(np.argmax(fits - pull), fits.shape)
    place, around = (
        np.array([column, row], dtype=float),
        fits[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2],
    )
    if around.shape != (3, 3):
        return float(fits[row, column]), place, None
    (a, b, c), (d, e, f), (g, h, i) = around.tolist()
    xx, yy, xy = 2 * e - d - f, 2 * e - b - h, (c + g - a - i) / 4
    if xx <= 0 or (determinant := xx * yy - xy**2) < 1e-8:
        return e, place, None
    slope = np.array([f - d, h - b]) / 2
    offset = np.clip(np.array([[yy, -xy], [-xy, xx]]) @ slope / determinant, -1, 1)
    return e + float(slope @ offset) / 2, place + offset, np.array([[xx, xy], [xy, yy]])


def _vertex(before: float, middle: float, after: float) -> tuple[float, float]:
    bend = 2 * middle - before - after
    return (float(np.clip((after - before) / 2 / bend, -1, 1)) if bend > 0 else 0.0), bend
