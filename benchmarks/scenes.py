"""When the warning comes in each built-in scene, from noisy boxes and odometry.

scripts/benchmark scenes [SEEDS] [--rendered | --dashcam]

`--rendered` takes images and visual ego-motion. `--dashcam` also has 10 frames a second, a bonnet, weak boxes, and a
field of view that is 30% too wide or too narrow.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from trackers_ros.pipeline import Pipeline
from trackers_ros.simulation.drive import box_frames, rendered_frames, until_impact
from trackers_ros.simulation.scene_file import read_scene
from trackers_ros.simulation.world import Footage

EARLIEST = 4.5
LATEST = {
    "stopped_car": 2.1,
    "braking_lead": 2.4,
    "slower_lead": 2.0,
    "stopped_on_curve": 2.0,
    "swerving_lead": 1.5,
    "cut_in": 1.7,
    "crossing_car": 1.5,
    "crossing_pedestrian": 1.5,
}
"""Seconds before the impact."""
HARMLESS = ("parked_cars", "oncoming_on_curve", "stop_and_go", "ordinary_stop", "pavement")


def lead_time(name, seed, rendered=False, dashcam=False):
    """From the first warning to the impact, or to the end of a harmless scene. NaN without a warning."""
    world, impact = until_impact(read_scene(name, seed))
    assert (impact is None) == (name in HARMLESS)
    if dashcam:
        view = 2 * np.arctan(world.camera.width / 2 / world.camera.focal_x)
        error = np.tan(view / 2) / np.tan(view * (1.3, 0.7)[seed % 2] / 2) - 1
        footage = Footage(bonnet=0.15, focal_error=error, odometry=False)
        world = replace(world, rate=10, footage=footage, noise=replace(world.noise, weak=0.2))
    for scene in Pipeline(world.stated_camera).run(
        (rendered_frames if rendered or dashcam else box_frames)(world, seed)
    ):
        if any(collision.level == "warning" for collision in scene.collisions):
            return world.duration - scene.ego.time
    return np.nan


def passes(name, lead):
    return np.isnan(lead) if name in HARMLESS else LATEST[name] <= lead <= EARLIEST


def main(*words):
    dashcam = "--dashcam" in words
    rendered, seeds = dashcam or "--rendered" in words, next((int(word) for word in words if word.isdecimal()), 100)
    print("| Scene | Passed | Seconds before impact: least, median, most |")
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        for name in list(LATEST)[:3] if rendered else [*LATEST, *HARMLESS]:
            leads = list(pool.map(partial(lead_time, name, rendered=rendered, dashcam=dashcam), range(seeds)))
            spread = (
                ""
                if name in HARMLESS
                else ", ".join(f"{t:.2f}" for t in np.quantile(np.nan_to_num(leads), [0, 0.5, 1]))
            )
            print(f"| {name} | {sum(passes(name, lead) for lead in leads)} of {seeds} | {spread} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
