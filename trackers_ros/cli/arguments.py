"""The commands' arguments. Nothing heavy is imported, so that `--help` and mistakes are answered at once."""

import argparse
import contextlib
import math
from pathlib import Path
from typing import Any, NoReturn

from trackers_ros.addresses import is_live
from trackers_ros.errors import InputError
from trackers_ros.version import VERSION


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a like-named flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def _count_or_auto(text: str) -> int | str:
    if text != "auto" and not (text.isdecimal() and int(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is neither auto nor a whole number from 1 up")
    return text if text == "auto" else int(text)


def _index(text: str) -> int:
    return 0 if text == "0" else _count(text)


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds from 0 up")


def _source(text: str) -> Path | str:
    """A live camera's address stays text, since a path would lose one of its two slashes."""
    return text if is_live(text) else Path(text)


def _add_recording_arguments(parser: argparse.ArgumentParser, nargs: str | None) -> None:
    parser.add_argument(
        "input", nargs=nargs, type=_source, metavar="INPUT", help="a video, a folder of frames, a bag or a live camera"
    )
    parser.add_argument(
        "--fps", type=float, metavar="N", help="frames a second (default: the recording's own times, or 10)"
    )
    parser.add_argument("--topic", metavar="NAME", help="the images' topic, in a bag that has several")


def _add_input_arguments(parser: argparse.ArgumentParser, nargs: str | None = "?") -> None:
    _add_recording_arguments(parser, nargs)
    parser.add_argument("--camera", type=Path, metavar="FILE", help="a camera file of ROS, OpenCV, Kalibr or KITTI")
    parser.add_argument("--odometry-topic", metavar="NAME", help="the odometry's topic, likewise; or none")
    parser.add_argument("--site", type=Path, metavar="FILE", help="a fixed camera's lanes, lines and road points")
    parser.add_argument("--config", type=Path, metavar="FILE", help="a parameter file")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="one parameter; VALUE is YAML")


def command_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="trackers-ros", description="Road users in metres, and predicted collisions, from one camera."
    )
    parser.add_argument("--version", action="version", version=f"trackers-ros {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)

    track = commands.add_parser("track", help="write tracks, own motion and collisions for recordings")
    _add_input_arguments(track, nargs="*")
    track.add_argument("--output", type=Path, required=True, metavar="DIR", help="the folder for the results")
    track.add_argument(
        "--jobs", type=_count, metavar="N", help="track N of the INPUTs at a time, each into its own folder in DIR"
    )
    track.add_argument("--detections", type=Path, metavar="FILE", help="boxes from a file, in place of the detector")
    track.add_argument("--depth", type=Path, metavar="DIR", help="16-bit PNGs in millimetres, named like the frames")
    track.add_argument("--depth-topic", metavar="NAME", help="the depth images' topic in a bag")
    track.add_argument(
        "--mot-class", default="pedestrian", metavar="CLASS", help="the class of detections in MOTChallenge's format"
    )
    track.add_argument(
        "--export",
        action="append",
        default=[],
        choices=("bag", "kitti", "mot"),
        help="also write an MCAP bag, kitti.txt or mot.txt; may be repeated",
    )
    track.add_argument(
        "--plan", type=Path, metavar="FILE", help="judge collisions along this path: a table of x, y and maybe time"
    )
    track.add_argument(
        "--detect-every",
        type=_count_or_auto,
        default=1,
        metavar="N",
        help="detect on every Nth frame only; or `auto`, when the tracker needs it",
    )
    smoothing = track.add_mutually_exclusive_group()
    smoothing.add_argument(
        "--smooth",
        dest="lag",
        action="store_const",
        const=math.inf,
        help="use all later frames too, and join tracks across gaps",
    )
    smoothing.add_argument(
        "--smooth-lag", dest="lag", type=_seconds, metavar="SECONDS", help="use the frames up to this much later"
    )

    demo = commands.add_parser("demo", help="run the ROS 2 nodes on INPUT, or on a rendered drive")
    _add_input_arguments(demo)
    demo.add_argument(
        "--output", type=Path, default=Path("demo_output"), metavar="DIR", help="the folder for the video"
    )
    demo.add_argument("--roadside", action="store_true", help="a fixed camera; without INPUT, a rendered road")

    calibrate = commands.add_parser("calibrate", help="learn the mount from a drive or from a site's points")
    _add_input_arguments(calibrate, nargs=None)
    calibrate.add_argument(
        "--output", type=Path, default=Path("calibrated.yaml"), metavar="FILE", help="the new camera file"
    )
    calibrate.add_argument("--cars", action="store_true", help="run the detector too, and keep the cars' size")
    calibrate.set_defaults(detections=None, depth=None, depth_topic=None)
    for each in (track, calibrate):
        each.add_argument("--odometry", type=Path, metavar="FILE", help="speed and yaw rate from a table")

    follow = commands.add_parser("follow", help="follow one marked object, with no calibration and no detector")
    _add_recording_arguments(follow, nargs=None)
    follow.add_argument("--box", nargs="+", required=True, metavar="PX", help="left, top, right and bottom")
    follow.add_argument("--start", type=_index, default=0, metavar="N", help="the frame that the box is in")
    follow.add_argument("--measurer", choices=("patch", "corners", "mean_shift", "edges"), default="edges")
    follow.add_argument(
        "--output", type=Path, default=Path("followed"), metavar="DIR", help="the folder for the results"
    )
    follow.add_argument("--stabilise", action="store_true", help="also write a video that holds the object still")
    for each in (track, follow):
        each.add_argument("--no-video", action="store_true", help="do not write annotated.mp4")

    simulate = commands.add_parser("simulate", help="write a scene's boxes, odometry and truth, and maybe its video")
    simulate.add_argument("scene", metavar="SCENE", help="a YAML file, or the name of a built-in scene")
    simulate.add_argument(
        "--output", type=Path, default=Path("simulated"), metavar="DIR", help="the folder for the clip"
    )
    simulate.add_argument("--video", action="store_true", help="render video.mp4 too")
    simulate.add_argument("--seed", type=int, default=0, metavar="N", help="picks the noise and the sizes")

    actions = commands.add_parser("models", help="list or fetch detector models").add_subparsers(
        dest="action", required=True
    )
    actions.add_parser("list", help="the named models, and which are cached")
    actions.add_parser("get", help="fetch a model into the cache").add_argument("name", metavar="NAME")
    return parser
