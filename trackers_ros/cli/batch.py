"""`track` on many recordings: which go where, which are done already, and how they ended."""

import os
import sys
import time
import zlib
from argparse import Namespace
from collections import Counter, deque
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path
from threading import Event

import cv2

from trackers_ros.addresses import is_live
from trackers_ros.cli.fingerprint import is_done
from trackers_ros.cli.interrupts import first_interrupt
from trackers_ros.cli.job import Job
from trackers_ros.cli.options import parameters_from
from trackers_ros.cli.progress import progress, say
from trackers_ros.detection.models import model_file
from trackers_ros.errors import InputError
from trackers_ros.io.camera_file import check_camera_file
from trackers_ros.io.frames import checked_rate
from trackers_ros.io.results import make_room
from trackers_ros.io.site_file import read_site
from trackers_ros.parameters import Parameters

_BETWEEN_LOOKS = 0.02  # s


def track_many(arguments: Namespace) -> None:
    parameters = parameters_from(arguments)
    _check(arguments, parameters)
    runs = [
        Namespace(**vars(arguments) | {"input": path, "output": arguments.output / name})
        for path, name in folder_names(arguments.input).items()
    ]
    due = [run for run in runs if not is_done(run, parameters)]
    if due:
        _fetch_model(parameters)
        make_room(arguments.output, [])
    tracked, failed = 0, list[str]()
    with (
        progress(len(due), "recording") as step,
        first_interrupt() as stop,
        closing(_ended_jobs(due, parameters, arguments.jobs or 1, stop)) as jobs,
    ):
        for job in jobs:
            for line in job.messages:
                say(f"{job.input}: {line}")
            if job.summary:
                tracked += 1
                say(f"{job.input}: {job.summary}", sys.stdout)
            elif job.failed:
                failed.append(str(job.input))
            step()
    left = f", {len(due) - tracked - len(failed)} unfinished" if stop.is_set() else ""
    print(
        f"{tracked} tracked, {len(runs) - len(due)} skipped as done, {len(failed)} failed{left}; see {arguments.output}"
    )
    if stop.is_set():
        raise KeyboardInterrupt
    if failed:
        raise InputError(
            f"could not track {', '.join(failed)}; the causes are above, and a second run tries only these"
        )


def folder_names(recordings: Sequence[Path]) -> dict[Path, str]:
    """Each recording's name without its suffix. Where names clash, the suffix or the folders above tell them apart."""
    distinct = {Path(os.path.abspath(path)): path for path in recordings}
    choices = {whole: _possible_names(whole) for whole in distinct}
    # Some file systems ignore the case.
    claims = Counter(name for names in choices.values() for name in {name.casefold() for name in names})
    return {
        distinct[whole]: next(name for name in names if claims[name.casefold()] == 1 or name is names[-1])
        for whole, names in choices.items()
    }


def _possible_names(path: Path) -> list[str]:
    above = path.parts[-2:0:-1]
    endings = [path.name] if os.path.isdir(path) else [path.stem, path.name]
    names = ["-".join([*reversed(above[:depth]), ending]) for depth in range(len(above) + 1) for ending in endings]
    return [*(name for name in names if name.strip(".")), f"{path.stem}-{zlib.crc32(os.fsencode(path)):08x}"]


def _check(arguments: Namespace, parameters: Parameters) -> None:
    """What is wrong for all recordings is said once."""
    for option in ("detections", "odometry", "plan", "depth"):
        if getattr(arguments, option):
            raise InputError(f"--{option} belongs to one recording; give a single INPUT, and no --jobs")
    if not arguments.input:
        raise InputError("there is nothing to track; give --jobs one or more INPUTs")
    if any(map(is_live, arguments.input)):
        raise InputError("a live camera never ends, so it must be the only INPUT, with no --jobs")
    checked_rate(arguments.fps)
    if parameters.camera.file:
        check_camera_file(parameters.camera.file)
    if parameters.traffic.site:
        read_site(parameters.traffic.site)


def _fetch_model(parameters: Parameters) -> None:
    """Or else each job would download it."""
    if parameters.detector.kind == "onnx":
        model_file(parameters.detector)


def _ended_jobs(
    runs: Sequence[Namespace], parameters: Parameters, most: int, stop: Event
) -> Generator[Job, None, None]:
    """Keeps `most` jobs at work, which share the cores."""
    waiting, running = deque(runs), list[Job]()
    at_once = min(most, len(runs))
    cores = max(1, cv2.getNumberOfCPUs() // at_once) if at_once > 1 else None
    try:
        while running or (waiting and not stop.is_set()):
            while waiting and len(running) < most and not stop.is_set():
                running.append(Job(waiting.popleft(), parameters, cores))
            time.sleep(_BETWEEN_LOOKS)
            for job in list(running):
                if stop.is_set():
                    job.stop()
                if job.has_ended():
                    running.remove(job)
                    yield job
    finally:
        for job in running:
            job.kill()
