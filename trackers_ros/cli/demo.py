"""`trackers-ros demo`."""

import os
from argparse import Namespace
from dataclasses import replace

from trackers_ros.cli.options import parameters_from
from trackers_ros.detection.models import YOLOX, load_detector, model_at_hand
from trackers_ros.errors import InputError
from trackers_ros.geometry.boxes import overlap
from trackers_ros.geometry.mount import merge_mounts
from trackers_ros.io.bags import is_bag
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
        if is_bag(arguments.input):  # the player broadcasts no transforms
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
        if parameters.detector.kind == "onnx" and not model_at_hand(parameters.detector):
            print("No fast model is at hand, so the vehicles are found against the background.")
            parameters = parameters.updated({"detector.kind": "background"})
    else:
        boxes = parameters.player.scene_boxes or not _network_sees_rendered_cars(parameters)
        rendered = {"camera.file": shared_file("rendered_camera.yaml"), "player": {"input": "", "scene_boxes": boxes}}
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


def _network_sees_rendered_cars(parameters: Parameters) -> bool:
    if not model_at_hand(parameters.detector):
        print(f"No fast model is at hand; `trackers-ros models get {YOLOX}` gets one.")
        return False
    world, detector = braking_lead(), load_detector(parameters.detector)
    renderer = Renderer(world)
    for time in (0.0, 3.0, 6.0):
        found = detector(renderer.image(time))
        strong = found.boxes[found.scores >= parameters.tracker.birth_score]
        if not (overlap(strong, true_box(world, world.actors[0], time)) > 0.5).any():
            print("The network cannot see the rendered cars.")
            return False
    print("The network sees the rendered cars, so the boxes are its own.")
    return True
