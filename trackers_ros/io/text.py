"""Text files as people really save them."""

import codecs
import io
import logging
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from trackers_ros.errors import InputError

SETTINGS_LIMIT, TABLE_LIMIT = 10**7, 2 * 10**9  # bytes
_LONGEST_LINE = 10**6  # characters
_MOST_VALUES, _DEEPEST = 200_000, 100
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans({"\ufeff": "", "\x1a": "", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-"})

if TYPE_CHECKING or not yaml.__with_libyaml__:
    from yaml import SafeLoader
else:  # ten times as fast
    from yaml import CSafeLoader as SafeLoader

_log = logging.getLogger(__name__)


def read_text(path: Path, kind: str, limit: int) -> str:
    """The text, in whatever encoding. `kind` says what the file is for, in errors."""
    with _opened(path, kind, limit) as file:
        data = file.read(limit + 1)
    _check_size(len(data), path, kind, limit)  # a pipe does not tell its size
    try:
        text = data.decode(encoding := _encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding == "utf-8-sig" else encoding, errors="replace")
    return _plain(re.sub("\r\r?\n|\r", "\n", text), path, kind)


def read_lines(path: Path, kind: str) -> Iterator[str]:
    """The same as a stream, each line with its end."""
    with _opened(path, kind, TABLE_LIMIT) as file:
        # Every name and number that we take from a table is ASCII, so a legacy code page can only garble comments.
        text, size = io.TextIOWrapper(file, _encoding(file.peek(4)), errors="replace"), 0
        while line := text.readline(_LONGEST_LINE):
            if not line.isascii() or "\0" in line or "\x1a" in line:
                line = _plain(line, path, kind)
            if len(line) == _LONGEST_LINE:
                raise InputError(f"a line of the {kind} {path} is over the limit of {_LONGEST_LINE:,} characters")
            _check_size(size := size + len(line), path, kind, TABLE_LIMIT)
            yield line


@contextmanager
def _opened(path: Path, kind: str, limit: int) -> Iterator[io.BufferedReader]:
    try:
        with path.open("rb") as file:
            _check_size(path.stat().st_size, path, kind, limit)
            yield file
    except OSError as error:
        raise InputError(f"cannot read the {kind} {path}: {error.strerror}; check the path") from None


def _check_size(size: int, path: Path, kind: str, limit: int) -> None:
    if size > limit:
        advice = "split the recording" if limit == TABLE_LIMIT else "is it the right file?"
        raise InputError(f"the {kind} {path} is over the limit of {limit // 10**6:,} MB; {advice}")


def _encoding(start: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and start[:2].count(0) == 1:
        return "utf-16-le" if start[0] else "utf-16-be"
    return encoding


def _plain(text: str, path: Path, kind: str) -> str:
    if "\0" in text:
        raise InputError(f"the {kind} {path} is not text; save it as plain text")
    return text.translate(_TYPOGRAPHY)


class _Loader(SafeLoader):
    """Builds plain values only. Refuses a repeated key, of which YAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        keys = Counter(key.value for key, _ in node.value if isinstance(key, yaml.ScalarNode))
        if repeated := [key for key, count in keys.items() if count > 1]:
            raise yaml.MarkedYAMLError(problem=f"{repeated[0]} is given twice", problem_mark=node.start_mark)
        return super().construct_mapping(node, deep)


def _check_extent(text: str) -> None:
    """Counts while parsing, so that nothing large is built. A few aliases can stand for billions of values."""
    count, sizes, opened = 0, dict[str | None, int](), list[tuple[str | None, int]]()
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            sizes[event.anchor] = 2 * _MOST_VALUES  # an alias within it is a loop
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = opened.pop()
            sizes[anchor] = count - start
        if isinstance(event, yaml.NodeEvent):
            count += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if count > _MOST_VALUES or len(opened) > _DEEPEST:
            limit = f"{_MOST_VALUES:,} values" if count > _MOST_VALUES else f"{_DEEPEST} levels"
            raise InputError(f"stands for over the limit of {limit}; leave out the large blocks, which are not read")


def safe_yaml(text: str) -> Any:
    _check_extent(text)
    return yaml.load(text, _Loader)


def read_yaml(path: Path, kind: str) -> dict[Any, Any]:
    """The mapping in a YAML file, which is empty for an empty file."""
    return parse_yaml(read_text(path, kind, SETTINGS_LIMIT), path, kind)


def parse_yaml(text: str, path: Path, kind: str) -> dict[Any, Any]:
    tabs = re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE)
    try:
        content = safe_yaml(text.expandtabs(2))
    except InputError as error:
        raise InputError(f"the {kind} {path} {error}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        problem = f"{getattr(error, 'problem', error)}" + "; it is indented with tabs, so use spaces" * bool(tabs)
        raise InputError(f"the {kind} {path} is not valid YAML{where}: {problem}") from None
    if tabs:
        line = text.count("\n", 0, tabs.start()) + 1
        _log.warning(
            "the %s %s has tabs from line %d, which YAML forbids; each is read as two spaces", kind, path, line
        )
    if content is not None and not isinstance(content, dict):
        raise InputError(f"the {kind} {path} must be YAML with lines of `name: value`")
    return content or {}
