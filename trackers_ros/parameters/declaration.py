"""How a parameter is declared, and how a value is checked against its declaration."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

from trackers_ros.errors import InputError

_KIND_NAMES = {
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    str: "text",
    tuple: "a list of names",
    list: "four numbers",
}
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclasses.dataclass(frozen=True)
class Declaration:
    """One parameter. A default of None means that `unset` says where the value comes from.

    One that is `live` can be changed in a running node.
    """

    kind: type
    default: Any
    meaning: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    unset: str = ""
    live: bool = True

    @property
    def allowed(self) -> str:
        """The values that are accepted, in words."""
        if self.choices:
            return ("any of " if self.kind is tuple else "one of ") + ", ".join(self.choices)
        if self.limits:
            low, high = self.limits
            return f"{_KIND_NAMES[self.kind]} from {low:g} to {high:g} {self.unit}".rstrip()
        return _KIND_NAMES[self.kind]

    def check(self, name: str, value: Any) -> Any:
        """The value in its declared type, or an InputError that says what is allowed."""
        if value is None and self.default is None:
            return None
        converted: Any = self._convert(value)
        right_kind = type(converted) is (tuple if self.kind is list else self.kind)
        if (
            not right_kind
            or (self.choices and not set(converted if self.kind is tuple else [converted]) <= set(self.choices))
            or (self.limits and not self.limits[0] <= converted <= self.limits[1])
        ):
            raise InputError(f"{name} must be {self.allowed}, not {value!r}")
        return converted

    def _convert(self, value: Any) -> Any:
        if self.kind in (float, int):
            number = _number(value)
            if self.kind is int:
                return int(number) if type(value) is not int and number is not None and number.is_integer() else value
            return value if number is None else number
        if self.kind is bool and isinstance(value, str):
            return _TRUTHS.get(value.strip().lower(), value)
        if (self.kind in (list, tuple) and value is None) or (self.kind is list and value == ""):
            return ()  # ROS 2 cannot hold an empty list, and dumps it as null
        if self.kind is list:  # kept as a tuple, so that it cannot change
            numbers = list(map(_number, value)) if isinstance(value, Sequence) and type(value) is not str else [None]
            sound = len(numbers) in (0, 4) and all(each is not None and 0 <= each < 1e6 for each in numbers)
            return tuple(numbers) if sound else None
        if self.kind is tuple:
            names = [value] if isinstance(value, str) else value
            if not (isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)):
                return None
            chosen = tuple(dict.fromkeys(name.strip().lower() for name in names))
            return tuple(names) if not self.choices else () if chosen == ("none",) else chosen
        return value.strip().lower() if self.choices and isinstance(value, str) else value


def _number(value: Any) -> float | None:
    """Also from text: people put numbers in quotes, and YAML 1.1 takes 1e-2 for text."""
    try:
        return None if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return None


def declare(kind: type, default: Any, meaning: str, **details: Any) -> Any:
    """A dataclass field that carries its Declaration."""
    declaration = Declaration(kind, default, meaning, **details)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


def walk(group: Any, prefix: str = "") -> Iterator[tuple[str, Declaration, Any]]:
    """The dotted name, declaration and value of each parameter under a group."""
    for field in dataclasses.fields(group):
        value = getattr(group, field.name)
        if "declaration" in field.metadata:
            yield prefix + field.name, field.metadata["declaration"], value
        else:
            yield from walk(value, f"{prefix}{field.name}.")
