"""`trackers-ros calibrate`: the mount, from a recording of ordinary driving."""

import math
from argparse import Namespace
from dataclasses import replace

import numpy as np

from trackers_ros.cli.inputs import Inputs
from trackers_ros.cli.options import parameters_from
from trackers_ros.egomotion.estimator import EgoMotionEstimator
from trackers_ros.errors import InputError
from trackers_ros.geometry.mount import merge_mounts
from trackers_ros.io.camera_file import write_camera


def run(arguments: Namespace) -> None:
    parameters = parameters_from(arguments)
    if arguments.output.exists():
        raise InputError(f"{arguments.output} exists already; name a new file with --output")
    inputs = Inputs(arguments, parameters)
    given = merge_mounts(parameters.mount, inputs.camera.mount)
    if given.fixed:
        raise InputError("mount.fixed is set, but the mount is learned from driving")
    estimator = EgoMotionEstimator(inputs.camera, given, parameters.vehicle.rear_axle)
    with inputs.with_progress() as frames:
        for frame in frames:
            estimator.update(frame.time, frame.image, frame.odometry, np.zeros((0, 4)))
    learned = estimator.calibration.learned()
    if "pitch" not in learned:
        raise InputError(f"{arguments.input} shows too little driving; record 10 s or more on a straight, level road")
    write_camera(arguments.output, replace(inputs.camera, mount=replace(given, **learned)))
    for name in ("height", "pitch", "roll", "yaw"):
        if name not in learned:
            need = "--odometry" if name == "height" else "more of a straight, textured road"
            print(f"{name:7}not learned; that needs {need}")
        else:
            value = learned[name]
            print(
                f"{name:7}{value:.2f} m"
                if name == "height"
                else f"{name:7}{value:+.4f} rad ({math.degrees(value):+.2f}°)"
            )
    print(f"The camera file is {arguments.output}")
