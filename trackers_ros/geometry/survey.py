"""A fixed camera's calibration, from points on the road with known distances."""

import itertools
from dataclasses import replace

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import Mount
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.geometry.site import Site

_WORST = 0.15  # the share by which distances may miss, before the points are taken to be wrong


def survey(site: Site, camera: Camera) -> tuple[RoadView, float]:
    """The height, pitch and roll, and an assumed camera's focal length; with the share by which the distances miss."""
    from scipy.optimize import least_squares

    _check(site, camera)
    first, second, metres = (np.array(column) for column in zip(*site.distances, strict=True))

    def view(values: Array) -> RoadView:
        focal = camera.focal_x * np.exp(values[3])
        lens = replace(camera, focal_x=focal, focal_y=focal, assumed=False) if camera.assumed else camera
        return RoadView(lens, Mount(float(np.exp(values[0])), float(values[1]), float(values[2])))

    def misses(values: Array) -> Array:
        places = view(values).places(site.points)
        apart = np.linalg.norm(places[first] - places[second], axis=1)
        # A view along the road leaves the focal length open, and then the assumed one and a level camera decide.
        return np.append(np.log(apart / metres + 1e-9), [0.02 * values[2], 0.005 * values[3]])

    bounds = (np.log(0.05), -0.3, -0.8, -2), (np.log(500), 1.5, 0.8, 3)
    starts = itertools.product([2.0], (0.15, 0.5, 1.1), [0.0], (0.0, 1.0))
    best = min((least_squares(misses, start, bounds=bounds) for start in starts), key=lambda fit: fit.cost)
    error = float(np.sqrt(np.mean(best.fun[:-2] ** 2)))
    if error > _WORST:
        raise InputError(f"no camera fits the points: the distances miss by {error:.0%}; check their order and units")
    return view(best.x), error


def _check(site: Site, camera: Camera) -> None:
    points = site.points
    if len(points) < 4 or len(site.distances) < 4 + camera.assumed:
        raise InputError(
            f"calibrating needs four points or more, with {4 + camera.assumed} distances or more between them"
        )
    if ((points < 0) | (points > (camera.width, camera.height))).any():
        raise InputError(f"a point is outside the image of {camera.width}x{camera.height}; correct its pixel")
    for others in (np.delete(points, index, axis=0) for index in range(len(points))):
        spread = np.linalg.svd(others - others.mean(axis=0), compute_uv=False)
        if spread[1] <= 0.01 * spread[0]:
            raise InputError("the points lie in a line, or all but one do; mark at least two on each side of the road")
