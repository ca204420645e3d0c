"""A folder with a file of boxes for each frame, as KITTI, Ultralytics and supervision write it."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from trackers_ros.errors import InputError
from trackers_ros.io.text import SETTINGS_LIMIT, read_text, read_yaml

_SUFFIXES = (".txt", ".csv", ".json")

_log = logging.getLogger(__name__)


def label_files(folder: Path, frame_names: Sequence[str], video_name: str) -> list[tuple[int, Path]]:
    """Each file with its frame, in order: by the images' names, or else by the number that ends its own."""
    folder = folder / "labels" if (folder / "labels").is_dir() else folder
    entries = [file for file in folder.iterdir() if not file.name.startswith(".")]
    files = max(([file for file in entries if file.suffix.lower() == suffix] for suffix in _SUFFIXES), key=len)
    series: dict[str, list[tuple[str, Path]]] = defaultdict(list)
    for file in files:
        if found := re.fullmatch(r"(.*?)(\d+)", file.stem):
            series[found[1]].append((found[2], file))
    frames = {name: index for index, name in enumerate(frame_names)}
    if named := sorted((frames[file.stem], file) for file in files if file.stem in frames):
        if strays := sum(file.stem not in frames for each in series.values() for _, file in each):
            _log.warning("%d files in %s are named like no frame, and are left out", strays, folder)
        return named
    if not series:
        raise InputError(
            f"the folder {folder} holds no labels such as 000000.txt or video_1.txt; give a detections file"
        )
    prefix = next((each for each in (f"{video_name}_", "") if each in series), min(series))
    if len(series) > 1 and prefix not in (f"{video_name}_", ""):
        raise InputError(
            f"the folder {folder} holds the labels of several recordings, and none of {video_name or 'INPUT'}"
        )
    # Ultralytics counts a video's frames from 1, and pads no number with zeros.
    first = int(prefix.endswith("_") and not any(digits.startswith("0") for digits, _ in series[prefix]))
    return sorted((int(digits) - first, file) for digits, file in series[prefix])


def class_list(folder: Path) -> list[str]:
    """The names for the class numbers, from a classes.txt or a data.yaml in the folder or beside it."""
    for place in (folder / "labels", folder, folder.parent):
        if (file := place / "classes.txt").is_file():
            return [line.strip() for line in read_text(file, "class list", SETTINGS_LIMIT).strip().split("\n")]
        if (file := place / "data.yaml").is_file():
            names = read_yaml(file, "class list").get("names") or []
            return (
                [str(names.get(index, "")) for index in range(len(names))]
                if isinstance(names, dict)
                else list(map(str, names))
            )
    return []
