"""ROS messages, from the nested dicts that `trackers_ros.messages` makes."""

import importlib
import math
from functools import cache
from typing import Any

import numpy as np

from trackers_ros.messages.geometry import Fields


def built(kind: type, fields: Fields) -> Any:
    """Numbers become Python's own, since a NumPy scalar aborts the publisher. NaN and infinity are refused."""
    return _filled(kind(), fields)


def _filled(message: Any, fields: Fields) -> Any:
    kinds = _field_kinds(type(message))  # type: ignore[arg-type]
    for name, value in fields.items():
        if (kind := kinds[name]) is float:
            sound = math.isfinite(value := float(value))
        elif isinstance(value, dict):
            _filled(getattr(message, name), value)
            continue
        elif isinstance(value, np.ndarray):
            sound = all(map(math.isfinite, (value := value.astype(float, copy=False)).tolist()))
        else:
            sound = True
            if kind is not None:
                value = [built(kind, each) for each in value] if isinstance(value, list) else kind(value)
        if not sound:
            raise ArithmeticError(f"{type(message).__name__}.{name} is not finite")
        setattr(message, name, value)
    return message


@cache
def _field_kinds(message_kind: Any) -> dict[str, type | None]:
    """For each field, the Python type of a number or the message type of a list's items."""
    kinds: dict[str, type | None] = {}
    for name, text in message_kind.get_fields_and_field_types().items():
        if text.startswith("sequence<") and "/" in text:
            package, item = text[len("sequence<") : -1].split("/")
            kinds[name] = getattr(importlib.import_module(f"{package}.msg"), item)
        elif text.lstrip("u").startswith("int") and "[" not in text:
            kinds[name] = int
        else:
            kinds[name] = {"double": float, "float": float, "boolean": bool}.get(text)
    return kinds
