"""The addresses of live cameras: which inputs are such, and how to show one without its password."""

import re
from os import PathLike
from pathlib import Path

_STREAM = re.compile(r"(rtsps?|https?)://", re.IGNORECASE)
# Up to the last @, since people do not escape their passwords. One slash, since a `Path` drops the other.
_LOGIN = re.compile(r"\b((?:rtsps?|https?):/+)(?:[^\s/:]*:[^\n]*?|[^\s/]*?)@(?=[^\s@]*(?:\s|$))", re.IGNORECASE)
# Many cameras take the password in the query, or in a path that is written like one.
_NAMED = re.compile(r"([?&;/_]\w*(?:pas|pw|token|key|auth|secret|sig)\w*=)[^\s&;]+", re.IGNORECASE)


def is_stream(source: str | PathLike[str]) -> bool:
    return bool(_STREAM.match(str(source)))


def is_live(source: str | PathLike[str]) -> bool:
    """Whether it names an RTSP or HTTP stream, or a V4L2 device, which may be unplugged just now."""
    return is_stream(source) or str(source).startswith(("/dev/video", "/dev/v4l/")) or Path(source).is_char_device()


def without_passwords(text: str) -> str:
    """An address, or a message that holds some, with stars for the logins and the secret values."""
    if not re.search(r"(rtsps?|https?):/", text, re.IGNORECASE):
        return text
    return _NAMED.sub(r"\1***", _LOGIN.sub(r"\1***@", text))
