"""The boxes in one file: a table of ours, Ultralytics' or supervision's, or lines of MOTChallenge, KITTI or YOLO."""

import json
import logging
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from trackers_ros.detection.class_names import class_number
from trackers_ros.errors import InputError
from trackers_ros.io.numbers import decimal_mark, parse_number
from trackers_ros.io.table import Columns, NoHeaderError, Row, Source, column_names, find_header, table_rows
from trackers_ros.io.text import read_lines, read_text

COLUMNS = ("frame", "class", "score", "left", "top", "right", "bottom")
KIND = "detections file"

_EDGES, _SIZE = COLUMNS[3:], ("width", "height")
_GEOMETRIES = (_EDGES, ("box",), ("left", "top", *_SIZE), ("x_centre", "y_centre", *_SIZE))
_SYNONYMS = {
    "frame": ("frame_index", "frame_idx", "frame_number", "frame_num", "frame_no", "frame_id"),
    "class": ("class_id", "cls", "category_id", "class_name", "name", "label", "category"),
    "class_name": ("name", "label", "category"),
    "score": ("confidence", "conf"),
    "left": ("x_min", "xmin", "x1", "box_x1", "bbox_x1"),
    "top": ("y_min", "ymin", "y1", "box_y1", "bbox_y1"),
    "right": ("x_max", "xmax", "x2", "box_x2", "bbox_x2"),
    "bottom": ("y_max", "ymax", "y2", "box_y2", "bbox_y2"),
    "x_centre": ("x_center", "xcenter", "cx"),
    "y_centre": ("y_center", "ycenter", "cy"),
    "width": ("w",),
    "height": ("h",),
}
_TABLE = Columns([(*COLUMNS[:3], *each) for each in _GEOMETRIES], _SYNONYMS)
_ONE_FRAME = replace(_TABLE, layouts=[layout[1:] for layout in _TABLE.layouts])
_TITLES, _SAMPLED = 50, 200  # lines that may hold a header, and that tell the format
_JSON_LIMIT = 10**8  # bytes, since it is read whole
_MOT_COLUMNS = ("frame", "id", "left", "top", "width", "height", "score", "class", "visibility")
_MOT_CLASSES = {1: "pedestrian", 3: "car", 4: "cyclist", 5: "motorcycle", 7: "pedestrian"}
_KITTI_CLASSES = {"person_sitting": "pedestrian", "tram": "bus", "misc": "unknown"}
_NUMBER = r"[-+]?\d[\d.,]*(?:[eE][-+]?\d+)?|[-+]?[.,]\d+"
_KITTI_LINE = re.compile(rf"\s*\d+\s+-?\d+\s+[A-Za-z_]+(\s+({_NUMBER})){{14,15}}\s*")
_MOT_HEADER = re.compile(r"\W*frame\W+id\W+\w*left\W+\w*top\W+\w*width", re.IGNORECASE)
_CORNER = re.compile(r"""([xy])[1-4]['"]?\s*:\s*([^,}\s]+)""")

_log = logging.getLogger(__name__)


class Box(NamedTuple):
    """`label` is a class's name or number. `any_scale` says that the format does not keep scores from 0 to 1."""

    row: Row
    frame: float
    label: str
    score: float
    edges: list[float]
    any_scale: bool = False


def boxes_in(path: Path, mot_class: str, frame: int | None = None) -> Iterator[Box]:
    """The format is told by the content. Give the `frame` for a file that holds a single one."""
    name, columns = f"{KIND} {path}", _TABLE if frame is None else _ONE_FRAME
    if path.suffix.lower() == ".json":
        return (_from_row(row, frame) for row in _json_rows(path, columns))
    rest = read_lines(path, KIND)
    start = list(islice(rest, _SAMPLED))
    lines = chain(start, rest)
    if frame is None and any(_MOT_HEADER.match(line) for line in start[:_TITLES]):
        with suppress(NoHeaderError):
            return _without_header(start, lines, name, mot_class)
    try:
        if frame is None or path.suffix.lower() != ".txt":
            find_header(start[:_TITLES], name, columns)
            return (_from_row(row, frame) for row in table_rows(lines, name, columns))
    except NoHeaderError:
        if frame is None:
            return _without_header(start, lines, name, mot_class)
        if "".join(start).strip():
            raise
    return _labels(lines, Source(name), frame)


