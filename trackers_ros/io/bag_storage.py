"""The messages in a bag's files. The files are believed, and not the metadata, which a recorder writes last."""

import io
import logging
import re
import shutil
import sqlite3
import tempfile
import weakref
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from trackers_ros.errors import InputError
from trackers_ros.io.bag_salvage import Channel, salvaged, unpacked
from trackers_ros.io.text import read_yaml
from trackers_ros.io.video_packets import VIDEO_TYPES

SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
METADATA = "metadata.yaml"
_ZSTD = b"\x28\xb5\x2f\xfd"
# The fields of VIDEO_TYPES, for bags that hold no definitions.
_VIDEO_FIELDS = (
    "std_msgs/Header header,int32 width,int32 height,string encoding,uint64 pts,"
    "uint8 flags,bool is_bigendian,uint8[] data",
    "builtin_interfaces/Time timestamp,string frame_id,uint8[] data,string format",
)

_Raw = tuple[str, int, bytes, Callable[[bytes], Any]]
"""A message's topic, its time of recording in nanoseconds, its bytes, and what decodes them."""

_log = logging.getLogger(__name__)


class BagStorage:
    """`kinds` and `counts` give the type and the number of messages of each topic that has any."""

    def __init__(self, path: Path) -> None:
        try:
            _usual_types()
        except ImportError:
            raise InputError("reading bags needs the Python package rosbags: pip install rosbags") from None
        self.path, self._scratch = path.parent if path.name == METADATA else path, ""
        listed, stated = _metadata(self.path)
        sources = _files_in(self.path, listed) if self.path.is_dir() else [path]
        self._files = [_File(self._readable(file), file) for file in sources]
        self.kinds = {topic: kind for file in self._files for topic, kind in file.kinds.items()}
        self.counts = sum((file.counts for file in self._files), Counter[str]())
        if not self.counts and (damage := next((file.damage for file in self._files if file.damage), "")):
            raise InputError(
                f"cannot read the bag {self.path} ({damage}), and no message in it can be saved; is it a bag?"
            )
        for file in self._files:
            if file.damage:
                _log.warning(
                    "%s is cut off or damaged (%s); the %d messages that can be read are kept",
                    *(file.source, file.damage, file.counts.total()),
                )
        if self.path.is_dir() and (stated != self.counts.total() or not {file.name for file in sources} >= set(listed)):
            _log.warning(
                "the %s of the bag %s %s; the %d messages in its files are read",
                *(
                    METADATA,
                    self.path,
                    "is missing or unreadable" if stated is None else "is stale",
                    self.counts.total(),
                ),
            )
        self._said: set[str] = set()

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, float, Any]]:
        """Each one's topic, its time of recording in seconds, and the message."""
        for file in (file for file in self._files if not file.counts.keys().isdisjoint(topics)):
            for topic, arrival, data, decode in file.messages(topics):
                try:
                    message = decode(b"".join(unpacked(io.BytesIO(data), "zstd")) if data[:4] == _ZSTD else data)
                except Exception as error:  # damage shows as any error of rosbags or NumPy
                    if topic not in self._said:
                        _log.warning(
                            "messages on %s in %s cannot be decoded (%r), and are left out", topic, self.path, error
                        )
                    self._said.add(topic)
                else:
                    yield topic, arrival * 1e-9, message

    def _readable(self, file: Path) -> Path:
        """The file, or a copy that is unpacked, or that has taken in the journal which a killed recorder leaves."""
        journal = Path(f"{file}-wal")
        if file.suffix != ".zstd" and not (journal.is_file() and journal.stat().st_size):
            return file
        try:
            if not self._scratch:
                self._scratch = tempfile.mkdtemp(prefix="trackers_ros-")
                weakref.finalize(self, shutil.rmtree, self._scratch, ignore_errors=True)
            copy = Path(self._scratch, file.name.removesuffix(".zstd"))
            if file.suffix == ".zstd":
                with file.open("rb") as packed, copy.open("wb") as plain:
                    plain.writelines(unpacked(packed, "zstd"))
            else:
                shutil.copyfile(file, copy)
                shutil.copyfile(journal, f"{copy}-wal")
                with suppress(sqlite3.Error), closing(sqlite3.connect(copy)) as database:
                    database.execute("pragma wal_checkpoint")
        except OSError as error:
            raise InputError(
                f"cannot unpack {file} into {tempfile.gettempdir()}: {error.strerror}; make room, or set TMPDIR"
            ) from None
        return copy


