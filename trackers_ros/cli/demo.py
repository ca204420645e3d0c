"""`trackers-ros demo`."""

import os
import time
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from trackers_ros.addresses import is_live
from trackers_ros.cli.options import parameters_from
from trackers_ros.detection.models import YOLOX, get_model, load_detector, model_at_hand, model_file
from trackers_ros.errors import InputError
from trackers_ros.geometry.boxes import overlap
from trackers_ros.geometry.mount import merge_mounts
from trackers_ros.io.bags import is_bag
from trackers_ros.io.live_stream import LiveRecording
from trackers_ros.io.recordings import open_recording, recorded_mount
from trackers_ros.io.results import VIDEO
from trackers_ros.parameters import Parameters
from trackers_ros.simulation.noisy_boxes import true_box
from trackers_ros.simulation.renderer import Renderer
from trackers_ros.simulation.world import braking_lead

_NEXT_STEPS = """
Your own video:   {command} track drive.mp4 --camera front.yaml --output results
Your own camera:  ros2 launch trackers_ros dashcam.launch.xml image:=/camera/image_raw \\
                      camera_info:=/camera/camera_info rviz:=true"""


def run(arguments: Namespace) -> None:
    parameters = parameters_from(arguments)
    try:
        from trackers_ros.nodes.demo import play, shared_file
    except ImportError as error:
        cause = os.environ.get("TRACKERS_ROS_WITHOUT_ROS") or f"{error}; use scripts/run, or build with colcon"
        raise InputError(f"the demo needs ROS 2 ({cause}); `trackers-ros track` works without it") from None
    if arguments.roadside:
        parameters = parameters.updated({"mount.fixed": True})
    if arguments.input:
        parameters = parameters.updated(
            {"player": {"input": str(arguments.input), "fps": arguments.fps, "scene_boxes": False}}
        )
        if is_live(arguments.input):  # the player would wait for a camera that cannot be reached
            LiveRecording(str(arguments.input), arguments.fps).close()
            print("The camera is live; Ctrl-C ends the demo.")
        elif is_bag(arguments.input):  # the player broadcasts no transforms
            bag, camera = open_recording(parameters)
            mount = recorded_mount(bag, camera.mount if camera else parameters.mount, parameters)
            parameters = replace(parameters, mount=merge_mounts(parameters.mount, mount))
    elif arguments.camera or arguments.fps:
        raise InputError("--camera and --fps describe INPUT, and the rendered drive has its own; give INPUT too")
    elif parameters.mount.fixed or parameters.player.scene == "roadside":
        files = {
            "camera.file": shared_file("rendered_roadside_camera.yaml"),
            "traffic.site": shared_file("rendered_site.yaml"),
        }
        parameters = parameters.updated(files | {"mount.fixed": True, "player": {"input": "", "scene": "roadside"}})
        if parameters.detector.kind == "onnx":
            parameters = _with_roadside_detector(parameters)
    else:
        parameters = parameters if parameters.player.scene_boxes else _with_drive_detector(parameters)
        rendered = {"camera.file": shared_file("rendered_camera.yaml"), "player.input": ""}
        parameters = parameters.updated(rendered)
    video = arguments.output / VIDEO
    frames = play(parameters, video)
    if not frames:
        raise InputError("no frame came through the nodes; see the warnings above")
    print(f"\n{frames} frames were tracked. The annotated video is {video}")
    print(
        _NEXT_STEPS.format(
            command="scripts/run" if ".workspace" in os.environ.get("VIRTUAL_ENV", "") else "trackers-ros"
        )
    )


def _with_roadside_detector(parameters: Parameters) -> Parameters:
    """DETR would take minutes for this scene's tiles, and the background is a real detector too."""
    if not model_at_hand(parameters.detector):
        try:
            get_model(YOLOX)
        except InputError as error:
            print(f"{error}\nSo the vehicles are found against the background.")
            return parameters.updated({"detector.kind": "background"})
    return parameters


def _with_drive_detector(parameters: Parameters) -> Parameters:
    """The scene's own boxes serve only where no model can be had, or where it does not know rendered cars."""
    try:
        found = parameters.updated({"detector.model": str(model_file(parameters.detector))})
    except InputError as error:
        if model_at_hand(parameters.detector):
            raise
        print(f"No model can be had: {error}")
        return parameters.updated({"player.scene_boxes": True})
    return found.updated({"player.scene_boxes": not _network_sees_rendered_cars(found)})


def _network_sees_rendered_cars(parameters: Parameters) -> bool:
    world, detector, took = braking_lead(), load_detector(parameters.detector), []
    renderer, name = Renderer(world), Path(parameters.detector.model).name
    for moment in (0.0, 3.0, 6.0):
        image, start = renderer.image(moment), time.monotonic()
        found = detector(image)
        took.append(time.monotonic() - start)
        strong = found.boxes[found.scores >= parameters.tracker.birth_score]
        if not (overlap(strong, true_box(world, world.actors[0], moment)) > 0.5).any():
            print(f"The network {name} cannot see the rendered cars.")
            return False
    slow = ", so the drive plays slower than real time" * (min(took) > 2 / parameters.detection_rate)
    print(f"The boxes are those of the network {name}. It takes {min(took):.2f} s for an image{slow}.")
    return True
