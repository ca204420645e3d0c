"""CSV tables, whatever a spreadsheet did to them, read as a stream."""

import csv
import logging
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any

from trackers_ros.errors import InputError
from trackers_ros.io.numbers import Units, decimal_mark, parse_number
from trackers_ros.io.text import read_lines

_DELIMITERS = ",;\t|"
_COMMENT = re.compile(r"#(?![A-Z]+[/!?])")  # but not a spreadsheet's #DIV/0!
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")  # after a column's name
_TITLE_LINES, _SAMPLED = 50, 1000

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Columns:
    """A table has all columns of one of the `layouts`, each maybe under one of its `synonyms`.

    Those in `units` are converted to SI where the table states their unit.
    """

    layouts: Sequence[Sequence[str]]
    synonyms: Mapping[str, Sequence[str]] = field(default_factory=dict)
    units: Mapping[str, Units] = field(default_factory=dict)


@dataclass
class Source:
    """What a file's rows share: its `name` in messages, its decimal `mark`, and its columns' `scales` to SI."""

    name: str
    mark: str = ""
    scales: dict[str, float] = field(default_factory=dict)


@dataclass(slots=True)
class Row:
    cells: dict[str, str]
    source: Source
    line: int

    @property
    def place(self) -> str:
        return f"{self.source.name}, line {self.line}"

    def number(self, column: str) -> float:
        """NaN where the cell is empty."""
        text = self.cells.get(column, "")
        try:
            return parse_number(text, self.source.mark) * self.source.scales.get(column, 1)
        except ValueError:
            raise self.error(f"{column} is {text[:40]!r}, which is not a plain number") from None

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")


class Gaps:
    """Counts the rows that are left out because a number is missing."""

    def __init__(self) -> None:
        self._rows, self._count, self._first = 0, 0, ""

    def admit(self, row: Row, numbers: Iterable[float]) -> bool:
        self._rows += 1
        if math.isfinite(sum(numbers)):
            return True
        self._count, self._first = self._count + 1, self._first or row.place
        return False

    def report(self) -> None:
        if self._count and self._count == self._rows:
            raise InputError(f"{self._first}: a cell is empty or NaN, as in every row; fill that column")
        if self._count:
            _log.warning(
                "%d of %d rows have an empty or NaN cell, and are left out; the first is in %s",
                *(self._count, self._rows, self._first),
            )


class NoHeaderError(InputError):
    pass


def read_table(path: Path, kind: str, columns: Columns) -> Iterator[Row]:
    """The rows under the header that names `columns`, in any order and letter case."""
    return table_rows(read_lines(path, kind), f"{kind} {path}", columns)


def table_rows(lines: Iterator[str], name: str, columns: Columns) -> Iterator[Row]:
    start, delimiter, titles, needed = find_header(islice(lines, _TITLE_LINES), name, columns)
    header, source = column_names(titles, columns), Source(name)
    rows = _rows(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), start, header, titles, needed, source)
    first = list(islice(rows, _SAMPLED))
    used = {*needed, *columns.units}
    units = {column: found[1] for column, title in zip(header, titles, strict=False) if (found := _UNIT.search(title))}
    if first and not any(_is_number(cell) for column, cell in first[0].cells.items() if column in used):
        units |= {column: cell for column, cell in first.pop(0).cells.items() if cell}
    source.scales = _scales(units, columns, name)
    source.mark = decimal_mark(cell for row in first for column, cell in row.cells.items() if column in used)
    yield from chain(first, rows)


def find_header(lines: Iterable[str], name: str, columns: Columns) -> tuple[int, str, list[str], Sequence[str]]:
    """Its line's number, the delimiter, the titles as they stand, and the layout that they hold."""
    missing = list(columns.layouts[0])
    for number, line in enumerate(lines, 1):
        for delimiter in _DELIMITERS:
            titles = [cell.strip(" \t\n#'\"") for cell in line[:10_000].split(delimiter)]
            names = column_names(titles, columns)
            for layout in columns.layouts:
                if not (lacking := [column for column in layout if column not in names]):
                    if repeated := [column for column in layout if names.count(column) > 1]:
                        raise InputError(f"the {name} has two columns named {repeated[0]}; remove one")
                    return number, delimiter, titles[: len(names)], layout
                if len(lacking) < len(missing) and set(lacking) <= set(columns.layouts[0]):
                    missing = lacking
    wanted = ",".join(columns.layouts[0])
    raise NoHeaderError(f"the {name} has no column {', '.join(missing)}; its header must name {wanted}")


def column_names(titles: Iterable[str], columns: Columns) -> list[str]:
    exact = [re.sub(r"[\s.-]+", "_", title.strip(" \t#%'\"").lower()) for title in titles]
    bare = [_UNIT.sub("", name).strip("_") for name in exact]
    names = [name if short in exact else short for name, short in zip(exact, bare, strict=True)]
    for column, synonyms in columns.synonyms.items():
        if column not in names and (found := [each for each in synonyms if each in names]):
            names[names.index(found[0])] = column
    while names and not names[-1]:
        names.pop()
    return names


def _rows(
    reader: Any, start: int, header: list[str], titles: list[str], needed: Sequence[str], source: Source
) -> Iterator[Row]:
    fewest, again = max(map(header.index, needed)) + 1, [title.lower() for title in titles]
    try:
        for raw in reader:
            cells = [cell.strip().strip("'") for cell in raw]
            if not any(cells) or (cells[0][:1] == "#" and _COMMENT.match(cells[0])):
                continue
            if cells[0].lower() == again[0] and [cell.lower() for cell in cells[: len(again)]] == again:
                continue  # tables that were joined
            row = Row(dict(zip(header, cells, strict=False)), source, start + reader.line_num)
            if any(cells[len(header) :]) or len(cells) < fewest:
                raise row.error(f"{len(cells)} cells stand under {len(header)} column names")
            yield row
    except csv.Error as error:
        raise InputError(f"{source.name}, line {start + reader.line_num}: {error}") from None


def _is_number(text: str) -> bool:
    try:
        return not math.isnan(parse_number(text, ""))
    except ValueError:
        return False


def _scales(units: dict[str, str], columns: Columns, name: str) -> dict[str, float]:
    scales = {}
    for column, known in columns.units.items():
        # A degree sign from a legacy code page comes as the replacement character.
        unit = re.sub(r"[\s()\[\]]", "", units.get(column, "")).lower().replace("\ufffd/", "°/").replace("/sec", "/s")
        if unit in known:
            scales[column] = known[unit]
        elif unit not in ("", "-", "nan"):
            raise InputError(f"{name}: the unit {units[column]!r} of {column} is unknown; use {', '.join(known)}")
    return scales
