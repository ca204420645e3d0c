"""A world as frames for the pipeline."""

from collections.abc import Iterator
from dataclasses import replace

from trackers_ros.pipeline import Frame
from trackers_ros.simulation.footage import images_and_depths
from trackers_ros.simulation.noisy_boxes import NoisyBoxes
from trackers_ros.simulation.world import World


def box_frames(world: World, seed: int = 0) -> Iterator[Frame]:
    """Noisy boxes and odometry if the footage has it, with no images."""
    boxes = NoisyBoxes(world, seed)
    for time in world.times.tolist():
        odometry = world.ego.odometry(time - 1 / world.rate, time) if world.footage.odometry else None
        yield Frame(time, None, boxes.at(time), odometry)


def rendered_frames(world: World, seed: int = 0) -> Iterator[Frame]:
    """Images, noisy boxes and maybe depth, with no odometry."""
    for frame, (image, depth) in zip(box_frames(world, seed), images_and_depths(world, seed), strict=True):
        yield replace(frame, image=image, odometry=None, depth=depth)


def until_impact(world: World) -> tuple[World, float | None]:
    """The world cut off at its first impact, and the time of that."""
    impact = world.first_impact()
    return world if impact is None else replace(world, duration=impact), impact
