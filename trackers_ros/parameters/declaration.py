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
        if self.kind is float and not isinstance(value, bool):
            try:
                return float(value)  # also from text, since YAML 1.1 takes 1e-2 for text
            except (TypeError, ValueError, OverflowError):
                return value
        if self.kind is list:  # kept as a tuple, so that it cannot change
            numbers: list[Any] = list(value) if isinstance(value, Sequence) else [None]
            sound = len(numbers) in (0, 4) and all(type(each) in (int, float) and 0 <= each < 1e6 for each in numbers)
            return tuple(map(float, numbers)) if sound else None  # type: ignore[arg-type]
        if self.kind is tuple:
            names = [value] if isinstance(value, str) else value
            if isinstance(names, list | tuple) and all(isinstance(name, str) for name in names):
                # ROS 2 cannot pass an empty list.
                return (
                    ()
                    if self.choices and list(names) == ["none"]
                    else tuple(dict.fromkeys(names) if self.choices else names)
                )
            return None
        return value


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
