"""Is the stated probability of a collision the observed frequency? And what do 50 tracks cost?

    scripts/benchmark probability [PLOT]

Each encounter runs through the whole pipeline from noisy boxes. A car or a person is aimed near
us from a random side, and it and we both go on changing speed and course at random.
"""

import itertools
import os
import sys
import timeit
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

from trackers_ros.collision.predictor import CollisionPredictor
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Pipeline
from trackers_ros.simulation.drive import box_frames
from trackers_ros.simulation.scene_file import read_scene
from trackers_ros.simulation.world import Actor, Manoeuvre

ENCOUNTERS = 6000  # so that chance moves the frequency of a decile by under 0.03
WATCHED, HORIZON = 2.0, Parameters().collision.horizon
# Accelerations along and across in m/s², which last about two seconds. The drivers' are near those
# of the KITTI car's odometry on straight roads.
DRIVER, WALKER = (0.5, 0.2), (0.3, 0.3)


def script(random, deviations, speed):
    wander, steps = random.normal(size=2), []
    for start in np.arange(0, WATCHED + HORIZON, 0.5):
        along, across = wander * deviations
        steps.append(Manoeuvre(start, along, across / max(speed, 1.5) ** 2))
        wander = 0.78 * wander + 0.63 * random.normal(size=2)
    return tuple(steps)


def encounter(seed):
    """The probability that is stated after two seconds in view, and whether the collision came."""
    random, world = np.random.default_rng(seed), read_scene("stopped_car", seed)
    car = "car", world.actors[0].size
    for noise in itertools.count(seed, ENCOUNTERS):  # anew for each attempt, since some noise drops too many boxes
        own, kind = random.uniform(6, 20), random.choice(["standing", "along", "oncoming", "crossing", "walking"])
        yaw = {"standing": 0, "along": 0, "oncoming": np.pi}.get(kind, random.choice([-1, 1]) * random.uniform(1, 2.1))
        speed = {"standing": 0, "along": own * random.uniform(0.3, 0.7), "walking": random.uniform(0.8, 1.8)}.get(
            kind, random.uniform(4, 10)
        )
        ego = Actor(speed=own, manoeuvres=script(random, DRIVER, own), rear_axle=1.1)
        moves = script(random, WALKER if kind == "walking" else DRIVER, speed) if speed else ()
        looks = ("pedestrian", (0.5, 0.6, random.normal(1.72, 0.09))) if kind == "walking" else car
        actor = Actor(0, 0, yaw, speed, moves, *looks)
        # Aim by where both are heading when the watching ends, which the future does not enter.
        # The aim is wide, or being picked for an encounter would itself tell of a collision.
        ahead = random.uniform(1, 3.5)
        ours, theirs = (
            np.array([a.pose(WATCHED).x, a.pose(WATCHED).y]) + ahead * a.velocity(WATCHED) for a in (ego, actor)
        )
        x, y = ours - theirs + random.uniform(-1, 1, 2) * (10, 5)
        world = replace(world, ego=ego, actors=(replace(actor, x=x, y=y),), duration=WATCHED + 0.05)
        frames = list(box_frames(world, noise))
        if np.mean([len(frame.detections) for frame in frames]) > 0.8 and world.first_impact() is None:
            break
    scene = list(Pipeline(world.camera).run(frames))[-1]
    stated = max((collision.probability for collision in scene.collisions), default=0)
    return stated, world.impact(world.actors[0], WATCHED, WATCHED + HORIZON) is not None, kind


def cost(count):
    """Milliseconds for a frame of traffic in seven lanes, a tenth of it crossing."""
    random, world = np.random.default_rng(0), read_scene("slower_lead")
    tracks = []
    for number in range(count):
        lane, crossing = random.integers(-3, 4), number % 10 == 9
        place = random.uniform(35, 90), lane * 3.5 - 5 * crossing
        actor = Actor(
            *place, np.pi / 2 if crossing else np.pi * (lane > 1), 5 if crossing else random.choice([0, 10, 18])
        )
        scene = list(Pipeline(world.camera).run(box_frames(replace(world, actors=(actor,), duration=0.8), number)))[-1]
        tracks += [replace(track, id=number) for track in scene.tracks]
    tracks, predictor = (tracks * 2)[:count], CollisionPredictor(Parameters())
    return 1000 * np.median(timeit.repeat(lambda: predictor.update(scene.ego, tracks), number=1, repeat=200))


def main(plot="probability.png"):
    print(", ".join(f"{count} tracks: {cost(count):.2f} ms" for count in (10, 50, 200, 500)), flush=True)
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        stated, happened, _ = map(np.array, zip(*pool.map(encounter, range(ENCOUNTERS), chunksize=20), strict=True))
    deciles = np.minimum((stated * 10).astype(int), 9)
    rows = np.array(
        [[stated[deciles == d].mean(), happened[deciles == d].mean(), (deciles == d).sum()] for d in range(10)]
    )
    for said, seen, count in rows:
        print(f"stated {said:.2f}, observed {seen:.2f}, in {count:.0f} encounters")
    print(f"the widest gap is {np.abs(rows[:, 0] - rows[:, 1]).max():.3f}")
    _, axis = plt.subplots(figsize=(4, 4), layout="constrained")
    axis.fill_between([0, 1], [-0.1, 0.9], [0.1, 1.1], color="0.9", label="within 0.1")
    axis.errorbar(
        rows[:, 0], rows[:, 1], np.sqrt(rows[:, 1] * (1 - rows[:, 1]) / rows[:, 2]), fmt="o-", label="deciles, ±1σ"
    )
    axis.set(xlabel="stated probability", ylabel="observed frequency", xlim=(0, 1), ylim=(0, 1))
    axis.legend()
    plt.savefig(plot, dpi=90)


if __name__ == "__main__":
    main(*sys.argv[1:])
