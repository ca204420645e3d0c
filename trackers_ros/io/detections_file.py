"""Detections from our table, or in the formats of MOTChallenge and KITTI."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.detection.detections import CLASSES, UNKNOWN, Detections, check_box_count
from trackers_ros.detection.road_users import join_riders, road_user_index
from trackers_ros.errors import InputError
from trackers_ros.io.table import Row, table_rows
from trackers_ros.io.text import read_text

COLUMNS = ("frame", "class", "score", "left", "top", "right", "bottom")
_KIND = "detections file"
_LAST_FRAME = 10**7
_SAMPLED = 10  # lines that may tell the format
_MOT_COLUMNS = ("frame", "id", "left", "top", "width", "height", "score")
_MOT_CLASSES = {"1": "pedestrian", "3": "car", "4": "cyclist", "5": "motorcycle", "7": "pedestrian"}
_KITTI_CLASSES = {"person_sitting": "pedestrian", "tram": "bus", "misc": "unknown"}
_NUMBER = r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?"
_KITTI_LINE = re.compile(rf"\s*\d+\s+-?\d+\s+[A-Za-z_]+(\s+{_NUMBER}){{14,15}}\s*")

Box = tuple[Row, float, str, float, list[float]]
"""The row that it is from, its frame, class, score and edges."""

_log = logging.getLogger(__name__)


def read_detections(path: Path, mot_class: str = "pedestrian") -> dict[int, Detections]:
    """The detections of each frame that has any. MOTChallenge's name no class, and get `mot_class`."""
    if path.is_dir():
        return _gathered(_kitti_folder(path), path, foreign=True)
    lines = read_text(path, _KIND).split("\n")
    titles = next((index for index, line in enumerate(lines) if re.match(r"""[\s"']*\d[\d.,]*["']?[\s,;]""", line)), 0)
    if not any(all(name in line.lower() for name in ("frame", "right")) for line in lines[: titles + _SAMPLED]):
        body = [""] * titles + lines[titles:]  # so that the lines keep their numbers
        for line in body[titles : titles + _SAMPLED]:
            if _KITTI_LINE.fullmatch(line):
                return _gathered(_kitti(body, path), path, foreign=True)
            if delimiter := _mot_delimiter(line):
                return _gathered(_mot(body, delimiter, path, mot_class), path, foreign=True)
    return _gathered(_ours(lines, path), path, foreign=False)


def _ours(lines: list[str], path: Path) -> Iterator[Box]:
    for row in table_rows(lines, path, _KIND, COLUMNS):
        frame, score = row.number("frame"), row.number("score")
        if not 0 <= score <= 1:
            raise row.error(f"score is {row.cells['score']}; scale the scores to lie from 0 to 1")
        yield row, frame, row.cells["class"], score, [row.number(edge) for edge in COLUMNS[3:]]


def _split(line: str, delimiter: str) -> list[str]:
    return [cell.strip(" \"'") for cell in line.strip(" \t,;").split(None if delimiter == " " else delimiter)]


def _mot_delimiter(line: str) -> str:
    for delimiter in ";\t, ":
        cells = _split(line, delimiter)
        # Seven numbers could also be our own columns without their header, but no class is -1.
        shaped = len(cells) in (9, 10) or (len(cells) in (7, 8) and re.fullmatch(r"-1([.,]0*)?", cells[1]))
        if shaped and all(re.fullmatch(_NUMBER, cell) for cell in cells):
            return delimiter
    return ""


def _lines(lines: list[str], delimiter: str, path: Path) -> Iterator[tuple[list[str], str]]:
    """The cells and the place of each line, all of one length."""
    length = 0
    for number, line in enumerate(lines, 1):
        if line.strip(" \t,;") and not line.startswith("#"):
            cells, place = _split(line, delimiter), f"{_KIND} {path}, line {number}"
            if len(cells) != (length := length or len(cells)):
                raise InputError(f"{place}: it has {len(cells)} cells, and the first line {length}")
            yield cells, place


