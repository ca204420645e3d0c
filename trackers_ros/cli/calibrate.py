"""`trackers-ros calibrate`: the mount and the focal length, from a recording of driving or points on the road."""

import math
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from trackers_ros.cli.inputs import Inputs
from trackers_ros.cli.options import parameters_from
from trackers_ros.cli.progress import progress
from trackers_ros.drawing.site import site_picture
from trackers_ros.egomotion.estimator import EgoMotionEstimator
from trackers_ros.egomotion.speed_model import Limits
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import ASSUMED_ERROR, Camera
from trackers_ros.geometry.mount import merge_mounts, starting_mount
from trackers_ros.geometry.picture import Picture
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.geometry.survey import survey
from trackers_ros.io.calibration import assumed_camera
from trackers_ros.io.camera_file import write_camera
from trackers_ros.io.recordings import open_recording
from trackers_ros.io.site_file import read_site
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.settings import MountParameters
from trackers_ros.pipeline import Pipeline
from trackers_ros.tracking.config import CLASS_SCALES
from trackers_ros.tracking.upright import Upright


def run(arguments: Namespace) -> None:
    parameters = parameters_from(arguments)
    picture = arguments.output.with_suffix(".png")
    for file in (arguments.output, picture) if parameters.traffic.site else (arguments.output,):
        if file.exists():
            raise InputError(f"{file} exists already; name a new file with --output")
    if parameters.traffic.site:
        _survey(parameters.updated({"player.input": str(arguments.input), "player.fps": 10}), arguments.output, picture)
        return
    inputs = Inputs(arguments, parameters)
    given = merge_mounts(parameters.mount, inputs.camera.mount)
    if given.fixed:
        raise InputError("mount.fixed is set, so give --site with points on the road")
    upright = Upright(inputs.camera, given)
    estimator = EgoMotionEstimator(
        upright.camera, upright.mount, parameters.vehicle.rear_axle, Limits.of(parameters.vehicle)
    )
    with progress(inputs.count) as step:
        for frame in inputs:
            picture = None if (image := upright.image(frame.image)) is None else Picture(image)
            estimator.update(frame.time, picture, frame.odometry, np.zeros((0, 4)))
            step()
    learned = estimator.calibration.learned()
    if "roll" in learned:
        learned["roll"] = upright.roll(learned["roll"])
    if "pitch" not in learned:
        raise InputError(f"{arguments.input} shows too little driving; record 10 s or more on a straight, level road")
    camera = replace(Upright(estimator.camera, given).camera, mount=replace(given, **learned))
    if arguments.cars:
        camera = _with_car_scale(camera, Inputs(arguments, parameters), parameters)
    write_camera(arguments.output, camera)
    if camera.assumed or camera.focal_deviation:
        print(_focal_length(camera))
    print("height", f"{learned['height']:.2f} m" if "height" in learned else "not learned; that needs --odometry")
    for name in ("pitch", "roll", "yaw"):
        if name in learned:
            print(f"{name:7}{learned[name]:+.4f} rad ({math.degrees(learned[name]):+.2f}°)")
        else:
            print(f"{name:7}not learned; that needs more of a straight, textured road")
    print(f"The camera file is {arguments.output}")


def _with_car_scale(camera: Camera, inputs: Inputs, parameters: Parameters) -> Camera:
    """From a second pass, since the cars are measured by the mount that the first has found."""
    if camera.mount.height is None:
        print("car size not learned; that needs mount.height or --odometry")
        return camera
    pipeline = Pipeline(camera, replace(parameters, mount=camera.mount))
    with progress(inputs.count) as step:
        for _ in pipeline.run(inputs):
            step()
    scale, deviation = pipeline.car_scale
    if deviation > CLASS_SCALES["car"] / 2:
        print("car size not learned; that needs a drive past twenty cars or so")
        return camera
    print(f"cars are {scale:.2f} ± {scale * deviation:.2f} times the usual size")
    return replace(camera, car_scale=(scale, deviation))


def _focal_length(camera: Camera) -> str:
    deviation = camera.focal_deviation or ASSUMED_ERROR
    figures = f"{camera.focal_x:.0f} ± {deviation * camera.focal_x:.0f} px"
    if deviation < ASSUMED_ERROR / 3:
        return f"focal length {figures}"
    return f"focal length not learned; that needs a sharp turn by day. It is written as a guess, {figures}"


def _survey(parameters: Parameters, output: Path, picture: Path) -> None:
    site, (recording, camera) = read_site(parameters.traffic.site), open_recording(parameters)
    camera = camera or assumed_camera(recording.width, recording.height, parameters.camera.field_of_view)
    given = merge_mounts(parameters.mount, camera.mount)
    if len(site.points) or given.pitch is None:
        view, error = survey(site, camera)
        print(f"The distances fit to {error:.1%}.")
    else:  # only the picture is new
        view = RoadView(camera, starting_mount(given))
    mount, placed = view.mount, site.placed(view)
    write_camera(output, replace(view.camera, mount=MountParameters(mount.height, mount.pitch, mount.roll, fixed=True)))
    image = next(frame.image for frame in recording if frame.image is not None)
    picture.write_bytes(cv2.imencode(".png", site_picture(image, view, placed))[1].tobytes())
    print(
        f"height {mount.height:.2f} m, pitch {mount.pitch:.4f}, roll {mount.roll:.4f}, "
        f"focal length {view.camera.focal_x:.0f} px"
    )
    print(f"The camera file is {output}; check it by eye in {picture}")
