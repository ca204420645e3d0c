"""Eight bits from sixteen. Sensors fill 10, 12, 14 or all of them, or a narrow band, and do not say which."""

import numpy as np

from trackers_ros.arrays import Array, Image

_SAMPLED = 20_000  # pixels, about
_OUTLYING = 1.0  # per cent of the pixels at either end, which may be stuck or dead
_NARROW = 0.3  # of the sensor's range; a picture that fills less is stretched
_NOISE_SPAN = 40  # times the noise: the least range, so that a lens cap is not stretched into a texture


class Levels:
    """Black and white stay at their values while the picture fits them, since flicker looks like motion."""

    def __init__(self) -> None:
        self._black, self._span = 0.0, 0.0

    def eight_bits(self, pixels: Array) -> Image:
        pixels = pixels.astype(np.uint16, copy=False)
        step = int((pixels.size / _SAMPLED) ** 0.5) | 1  # odd, to meet each colour of a Bayer pattern
        sample = pixels[::step, :-2:step].astype(float)
        low, high = np.percentile(sample, (_OUTLYING, 100 - _OUTLYING)).tolist()
        noise = float(np.median(np.abs(sample - pixels[::step, 2::step])))
        black, span = _fitted(low, high, noise, np.unique(sample))
        slack = 0.05 * self._span
        if low < self._black - slack or high > self._black + self._span + slack or span < _NARROW * self._span:
            self._black, self._span = black, span
        table = np.clip((np.arange(2**16) - self._black) * (256 / (self._span or span)), 0, 255).astype(np.uint8)
        return table[pixels]


def _fitted(low: float, high: float, noise: float, values: Array) -> tuple[float, float]:
    """Black and the range, for a picture that has these distinct `values`, and most pixels from `low` to `high`."""
    full = 2.0 ** max(10, (int(high).bit_length() + 1) // 2 * 2)
    margin = (high - low) / 8  # for the outlying pixels that are part of the picture
    least, most = max(float(values[0]), low - margin), min(float(values[-1]), high + margin)
    span = max(most - least, _NOISE_SPAN * noise, 256)
    # Stretching shows nothing new of a picture that had only eight bits before.
    if span > _NARROW * full or len(values) < 1.2 * (high - low) / full * 256 + 2:
        return 0.0, full
    return max((least + most - span) / 2, 0), span
