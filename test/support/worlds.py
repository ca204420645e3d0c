import numpy as np

from trackers_ros.geometry import Camera
from trackers_ros.geometry.mount import Mount
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.settings import MountParameters
from trackers_ros.pipeline import Pipeline
from trackers_ros.simulation.drive import box_frames
from trackers_ros.simulation.world import Actor, World

CAMERA = Camera(1280, 720, 1000, 1000, 639.5, 359.5, mount=MountParameters(height=1.3))
PERSON = {"classification": "pedestrian", "size": (0.6, 0.6, 1.75)}


def street(*actors, speed=10.0, manoeuvres=(), duration=4.0, rate=10.0):
    return World(CAMERA, Mount(1.3), Actor(speed=speed, manoeuvres=manoeuvres, rear_axle=1.1), actors, duration, rate)


def scenes_of(world, settings=None, seed=0, frames=None, **options):
    pipeline = Pipeline(world.camera, Parameters().updated(settings or {}))
    return list(pipeline.run(frames or box_frames(world, seed), **options))


def track_of(world, actor, scene):
    """The track nearest to the actor, and the truth about the actor."""
    position, velocity = world.truth(actor, scene.ego.time)
    return min(scene.tracks, key=lambda track: np.linalg.norm(track.position - position)), position, velocity


def confirmed_ids(scenes):
    return {track.id for scene in scenes for track in scene.tracks if track.status != "tentative"}
