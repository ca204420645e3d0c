"""`trackers-ros simulate`: a scene as a clip that `track` reads, with its truth."""

import csv
import json
import logging
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from trackers_ros.cli.progress import progress
from trackers_ros.detection.detections import CLASSES
from trackers_ros.errors import InputError
from trackers_ros.geometry.pose import wrap
from trackers_ros.io import detections_file, odometry_file
from trackers_ros.io.camera_file import write_camera
from trackers_ros.io.results import make_room
from trackers_ros.io.video_writer import VideoWriter
from trackers_ros.simulation.drive import box_frames, until_impact
from trackers_ros.simulation.footage import images_and_depths
from trackers_ros.simulation.scene_file import read_scene
from trackers_ros.simulation.world import World


def run(arguments: Namespace) -> None:
    if arguments.seed < 0:
        raise InputError("--seed must not be negative")
    (world, impact), folder = until_impact(read_scene(arguments.scene, arguments.seed)), arguments.output
    if impact == 0:
        raise InputError(
            f"scene {arguments.scene}: an actor or an obstacle touches our vehicle from the start; change its x or y"
        )
    if not (arguments.video or world.footage.odometry):
        raise InputError(f"scene {arguments.scene} has no odometry, so it needs --video")
    if arguments.video and any(world.camera.distortion):
        logging.getLogger(__name__).warning("videos are rendered through an ideal lens, so the distortion is left out")
        world = replace(world, camera=replace(world.camera, distortion=()))
    make_room(folder, ["camera.yaml", "detections.csv", "odometry.csv", "video.mp4", "depth", "truth"])
    write_camera(folder / "camera.yaml", world.stated_camera)
    boxes, odometry = [], []
    for index, frame in enumerate(box_frames(world, arguments.seed)):
        if found := frame.detections:
            boxes += [
                (index, CLASSES[k], s, *box) for k, s, box in zip(found.classes, found.scores, found.boxes, strict=True)
            ]
        if frame.odometry:
            odometry.append((frame.time, frame.odometry.speed, frame.odometry.yaw_rate))
    _write(folder / "detections.csv", detections_file.COLUMNS, boxes)
    if odometry:
        _write(folder / "odometry.csv", odometry_file.COLUMNS, odometry)
    _write_truth(folder / "truth", world, impact)
    source = f"--odometry {folder}/odometry.csv"
    if arguments.video:
        source = f"{folder}/video.mp4"
        if world.footage.depth:
            (folder / "depth").mkdir()
            source += f" --depth {folder}/depth"
        with (
            closing(VideoWriter(folder / "video.mp4", world.rate, fine=True)) as video,
            progress(len(world.times)) as step,
        ):
            for index, (image, depth) in enumerate(images_and_depths(world, arguments.seed)):
                video.write(world.times.item(index), image)
                if depth is not None:
                    encoded = cv2.imencode(".png", np.rint(depth * 1000).astype(np.uint16))[1]
                    (folder / "depth" / f"{index:06}.png").write_bytes(encoded.tobytes())
                step()
    print(f"{len(world.times)} frames; " + ("no impact" if impact is None else f"the impact comes at {impact:.2f} s"))
    files = f"--detections {folder}/detections.csv --camera {folder}/camera.yaml"
    print(f"Track them with: trackers-ros track {source} {files} --fps {world.rate:g} --output results")


def _write_truth(folder: Path, world: World, impact: float | None) -> None:
    folder.mkdir()
    (folder / "impact.json").write_text(json.dumps({"time": impact}) + "\n")
    ours, theirs = [], []
    for frame, time in enumerate(world.times.tolist()):
        own, motion = world.ego.pose(time), world.ego.odometry(time, time)
        ours.append(
            (frame, time, own.x, own.y, float(wrap(own.yaw)), motion.speed, motion.yaw_rate, world.mount_at(time).pitch)
        )
        for number, actor in enumerate(world.actors):
            (position, velocity), yaw = world.truth(actor, time), float(wrap(actor.pose(time).yaw - own.yaw))
            theirs.append((frame, time, number, actor.classification, *position, yaw, *velocity, *actor.size))
    _write(folder / "ego.csv", ("frame", "time", "x", "y", "yaw", "speed", "yaw_rate", "pitch"), ours)
    columns = ("frame", "time", "id", "class", "x", "y", "yaw", "vx", "vy", "length", "width", "height")
    _write(folder / "tracks.csv", columns, theirs)


def _write(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="") as file:
        rounded = ([round(float(cell), 6) if isinstance(cell, float) else cell for cell in row] for row in rows)
        csv.writer(file, lineterminator="\n").writerows([columns, *rounded])
