"""Text files as people really save them."""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

from trackers_ros.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
SETTINGS_LIMIT = 10_000_000  # bytes
_MOST_VALUES = 200_000


def read_text(path: Path, kind: str, limit: int | None = None) -> str:
    """The text, in whatever encoding. `kind` says what the file is for, in errors."""
    try:
        with path.open("rb") as file:
            data = file.read(-1 if limit is None else limit + 1)
    except OSError as error:
        raise InputError(f"cannot read the {kind} {path}: {error.strerror}; check the path") from None
    if limit is not None and len(data) > limit:
        raise InputError(f"the {kind} {path} is over the limit of {limit // 10**6} MB; is it the right file?")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:2].count(0) == 1:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    # Every name and number that we read is ASCII, so a legacy code page can only garble comments.
    text = data.decode(encoding, errors="replace").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"the {kind} {path} is not text; save it as plain text")
    return re.sub("\r+\n|\r", "\n", text).replace("\ufeff", "").replace("\xa0", " ").replace("\u2212", "-")


class _Loader(yaml.SafeLoader):
    """Builds plain values only. Refuses a repeated key, of which YAML would silently keep the last."""

    def construct_document(self, node: yaml.Node) -> Any:
        # A few lines of aliases can stand for billions of values, or for a loop.
        waiting, count = [node], 0
        while waiting:
            inner = waiting.pop()
            if isinstance(inner, yaml.CollectionNode):
                count += len(inner.value)
                waiting += [pair[1] for pair in inner.value] if isinstance(inner, yaml.MappingNode) else inner.value
            if count > _MOST_VALUES:
                raise yaml.MarkedYAMLError(problem=f"it stands for over the limit of {_MOST_VALUES:,} values")
        return super().construct_document(node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        keys = [key.value for key, _ in node.value if isinstance(key, yaml.ScalarNode)]
        if len(set(keys)) < len(keys):
            repeated = next(key for key in keys if keys.count(key) > 1)
            raise yaml.MarkedYAMLError(problem=f"{repeated} is given twice", problem_mark=node.start_mark)
        return super().construct_mapping(node, deep)


def safe_yaml(text: str) -> Any:
    return yaml.load(text, _Loader)


def read_yaml(path: Path, kind: str) -> dict[Any, Any]:
    """The mapping in a YAML file, which is empty for an empty file."""
    return parse_yaml(read_text(path, kind, SETTINGS_LIMIT), path, kind)


def parse_yaml(text: str, path: Path, kind: str) -> dict[Any, Any]:
    try:
        content = safe_yaml(text.expandtabs(2))
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        raise InputError(f"the {kind} {path} is not valid YAML{where}: {getattr(error, 'problem', error)}") from None
    if content is not None and not isinstance(content, dict):
        raise InputError(f"the {kind} {path} must be YAML with lines of `name: value`")
    return content or {}
