"""Each measurer in the real tracker, with detections on every first, third and fifth frame; and what ten tracks cost.

scripts/benchmark measurers FOLDER [SET ...]     a SET is names with commas between
"""

import itertools
import sys
import timeit

import cv2
import numpy as np

from benchmarks.clips import clips_in, default_model, figures
from trackers_ros.detection.models import load_detector
from trackers_ros.estimation import Gaussian
from trackers_ros.geometry import Camera
from trackers_ros.geometry.mount import Mount
from trackers_ros.measurement import REGION_MEASURERS, Picture, Wireframe
from trackers_ros.parameters import Parameters
from trackers_ros.simulation.noisy_boxes import true_box
from trackers_ros.simulation.renderer import Renderer
from trackers_ros.simulation.world import Actor, World

SHOWN = ("hota_car", "position_error_mean_percent", "velocity_error_mean", "heading_error_mean_degrees")


def costs(model):
    """Milliseconds on one thread for a frame of KITTI's size with ten cars in plain view, with learning them."""
    cv2.setNumThreads(1)
    cars = tuple(Actor(x, y * x / 16) for x, y in itertools.product((16, 24), (-8, -4, 0, 4, 8)))
    world = World(Camera(1242, 375, 720, 720, 620, 187), Mount(6, pitch=0.33), Actor(speed=3), cars, 1, wobble=0)
    before, after = map(Renderer(world).image, (0, 0.1))
    boxes = dict(enumerate(true_box(world, car, 0) for car in cars))
    places = {key: Gaussian([*(b[:2] + b[2:]) / 2, 0], np.diag([3, 3, 0.01]) ** 2) for key, b in boxes.items()}
    covariance = np.diag([0.5, 0.1, 0.03, 0.2, 0.08, 0.08, 0.05]) ** 2
    solids = {key: Gaussian([car.x - 0.3, car.y, 0, *car.size, 0], covariance) for key, car in enumerate(cars)}

    def cost(measurer, predictions):
        pictures = itertools.cycle([before, after])
        measurer.learn(Picture(after), boxes)

        def step():
            picture = Picture(next(pictures), world.camera, world.mount)
            assert len(measurer.measure(picture, predictions)) >= 8
            measurer.learn(picture, boxes)

        return 1000 * np.median(timeit.repeat(step, number=4, repeat=9)) / 4

    detector = load_detector(Parameters().updated({"detector": {"model": str(model), "threads": 1}}).detector)
    times = {"yolox": 1000 * np.median(timeit.repeat(lambda: detector(before), number=1, repeat=25))}
    times |= {name: cost(kind(), places) for name, kind in REGION_MEASURERS.items()}
    return times | {"wireframe": cost(Wireframe(), solids)}


def main(folder, *sets):
    model, times = default_model(folder), costs(default_model(folder))
    print(", ".join(f"{name} {time:.1f} ms ({time / times['yolox']:.2f})" for name, time in times.items()), flush=True)
    labelled = [clip for clip in clips_in(folder) if (clip / "truth" / "labels.txt").exists()]
    queues = [clip for clip in clips_in(folder) if (clip / "truth" / "lead.csv").exists()]
    print(f"| | {' | '.join(SHOWN)} | lead_closing_speed_error | hota_car at 3 | at 5 |")
    for names in sets or ("none", *REGION_MEASURERS, "wireframe", "corners,mean_shift"):
        chosen = ["--set", f"tracker.measurers=[{names}]"]
        every = figures(labelled + queues, model, chosen)
        sparse = [figures(labelled, model, [*chosen, "--detect-every", n])["hota_car"] for n in (3, 5)]
        cells = [*(every[key] for key in SHOWN), every.get("lead_closing_speed_error"), *sparse]
        print(f"| {names} | {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