def _mot(lines: list[str], delimiter: str, path: Path, name: str) -> Iterator[Box]:
    for cells, place in _lines(lines, delimiter, path):
        row = Row(dict(zip(_MOT_COLUMNS, cells, strict=False)), place)
        frame, _, left, top, width, height, score = map(row.number, _MOT_COLUMNS)
        if frame < 1:
            raise row.error("MOTChallenge's frames count from 1; add 1 to each")
        labelled = len(cells) == 9 and cells[7] != "-1"  # a file of labels: a flag, a class and the visibility
        if not labelled or (score and cells[7] in _MOT_CLASSES):
            kind = _MOT_CLASSES[cells[7]] if labelled else name
            yield row, frame - 1, kind, score, [left, top, left + width, top + height]


def _kitti(lines: list[str], path: Path, frame: str = "") -> Iterator[Box]:
    """The tracking format; or, given the `frame`, the object format, which lacks the first two columns."""
    for found, place in _lines(lines, " ", path):
        cells = [frame, "-1", *found] if frame else found
        if len(cells) not in (17, 18):
            raise InputError(f"{place}: {len(found)} cells are not KITTI's format")
        row = Row(dict(zip(COLUMNS, (cells[0], cells[2], [*cells, "1"][17], *cells[6:10]), strict=True)), place)
        if (name := cells[2].lower()) != "dontcare":
            edges = [row.number(edge) for edge in COLUMNS[3:]]
            yield row, row.number("frame"), _KITTI_CLASSES.get(name, name), row.number("score"), edges


def _kitti_folder(folder: Path) -> Iterator[Box]:
    if not (files := sorted(file for file in folder.glob("*.txt") if file.stem.isdecimal())):
        raise InputError(f"the folder {folder} holds no KITTI files such as 000000.txt; give a {_KIND}")
    for file in files:
        yield from _kitti(read_text(file, _KIND).split("\n"), file, file.stem)


def _gathered(boxes: Iterable[Box], path: Path, foreign: bool) -> dict[int, Detections]:
    frames: dict[int, list[list[float]]] = defaultdict(list)
    strangers: Counter[str] = Counter()
    unsound = []
    for row, frame, name, score, edges in boxes:
        if not (0 <= frame <= _LAST_FRAME and frame.is_integer()):
            raise row.error(f"frame is {row.cells['frame']}; frames are whole numbers from 0 to {_LAST_FRAME}")
        if (index := road_user_index(name)) is None:
            strangers[name] += 1
        if not (abs(sum(edges, score)) < np.inf and edges[0] < edges[2] and edges[1] < edges[3]):
            unsound.append(row.place)
        frames[int(frame)].append([*edges, score, UNKNOWN if index is None else index])
        try:
            check_box_count(len(frames[int(frame)]))
        except InputError as error:
            raise row.error(str(error)) from None
    if strangers:
        names = ", ".join(repr(name) for name, _ in strangers.most_common(5))
        _log.warning("%s: the classes %s are tracked as unknown; ours are %s", path, names, ", ".join(CLASSES))
    if unsound:
        _log.warning(
            "%d boxes are NaN, empty or inverted, and are left out; the first is in %s", len(unsound), unsound[0]
        )
    tables = {frame: np.array(rows) for frame, rows in frames.items()}
    if foreign and tables:
        _rescale(list(tables.values()), path)
    with np.errstate(invalid="ignore"):
        return {frame: join_riders(Detections(t[:, :4], t[:, 4], t[:, 5].astype(int))) for frame, t in tables.items()}


def _rescale(tables: list[Array], path: Path) -> None:
    """Those formats allow scores on any scale, and -1 for none."""
    scores = np.sort(np.concatenate([table[:, 4] for table in tables]))
    if not (scores < 0).any() and not (scores > 1).any():
        return
    if scores[0] != scores[-1]:
        _log.warning("%s: the scores run from %g to %g, so each is replaced by its rank", path, *scores[[0, -1]])
    for table in tables:
        table[:, 4] = 0.2 + 0.8 * np.searchsorted(scores, table[:, 4], side="right") / len(scores)
