"""The files that `trackers-ros track` writes."""

import json
import logging
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any

from trackers_ros.errors import InputError
from trackers_ros.io.exports import EXPORTS
from trackers_ros.io.traffic_files import EVENTS, FIGURES, PLOT
from trackers_ros.pipeline import Scene
from trackers_ros.version import VERSION

FORMAT_VERSION = 1
VIDEO, SUMMARY, RUN, BAG = "annotated.mp4", "summary.png", "run.json", "bag"
HEADERS = {
    "tracks.csv": "frame,time,id,class,score,status,left,top,right,bottom,x,y,yaw,vx,vy,length,width,height,"
    "var_x,cov_xy,var_y,var_vx,cov_vxvy,var_vy,existence_probability,standing",
    "ego.csv": "frame,time,x,y,yaw,speed,yaw_rate,pitch,valid,mount_yaw,lateral_speed,var_speed,output_valid,reason",
    "collisions.csv": "frame,time,id,probability,time_to_collision,level,"
    "time_to_collision_deviation,x,y,closing_speed,required_deceleration",
    "scan.csv": "frame,time,bearing,range",
}
RESULTS = (*HEADERS, VIDEO, SUMMARY, RUN, BAG, FIGURES, EVENTS, PLOT, *(f"{name}.txt" for name in EXPORTS))


def make_room(folder: Path, names: Iterable[str]) -> None:
    """Create the folder, and move earlier files of these names into a numbered folder inside it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if earlier := [name for name in names if (folder / name).exists()]:
            aside = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
            aside.mkdir()
            for name in earlier:
                (folder / name).rename(aside / name)
            logging.getLogger(__name__).warning("the earlier results in %s were moved to %s", folder, aside)
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}; choose another --output") from None


class ResultWriter:
    """Each frame is written whole or not at all, so that the rows so far stay readable whatever ends the run."""

    def __init__(self, folder: Path, exports: Iterable[str] = ()) -> None:
        make_room(folder, RESULTS)
        self._folder, self._closing, self.frames = folder, ExitStack(), 0
        self._last: Scene | None = None
        self._exports = [name for name in EXPORTS if name in exports]
        names = [*HEADERS, *(f"{name}.txt" for name in self._exports)]
        self._files = [self._closing.enter_context((folder / name).open("wb", buffering=0)) for name in names]
        self._append([header] for header in HEADERS.values())

    def write(self, scene: Scene) -> None:
        start = f"{self.frames},{round(scene.ego.time, 6)},"
        tables = [[start + row for row in rows] for rows in _rows(scene)]
        self._append(tables + [EXPORTS[name](self.frames, scene) for name in self._exports])
        self.frames, self._last = self.frames + 1, scene

    def close(self, run: Mapping[str, Any]) -> None:
        self._closing.close()
        content = {"format_version": FORMAT_VERSION, "version": VERSION, "frames": self.frames, **run}
        if self._last:
            content["mount"] = asdict(self._last.ego.mount)
        if self._last and self._last.camera:
            content["focal_length"] = self._last.camera.focal_x
            content["focal_length_deviation"] = self._last.camera.focal_x * self._last.ego.focal_deviation
        try:
            (self._folder / RUN).write_text(json.dumps(content, indent=1) + "\n")
        except OSError as error:
            (self._folder / RUN).unlink(missing_ok=True)
            raise self._failure(error) from None

    def _append(self, tables: Iterable[list[str]]) -> None:
        ends = [file.tell() for file in self._files]
        try:
            for file, rows in zip(self._files, tables, strict=False):
                data = "".join(row + "\n" for row in rows).encode()
                while data:
                    data = data[file.write(data) :]
        except (OSError, KeyboardInterrupt) as error:
            for file, end in zip(self._files, ends, strict=True):
                with suppress(OSError):
                    file.truncate(end)
            raise self._failure(error) if isinstance(error, OSError) else error from None

    def _failure(self, error: OSError) -> InputError:
        return InputError(
            f"cannot write to {self._folder}: {error.strerror}; the rows of {self.frames} frames are kept. "
            "Make room, or choose another --output"
        )


def _fixed(decimals: int, values: Iterable[float]) -> str:
    return ",".join(f"{round(value, decimals) + 0.0:.{decimals}f}" for value in values)  # + 0.0: no "-0.000"


def _rows(scene: Scene) -> tuple[list[str], ...]:
    ego = scene.ego
    tracks = [
        f"{t.id},{t.classification},{t.score:.3f},{t.status},{_fixed(2, t.box.tolist())},"
        f"{_fixed(4, t.state[:5].tolist())},{_fixed(3, t.size.tolist())},"
        + "".join(f"{value:.7g}," for value in t.covariance[(0, 0, 1, 3, 3, 4), (0, 1, 1, 3, 4, 4)].tolist())
        + f"{t.existence_probability:.3f},{t.standing:d}"
        for t in scene.tracks
    ]
    motion = ego.pose.x, ego.pose.y, ego.pose.yaw, ego.speed, ego.yaw_rate, ego.mount.pitch
    collisions = [
        f"{c.track_id},{_fixed(3, (c.probability, c.time_to_collision))},{c.level},"
        + _fixed(3, (c.time_to_collision_deviation, *c.point, c.closing_speed, c.required_deceleration))
        for c in scene.collisions
    ]
    own = f"{_fixed(5, motion)},{ego.valid:d},{_fixed(5, (ego.mount.yaw, ego.left))},{ego.covariance[0, 0]:.7g}"
    rays = zip(scene.scan.bearings.tolist(), scene.scan.ranges.tolist(), strict=True) if scene.scan else ()
    scan = [f"{bearing:.4f},{distance:.2f}" for bearing, distance in rays]
    return tracks, [f"{own},{not scene.reason:d},{scene.reason.replace(',', ';')}"], collisions, scan
