"""The addresses of live cameras: which inputs are such, and how to show one without its password."""

import re
from os import PathLike
from pathlib import Path

_STREAM = re.compile(r"(rtsps?|https?)://", re.IGNORECASE)
# Any scheme, since a misspelt one is shown in an error. One slash, since a `Path` drops the other.
_ADDRESS = r"\b\w+:/+"
# Up to the last @, since people do not escape their passwords.
_LOGIN = re.compile(rf"({_ADDRESS})(?:[^\s/:]*:[^\n]*?|[^\s/]*?)@(?=[^\s@]*(?:\s|$))")
# Many cameras take the password in the query, or in a path that is written like one.
_NAMED = re.compile(r"([?&;/_]\w*(?:pas|pw|token|key|auth|secret|sig)\w*=)[^\s&;]+", re.IGNORECASE)


def is_stream(source: str | PathLike[str]) -> bool:
    return bool(_STREAM.match(str(source)))


def is_live(source: str | PathLike[str]) -> bool:
    """Whether it names an RTSP or HTTP stream, or a V4L2 device, which may be unplugged just now."""
    return is_stream(source) or str(source).startswith(("/dev/video", "/dev/v4l/")) or Path(source).is_char_device()


def without_passwords(text: str) -> str:
    """An address, or a message that holds some, with stars for the logins and the secret values."""
    if not re.search(_ADDRESS, text):
        return text
    return _NAMED.sub(r"\1***", _LOGIN.sub(r"\1***@", text))
