"""CSV tables, whatever a spreadsheet did to them."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from trackers_ros.errors import InputError
from trackers_ros.io.text import read_text

_DELIMITERS = ",;\t|"
_COMMENT = re.compile(r"#(?![A-Z]+[/!?])")  # but not a spreadsheet's #DIV/0!
_TITLE_LINES = 50


@dataclass(frozen=True)
class Row:
    """`place` names the file and the line, for errors."""

    cells: dict[str, str]
    place: str

    def number(self, column: str) -> float:
        text = self.cells.get(column, "")
        try:
            if text.endswith("%"):
                return float(text[:-1].replace(",", ".")) / 100
            return float(text.replace(",", "."))
        except ValueError:
            raise self.error(f"{column} is {text!r}, which is not a plain number") from None

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")


def read_table(path: Path, kind: str, columns: Sequence[str]) -> Iterator[Row]:
    """The rows under the header that names `columns`, in any order and letter case."""
    return table_rows(read_text(path, kind).split("\n"), path, kind, columns)


def table_rows(lines: list[str], path: Path, kind: str, columns: Sequence[str]) -> Iterator[Row]:
    start, delimiter, header = _find_header(lines, columns, f"the {kind} {path}")
    reader = csv.reader(io.StringIO("\n".join(lines[start + 1 :])), delimiter=delimiter, skipinitialspace=True)
    try:
        for raw in reader:
            cells = [cell.strip().strip("'") for cell in raw]
            if not any(cells) or _COMMENT.match(cells[0]) or _names(cells) == header:
                continue
            row = Row(dict(zip(header, cells, strict=False)), f"{kind} {path}, line {start + 1 + reader.line_num}")
            if any(cells[len(header) :]) or not row.cells.keys() >= set(columns):
                raise row.error(f"{len(cells)} cells stand under {len(header)} column names")
            yield row
    except csv.Error as error:
        raise InputError(f"{kind} {path}, line {start + 1 + reader.line_num}: {error}") from None


def _names(cells: Sequence[str]) -> list[str]:
    names = [re.sub(r"[\s-]+", "_", cell.strip(" \t#'\"").lower()) for cell in cells]
    while names and not names[-1]:
        names.pop()
    return names


def _find_header(lines: list[str], columns: Sequence[str], subject: str) -> tuple[int, str, list[str]]:
    closest: set[str] = set()
    for index, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            names = _names(line.split(delimiter))
            if set(names) >= set(columns):
                if repeated := [name for name in columns if names.count(name) > 1]:
                    raise InputError(f"{subject} has two columns named {repeated[0]}; remove one")
                return index, delimiter, names
            closest = max(closest, set(names) & set(columns), key=len)
    missing = ", ".join(name for name in columns if name not in closest)
    raise InputError(f"{subject} has no column {missing}; its header must name {','.join(columns)}")
