"""Obstacles, own speed and people for a small robot, in rendered scenes; and the scan's cost on real clips.

scripts/benchmark robots warnings|speed|people [--seeds N] [--only SCENE...] [--odometry] [--depth]
scripts/benchmark robots cost FOLDER [--model FILE]

`warnings` has no detector, and like `speed` works from the images alone unless it is told otherwise.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from benchmarks.clips import RATES, ROBOT, clips_in, default_model
from benchmarks.score import RATE
from trackers_ros.detection.models import load_detector
from trackers_ros.io import read_camera, read_frames, read_parameters
from trackers_ros.obstacles.scanner import Scanner
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Pipeline
from trackers_ros.simulation.drive import rendered_frames, until_impact
from trackers_ros.simulation.scene_file import read_scene
from trackers_ros.simulation.world import Actor, Obstacle

HITS, HARMLESS = ("box", "table_leg", "plain_wall", "crate"), ("corridor", "doorway", "shadow", "puddle")
LEAD = 1.5  # s
SETTLING = 1.0  # s at the start of a drive or of a track, which are not scored


def scenes_of(world, seed, odometry=False, depth=False):
    world = replace(world, footage=replace(world.footage, depth=depth and world.indoors))
    frames = rendered_frames(world, seed)
    if odometry:
        frames = (replace(each, odometry=world.ego.odometry(each.time - 1 / world.rate, each.time)) for each in frames)
    return Pipeline(world.camera, read_parameters(ROBOT[1]) if world.indoors else None).run(frames)


def lead_time(name, seed, **senses):
    """From the first warning to the impact, or to the end of a harmless scene. NaN without a warning."""
    world, impact = until_impact(read_scene(name, seed))
    assert (impact is None) == (name in HARMLESS)
    for scene in scenes_of(world, seed, **senses):
        if any(collision.level == "warning" for collision in scene.collisions):
            return world.duration - scene.ego.time
    return np.nan


def warnings(seeds, only, **senses):
    print("| Scene | Passed | Seconds before impact: least, median, most |\n|---|---|---|")
    for name in only or HITS + HARMLESS:
        leads = np.array([lead_time(name, seed, **senses) for seed in seeds])
        passed = np.isnan(leads) if name in HARMLESS else leads >= LEAD
        spread = ", ".join(f"{each:.2f}" for each in np.quantile(np.nan_to_num(leads), [0, 0.5, 1]))
        print(f"| {name} | {passed.sum()} of {len(seeds)} | {spread * (name in HITS)} |", flush=True)


def polished_office():
    """Its floor has no texture at all, and mirrors half the light."""
    world = read_scene("office")
    return replace(world, footage=replace(world.footage, gloss=0.5, mottle=0))


def speed(seeds, only, **senses):
    print("| Scene | Hz | Mean error | In the worst seed | Valid | Valid and over 0.1 m/s wrong |\n" + "|---" * 6 + "|")
    for name in only or ("office", "corridor", "polished"):
        for rate in (10, 30):
            world = polished_office() if name == "polished" else read_scene(name)
            world = replace(world, rate=rate, duration=8, ego=replace(world.ego, speed=0.3))
            motions = [[scene.ego for scene in scenes_of(world, seed, **senses)] for seed in seeds]
            errors = np.array([[abs(ego.speed - 0.3) for ego in each] for each in motions])
            valid = np.array([[ego.valid for ego in each] for each in motions])
            shares = errors[:, world.times >= SETTLING].mean(axis=1) / 0.3
            figures = shares.mean(), shares.max(), valid.mean(), (valid & (errors > 0.1)).mean()
            print(f"| {name} | {rate} | " + " | ".join(f"{each:.1%}" for each in figures) + " |", flush=True)


def with_people(seed, hidden):
    """One stands, one walks towards us and one across. Counters may hide their feet."""
    random = np.random.default_rng([seed, 3])
    sizes = [(0.3 * height, 0.33 * height, height) for height in random.uniform(1.1, 2.0, 3)]
    paces = random.uniform(0.6, 1.3, 2)
    starts = (5.5, 1.6, 0, 0), (3.6 + 4 * paces[0], -0.1, np.pi, paces[0]), (6.8, -0.6, -np.pi / 2, paces[1] * 0.6)
    people = (Actor(*start, classification="pedestrian", size=size) for start, size in zip(starts, sizes, strict=True))
    counter = (Obstacle(3.1, 0, 0, (0.2, 8, 0.4), textured=True),) * hidden
    world = read_scene("shadow")
    ego, mount = replace(world.ego, speed=0.3), replace(world.mount, height=0.5)
    camera = replace(world.camera, mount=replace(world.camera.mount, height=0.5))
    return replace(world, camera=camera, mount=mount, ego=ego, actors=tuple(people), obstacles=counter, duration=4)


def people_figures(seeds, hidden, **senses):
    """Errors of position as shares of the range; and whether walkers, and those who stand, are reported as standing."""
    errors, standing = [], {True: [], False: []}
    for seed in seeds:
        world = with_people(seed, hidden)
        for scene in scenes_of(world, seed, **senses):
            tracks = [each for each in scene.tracks if each.classification == "pedestrian" and each.status == "tracked"]
            for track in (each for each in tracks if each.age >= SETTLING):
                places = np.array([world.truth(actor, scene.ego.time)[0] for actor in world.actors])
                index = np.abs(np.angle(places @ (1, 1j) / (track.position @ (1, 1j)))).argmin()
                errors.append(np.linalg.norm(track.position - places[index]) / np.linalg.norm(places[index]))
                standing[world.actors[index].speed > 0].append(track.standing)
    return np.array(errors), standing[True], standing[False]


def people(seeds, odometry, **_):
    print("| Feet | Depth | Position error: mean | 95% | Walkers called standing | Standers called standing |")
    print("|---" * 6 + "|")
    for hidden, depth in ((True, True), (True, False), (False, True), (False, False)):
        errors, walkers, standers = people_figures(seeds, hidden, odometry=odometry, depth=depth)
        figures = errors.mean(), np.quantile(errors, 0.95), np.mean(walkers), np.mean(standers)
        cells = ["hidden" if hidden else "seen", "yes" if depth else "no", *(f"{each:.1%}" for each in figures)]
        print(f"| {' | '.join(cells)} |", flush=True)


def cost(folder, model):
    """Processor time on one thread, the network's and the scan's by turns."""
    seconds, update = {}, Scanner.update

    def timed(name, function):
        def call(*arguments):
            start, result = time.process_time(), function(*arguments)
            seconds[name] += time.process_time() - start
            return result

        return call

    settings = Parameters().updated({"detector.model": str(model or default_model(folder)), "detector.threads": 1})
    Scanner.update, detector = timed("scan", update), timed("network", load_detector(settings.detector))
    print("| Clip | Scan, ms a frame | Network | Ratio |\n|---|---|---|---|")
    for clip in clips_in(folder):
        seconds.update(scan=0, network=0)
        parameters = read_parameters(ROBOT[1]) if clip.parent.name == "robots" else Parameters()
        pipeline = Pipeline(read_camera(clip / "camera.yaml"), parameters, detector=detector)
        count = sum(1 for _ in pipeline.run(read_frames(clip / "frames", RATES.get(clip.parent.name, RATE))))
        scan, network = (1000 * seconds[name] / count for name in ("scan", "network"))
        print(f"| {clip.name} | {scan:.1f} | {network:.1f} | {scan / network:.2f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("part", choices=("warnings", "speed", "people", "cost"))
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--model")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", nargs="+")
    parser.add_argument("--odometry", action="store_true")
    parser.add_argument("--depth", action="store_true")
    given = parser.parse_args()
    cv2.setNumThreads(1)
    if given.part == "cost":
        return cost(given.folder or parser.error("cost needs a FOLDER of clips"), given.model)
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    part = {"warnings": warnings, "speed": speed, "people": people}[given.part]
    return part(seeds, only=given.only, odometry=given.odometry, depth=given.depth)


if __name__ == "__main__":
    main()