class _File:
    """Read by its index; or from front to back, where `damage` says why that fails."""

    def __init__(self, path: Path, source: Path) -> None:
        self._path, self.source, self.damage = path, source, ""
        self.kinds, self.counts = dict[str, str](), Counter[str]()
        try:
            with self._reader() as reader:
                for each in (each for each in reader.connections if each.msgcount):
                    self.kinds[each.topic] = each.msgtype
                    self.counts[each.topic] += each.msgcount
        except Exception as error:  # damage shows as any error of rosbags, SQLite or a decompressor
            self.damage = str(error).rstrip(".") or type(error).__name__
            for channel, _, _ in salvaged(path):
                self.kinds[channel.topic] = _full_name(channel.kind)
                self.counts[channel.topic] += 1

    def messages(self, topics: Collection[str]) -> Iterator[_Raw]:
        last = -1
        if not self.damage:
            try:
                with self._reader() as reader:
                    for each, last, data in reader.messages(
                        [each for each in reader.connections if each.topic in topics]
                    ):
                        yield each.topic, last, data, partial(reader.deserialize, typ=each.msgtype)
                return
            except Exception as error:  # as above
                self.damage = str(error) or type(error).__name__
                _log.warning("%s is damaged (%s); all that can be read of it is kept", self.source, self.damage)
        for channel, arrival, data in salvaged(self._path):
            if channel.topic in topics and arrival > last:
                yield channel.topic, arrival, data, partial(_decoded, channel)

    def _reader(self) -> Any:
        from rosbags.highlevel import AnyReader

        return AnyReader([self._path], default_typestore=_usual_types())


def _metadata(folder: Path) -> tuple[list[str], int | None]:
    """The names of the files, and the count of the messages."""
    try:
        content = read_yaml(folder / METADATA, "metadata")["rosbag2_bagfile_information"]
        return [Path(name).name for name in content["relative_file_paths"]], content["message_count"]
    except (InputError, KeyError, TypeError):
        return [], None


def _files_in(folder: Path, listed: list[str]) -> list[Path]:
    """In the order of their recording. Beside those that are `listed`, only later ones of their series count."""

    def series(name: str) -> str:
        return re.sub(r"(_\d+)?\.(mcap|db3)(\.zstd)?$", "", name)

    names = {file.name for file in folder.iterdir() if file.name.endswith(SUFFIXES) and not file.name.startswith(".")}
    names -= {f"{name}.zstd" for name in names}  # the packing was cut off, or a player has unpacked it
    names = {name for name in names if series(name) in map(series, listed)} or names
    return [
        folder / name
        for name in sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))
    ]


@cache
def _usual_types() -> Any:
    """Bags of Humble hold no definitions; those of the messages that we read have never changed."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS2_HUMBLE)
    for kind, fields in zip(VIDEO_TYPES, _VIDEO_FIELDS, strict=True):
        store.register(get_types_from_msg(fields.replace(",", "\n"), kind))
    return store


@cache
def _own_types(kind: str, definition: str) -> Any:
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg(definition, kind))
    return store


def _decoded(channel: Channel, data: bytes) -> Any:
    kind = _full_name(channel.kind)
    store = _own_types(kind, channel.definition) if channel.definition else _usual_types()
    return store.deserialize_ros1(data, kind) if channel.encoding == "ros1" else store.deserialize_cdr(data, kind)


def _full_name(kind: str) -> str:
    return kind if "/msg/" in kind else kind.replace("/", "/msg/")
