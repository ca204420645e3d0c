"""Text in any script, and labels that do not cover each other."""

import logging
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.drawing.style import Colour

Corner = tuple[int, int]
Edges = tuple[int, int, int, int]

_USUAL = "DejaVuSans.ttf"  # it comes with Matplotlib, and has Latin, Greek, Cyrillic, Hebrew and Arabic
_MARGIN = 3  # px to the left and right of the letters

_log = logging.getLogger(__name__)


def text_size(text: str, size: int) -> tuple[int, int]:
    """The width and the height in pixels, with the margins, in a font of `size` pixels."""
    height, width = _ink(text, size).shape[:2]
    return width, height


def write(
    picture: Image, text: str, corner: Corner, colour: Colour, ground: Colour | None = None, size: int = 14
) -> Edges:
    """Text above and to the right of `corner`, moved to lie inside the picture."""
    left, top, right, bottom = edges = _edges(picture, text, corner, size)
    area = picture[top:bottom, left:right]
    ink, under = _ink(text, size)[: len(area), : area.shape[1]], np.asarray(ground or area, np.float32)
    area[:] = under + ink * (np.array(colour, np.float32) - under)
    return edges


class Labels:
    """Write the most important first. One that finds no free place is left out."""

    def __init__(self, picture: Image) -> None:
        self._picture, self._taken = picture, list[Edges]()

    def write(
        self, text: str, corners: Iterable[Corner], colour: Colour, ground: Colour | None, size: int
    ) -> Edges | None:
        """At the first of the `corners` where it covers no other."""
        for corner in corners:
            left, top, right, bottom = _edges(self._picture, text, corner, size)
            if not any(x < right and left < x_end and y < bottom and top < y_end for x, y, x_end, y_end in self._taken):
                self._taken.append(write(self._picture, text, corner, colour, ground, size))
                return self._taken[-1]
        return None


def runs(text: str) -> list[tuple[str, str]]:
    """The text in pieces, each with the file of a font that has its letters. One that none has becomes its code."""
    letters = [(letter, _usual_font()) if letter.isascii() else _with_font(letter) for letter in text]
    if any(len(letter) > 1 for letter, _ in letters):
        _warn(text.strip())
    return [("".join(letter for letter, _ in run), font) for font, run in groupby(letters, key=lambda each: each[1])]


@lru_cache(maxsize=256)
def _warn(text: str) -> None:
    _log.warning("no installed font has all letters of %r, so their codes are drawn; install one, as fonts-noto", text)


@lru_cache(maxsize=1024)
def _with_font(letter: str) -> tuple[str, str]:
    return next(((letter, file) for file in _fonts() if _has(file, letter)), (f"<{ord(letter):04X}>", _usual_font()))


def _fonts() -> Iterator[str]:
    yield _usual_font()
    from matplotlib.font_manager import findSystemFonts

    # Shorter names are the plainer styles. Matplotlib's last resort has a sign for every script, and no letters.
    yield from sorted(
        (file for file in findSystemFonts() if "LastResort" not in file), key=lambda file: (len(Path(file).name), file)
    )


def _has(file: str, letter: str) -> bool:
    try:
        font = _font(file, 16)
        return bytes(font.getmask(letter)) != bytes(
            font.getmask("\uffff")
        )  # which is what it shows for any that it lacks
    except OSError:  # a font of bitmaps, or a damaged one
        return False


@cache
def _usual_font() -> str:
    """Without importing Matplotlib, which takes long. Pillow finds a bare name among the system's fonts."""
    spec = find_spec("matplotlib")
    bundled = Path(spec.origin).parent / "mpl-data/fonts/ttf" / _USUAL if spec and spec.origin else Path(_USUAL)
    return str(bundled) if bundled.is_file() else _USUAL


@lru_cache(maxsize=16)
def _font(file: str, size: int) -> Any:
    from PIL import ImageFont

    try:
        return ImageFont.truetype(file, size)
    except OSError:
        if file != _USUAL:
            raise
        return ImageFont.load_default()


@lru_cache(maxsize=1024)
def _ink(text: str, size: int) -> Array:
    """From 0 to 1, of shape (height, width, 1)."""
    text = " ".join(text[:200].split())
    # Our own labels change with each frame, so they are set from letters that are drawn once.
    plain = all(letter.isascii() or letter in "±°" for letter in text)
    pieces = [(letter, _usual_font()) for letter in text] if plain else runs(text)
    parts = [_drawn(piece, file, size) for piece, file in pieces]
    margin = np.zeros((round(1.4 * size), _MARGIN), np.float32)
    return np.hstack([margin, *parts, margin])[..., None]


@lru_cache(maxsize=1024)
def _drawn(text: str, file: str, size: int) -> Array:
    from PIL import Image as pillow
    from PIL import ImageDraw

    font = _font(file, size)
    paper = pillow.new("L", (max(round(font.getlength(text)), 1), round(1.4 * size)))
    ImageDraw.Draw(paper).text((0, round(1.05 * size)), text, 255, font, "ls")
    return np.asarray(paper, np.float32) / 255


def _edges(picture: Image, text: str, corner: Corner, size: int) -> Edges:
    width, height = text_size(text, size)
    left = max(0, min(corner[0], picture.shape[1] - width))
    top = max(0, min(corner[1], picture.shape[0]) - height)
    return left, top, left + width, top + height