def _without_header(start: list[str], lines: Iterator[str], name: str, mot_class: str) -> Iterator[Box]:
    titles = next((index for index, line in enumerate(start) if re.match(r"""[\s"']*\d[\d.,]*["']?[\s,;]""", line)), 0)
    body, source = chain([""] * titles, islice(lines, titles, None)), Source(name)  # the lines keep their numbers
    # Under a header that names corners, the numbers are not MOTChallenge's corner and size.
    corners = any("right" in column_names(re.split("[,;\t|]", line[:1000]), _TABLE) for line in start[:titles])
    for line in () if corners else start[titles : titles + 10]:
        if _KITTI_LINE.fullmatch(line):
            rows = _split_lines(body, " ", source)
            return (box for cells, number in rows if (box := _kitti(cells, source, number)))
        for delimiter in ";\t, ":
            if 6 <= len(cells := _split(line, delimiter)) <= 10 and all(re.fullmatch(_NUMBER, each) for each in cells):
                sample = [each for text in start[titles:] if len(each := _split(text, delimiter)) == len(cells)]
                source.mark = decimal_mark(chain(*sample))
                if not _may_be_ours(sample):
                    return _mot(_split_lines(body, delimiter, source), source, _mot_classes(sample), mot_class)
    find_header(start[:_TITLES], name, _TABLE)  # which names the columns that are missing
    raise NoHeaderError(name)


def _from_row(row: Row, frame: int | None) -> Box:
    cells, number = row.cells, row.number
    if "right" in cells and "bottom" in cells and "left" in cells:
        edges = [number(edge) for edge in _EDGES]
    elif "box" in cells:  # Ultralytics' mapping of two corners, or of an oriented box's four
        corners = Row(
            {f"{axis}{at}": text for at, (axis, text) in enumerate(_CORNER.findall(cells["box"]))}, row.source, row.line
        )
        if cells["box"] and len(corners.cells) not in (4, 8):
            raise row.error(f"box is {cells['box'][:40]!r}; it must name x1, y1, x2 and y2")
        xs, ys = ([corners.number(key) for key in corners.cells if key[0] == axis] or [np.nan] for axis in "xy")
        edges = [min(xs), min(ys), max(xs), max(ys)]
    elif "left" in cells:
        edges = _from_corner(*map(number, _GEOMETRIES[2]))
    else:
        edges = _from_centre(*map(number, _GEOMETRIES[3]))
    if (score := number("score")) < 0 or score > 1:
        raise row.error(f"score is {cells['score']}; scale the scores to lie from 0 to 1")
    label = cells["class"]
    if cells.get("class_name") and (not label or class_number(label) is not None):
        label = cells["class_name"]
    return Box(row, number("frame") if frame is None else frame, label, score, edges)


def _from_corner(left: float, top: float, width: float, height: float) -> list[float]:
    return [left, top, left + width, top + height]


def _from_centre(x: float, y: float, width: float, height: float) -> list[float]:
    return _from_corner(x - width / 2, y - height / 2, width, height)


def _json_rows(path: Path, columns: Columns) -> Iterator[Row]:
    """A list with an object for each box, as supervision and Ultralytics write it. A row's line is its place in it."""
    text, source = read_text(path, KIND, _JSON_LIMIT), Source(f"{KIND} {path}", ".")
    try:
        records = [
            {key: "" if value is None else str(value) for key, value in each.items()} for each in json.loads(text)
        ]
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise InputError(f"the {source.name} is not JSON with a list of boxes; give that, or a table") from None
    headers: dict[tuple[str, ...], list[str]] = {}
    for number, record in enumerate(records, 1):
        if (keys := tuple(record)) not in headers:
            find_header([",".join(keys)], source.name, columns)
            headers[keys] = column_names(keys, columns)
        yield Row(dict(zip(headers[keys], record.values(), strict=False)), source, number)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == "," and '"' in line:  # a comma between quotes is part of a number
        return [cell.strip(" \"'") for cell in re.findall(r'(?:^|,)(\s*"[^"]*"|[^,]*)', line.strip(" \t\n,"))]
    return [cell.strip(" \"'") for cell in line.strip(" \t\n,;").split(None if delimiter == " " else delimiter)]


def _split_lines(lines: Iterator[str], delimiter: str, source: Source) -> Iterator[tuple[list[str], int]]:
    """The cells and the number of each line, all of one length."""
    length = 0
    for number, line in enumerate(lines, 1):
        if line.strip(" \t\n,;") and not line.startswith("#"):
            cells = _split(line, delimiter)
            if len(cells) != (length := length or len(cells)):
                if len(cells) > length or len(cells) + len(line) - len(line.rstrip(delimiter + "\n")) <= length:
                    raise InputError(
                        f"{source.name}, line {number}: it has {len(cells)} cells, and the first line {length}"
                    )
                cells += [""] * (length - len(cells))
            yield cells, number


