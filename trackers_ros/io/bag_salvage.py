"""What can still be read of a bag's file that is cut off or damaged.

The libraries need the index, which a recorder writes last, and give up a chunk that is not whole.
"""

import importlib
import io
import mmap
import sqlite3
import struct
import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

_MCAP, _ROS1 = b"\x89MCAP0\r\n", b"#ROSBAG V2.0\n"
_LARGEST = 2**30  # bytes of a chunk or a message; a larger size is damage
_LEAF, _WIDTHS = (
    13,
    (0, 1, 2, 3, 4, 6, 8, 8, 0, 0),
)  # SQLite's mark of a page of rows, and the bytes of each type of number


class Channel(NamedTuple):
    """`encoding` is cdr or ros1. The `definition` is in the syntax of .msg files, or empty."""

    topic: str
    kind: str
    definition: str
    encoding: str


Record = tuple[Channel, int, bytes]
"""A message's channel, its time of recording in nanoseconds, and its bytes."""


def salvaged(path: Path) -> Iterator[Record]:
    with path.open("rb") as file, suppress(struct.error, KeyError, ValueError, sqlite3.Error):
        if file.read(len(_MCAP)) == _MCAP:
            yield from _mcap(file, {}, {})
        elif file.seek(0) == 0 and file.read(len(_ROS1)) == _ROS1:
            yield from _ros1(file, {})
        else:
            yield from _sqlite(path)


def unpacked(source: BinaryIO, compression: str) -> Iterator[bytes]:
    """The pieces of a compressed stream, as far as they decode."""
    zstd = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    module = importlib.import_module({"zstd": zstd, "lz4": "lz4.frame", "bz2": "bz2"}[compression])
    with module.open(source, "rb") as stream:
        while True:
            try:
                piece = stream.read1(2**16)
            except Exception:  # the decompressors' errors share no base
                return
            if not piece:
                return
            yield piece


def _chunk(data: bytes, compression: str) -> BinaryIO:
    if compression in ("", "none"):
        return io.BytesIO(data)
    whole = io.BytesIO()
    for piece in unpacked(io.BytesIO(data), compression):
        if whole.tell() < _LARGEST:
            whole.write(piece)
    whole.seek(0)
    return whole


def _sized(source: BinaryIO) -> bytes:
    """Bytes after their count."""
    size = struct.unpack("<I", source.read(4))[0]
    if size > _LARGEST or len(data := source.read(size)) < size:
        raise ValueError("cut off")
    return data


def _mcap(source: BinaryIO, schemas: dict[int, tuple[str, str]], channels: dict[int, Channel]) -> Iterator[Record]:
    while len(start := source.read(9)) == 9:
        code, size = struct.unpack("<BQ", start)
        if not code or size > _LARGEST:  # a power failure may leave zeros
            return
        body = io.BytesIO(data := source.read(size))
        if code == 6:
            body.seek(28)
            compression = _sized(body).decode()
            with suppress(struct.error, KeyError, ValueError):  # the next chunk may be sound
                yield from _mcap(_chunk(data[body.tell() + 8 :], compression), schemas, channels)
        elif len(data) < size:
            return
        elif code == 3:
            [number], kind, syntax, text = struct.unpack("<H", body.read(2)), *(_sized(body) for _ in range(3))
            schemas[number] = kind.decode(), text.decode() if syntax.endswith(b"msg") else ""
        elif code == 4:
            number, schema = struct.unpack("<HH", body.read(4))
            topic, encoding = (_sized(body).decode() for _ in range(2))
            channels[number] = Channel(topic, *schemas.get(schema, ("", "")), encoding)
        elif code == 5:
            number, _, time = struct.unpack_from("<HIQ", data)
            if number in channels:
                yield channels[number], time, data[22:]


def _ros1(source: BinaryIO, channels: dict[bytes, Channel]) -> Iterator[Record]:
    while header := _fields(_sized(source)):
        if header["op"] == b"\5":
            compression, [size] = header["compression"].decode(), struct.unpack("<I", source.read(4))
            # The chunk that was being written has no size yet, and runs to the end of the file.
            with suppress(struct.error, KeyError, ValueError):
                yield from _ros1(_chunk(source.read(min(size or _LARGEST, _LARGEST)), compression), channels)
            continue
        data = _sized(source)
        if header["op"] == b"\7":
            kind, definition = (_fields(data)[name].decode() for name in ("type", "message_definition"))
            channels[header["conn"]] = Channel(header["topic"].decode(), kind, definition, "ros1")
        elif header["op"] == b"\2" and header["conn"] in channels:
            whole, part = struct.unpack("<II", header["time"])
            yield channels[header["conn"]], whole * 10**9 + part, data


def _fields(data: bytes) -> dict[str, bytes]:
    source, fields = io.BytesIO(data), {}
    while source.tell() < len(data):
        name, _, value = _sized(source).partition(b"=")
        fields[name.decode()] = value
    return fields


def _sqlite(path: Path) -> Iterator[Record]:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as base:
        base.execute("pragma writable_schema = on")  # or SQLite refuses a file that is shorter than its header says
        topics = base.execute("select id, name, type, serialization_format from topics").fetchall()
        channels = {number: Channel(name, kind, "", encoding) for number, name, kind, encoding in topics}
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as pages:
        for record in _sqlite_records(pages):
            # A message's row has an id that is stored elsewhere, two whole numbers, and bytes.
            source = io.BytesIO(record)
            start, *types = (_varint(source) for _ in range(5))
            if (
                types[0] == 0
                and max(types[1:3]) < 10
                and types[3] > 12
                and types[3] % 2 == 0
                and start == source.tell()
            ):
                topic, time = (int.from_bytes(source.read(_WIDTHS[each]), "big") + (each == 9) for each in types[1:3])
                if topic in channels:
                    yield channels[topic], time, source.read()


def _sqlite_records(pages: mmap.mmap) -> Iterator[bytes]:
    """The rows on all leaves of all tables, by their ids. SQLite finds none once a page above them is lost."""
    size = int.from_bytes(pages[16:18], "big")
    size = 2**16 if size == 1 else size
    usable, cells = size - pages[20], []
    for start in range(size, len(pages) - size + 1, size):
        if pages[start] == _LEAF:
            with suppress(struct.error, IndexError):
                for place in struct.unpack_from(f">{struct.unpack_from('>H', pages, start + 3)[0]}H", pages, start + 8):
                    source = io.BytesIO(pages[start + place : start + place + 18])
                    length, row = _varint(source), _varint(source)
                    cells.append((row, start + place + source.tell(), length))
    least = (usable - 12) * 32 // 255 - 23
    for _, at, length in sorted(cells):
        # What does not fit on the leaf goes on in a chain of pages, each of which begins with the next one's number.
        kept = least + (length - least) % (usable - 4)
        kept = length if length <= usable - 35 else kept if kept <= usable - 35 else least
        record, link = bytearray(pages[at : at + kept]), at + kept
        while len(record) < length <= _LARGEST and (page := int.from_bytes(pages[link : link + 4], "big")):
            link = (page - 1) * size
            record += pages[link + 4 : link + usable]
        if len(record) >= length > 8:
            yield bytes(record[:length])


def _varint(source: BinaryIO) -> int:
    """Seven bits in each byte, as long as its highest is set."""
    value = 0
    for _ in range(8):
        value = value << 7 | (byte := (source.read(1) or b"\0")[0]) & 0x7F
        if byte < 0x80:
            break
    return value