def _column(sample: list[list[str]], index: int) -> list[float]:
    return [
        parse_number(cells[index], "") for cells in sample if re.fullmatch(r"-?\d+([.,]\d*)?(e.\d+)?", cells[index])
    ]


def _may_be_ours(sample: list[list[str]]) -> bool:
    """Our own seven columns without their header have a score where MOTChallenge has pixels, and no class is -1."""
    if len(sample[0]) not in (7, 8) or -1 in _column(sample, 1):
        return False
    return all(0 <= score <= 1 for score in _column(sample, 2)) and any(edge > 1 for edge in _column(sample, 6))


def _mot_classes(sample: list[list[str]]) -> str:
    """What follows the score: the class of a file of "labels", a detector's class "numbers", or nothing of use."""
    if len(sample[0]) not in (8, 9) or not all(each >= 0 and each.is_integer() for each in _column(sample, 7)):
        return ""
    return "labels" if set(_column(sample, 6)) <= {0, 1} and 0 not in _column(sample, 7) else "numbers"


def _mot(lines: Iterator[tuple[list[str], int]], source: Source, classes: str, name: str) -> Iterator[Box]:
    kept = Counter[bool]()
    for cells, number in lines:
        row = Row({"score": "1"} | dict(zip(_MOT_COLUMNS, cells, strict=False)), source, number)
        frame, _, left, top, width, height, score = map(row.number, _MOT_COLUMNS[:7])
        if frame < 1:
            raise row.error("MOTChallenge's frames count from 1; add 1 to each")
        label = cells[7] if classes == "numbers" else name
        if classes == "labels":  # whose score is a flag
            label = _MOT_CLASSES.get(class_number(cells[7]) or 0, "") if score else ""
        kept[bool(label)] += 1
        if label:
            yield Box(row, frame - 1, label, score, _from_corner(left, top, width, height), any_scale=True)
    if kept[False] > kept[True]:
        _log.warning(
            "%s is read as MOTChallenge's labels, and %d of its %d boxes are left out: their flag is 0, or their class "
            "is no road user there. If it holds detections, remove the columns after the score",
            *(source.name, kept[False], kept.total()),
        )


def _kitti(cells: list[str], source: Source, number: int) -> Box | None:
    """A line of the tracking format."""
    if len(cells) not in (17, 18):
        raise InputError(f"{source.name}, line {number}: its cells are not KITTI's format")
    row = Row(dict(zip(COLUMNS, (cells[0], cells[2], [*cells, "1"][17], *cells[6:10]), strict=True)), source, number)
    if (name := cells[2].lower()) == "dontcare":
        return None
    edges = [row.number(edge) for edge in _EDGES]
    return Box(row, row.number("frame"), _KITTI_CLASSES.get(name, name), row.number("score"), edges, any_scale=True)


def _labels(lines: Iterator[str], source: Source, frame: int) -> Iterator[Box]:
    """One frame in KITTI's object format, which lacks the frame and the id, or in YOLO's."""
    for number, line in enumerate(lines, 1):
        if not (cells := line.split()) or line.startswith("#"):
            continue
        if class_number(cells[0]) is not None:
            row = Row({f"cell {index}": cell for index, cell in enumerate(cells[1:], 2)}, source, number)
            yield Box(row, frame, cells[0], *_yolo(row))
        elif box := _kitti([str(frame), "-1", *cells], source, number):
            yield box


def _yolo(row: Row) -> tuple[float, list[float]]:
    """The score and the edges, from a centre and a size with or without keypoints, or from an outline.

    A score and a track's id may follow each.
    """
    values = np.array([row.number(cell) for cell in row.cells])
    if len(values) < 4:
        raise row.error("it is not YOLO's format, which has a class, a centre and a size")
    # Keypoints come in threes and an outline's points in twos, and each lies near the one before.
    steps = [np.median(np.abs(values[4 + stride :] - values[4:-stride])) for stride in (2, 3) if len(values) > 12]
    if len(values) < 6 or (len(values) == 6 and values[5] >= 1) or (steps and steps[1] < steps[0]):
        extra = values[4 + (len(values) - 4) // 3 * 3 :]
        return min(extra[0], 1) if len(extra) else 1.0, _from_centre(*values[:4].tolist())
    if values[-1] > 1 or (values[-1] == 1 and values[-3] < 0.9):  # an id, and no point on the image's lower edge
        values = values[:-1]
    points = values[: len(values) // 2 * 2].reshape(-1, 2)
    return values[-1] if len(values) % 2 else 1.0, [*points.min(axis=0), *points.max(axis=0)]
