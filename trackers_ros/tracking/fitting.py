"""The wireframe as a sensor of the vehicles' filters."""

import numpy as np

from trackers_ros.arrays import Array, Indices
from trackers_ros.estimation.gates import mahalanobis
from trackers_ros.estimation.gaussian import transposed, trusted
from trackers_ros.estimation.sensor import Sensor
from trackers_ros.geometry.pose import wrap
from trackers_ros.measurement import Picture, Wireframe
from trackers_ros.tracking.birth import FITTER
from trackers_ros.tracking.box_sensor import Viewpoint
from trackers_ros.tracking.hypotheses import Hypotheses, held_still
from trackers_ros.tracking.layout import POSITION, RISE, SIZE, STATES, YAW

# No wireframe is the real vehicle's shape. That error, in (x, y, yaw, length, width, height, ground), is the
# same in every frame, so fits that are closer in time than `_LASTS` do not count as independent.
_SHAPE_ERROR = np.array([1.0, 1.0, 0.05, 1, 0.5, 0.5, 0.3])
_SLACK = 0.1 * _SHAPE_ERROR  # by which a fit may leave the filter's solid, beyond that one's own doubt
_LASTS = 0.5  # s
_TAILS = 4


def fitted(
    wireframe: Wireframe,
    hypotheses: Hypotheses,
    ids: Indices,
    chosen: Indices,
    picture: Picture,
    view: Viewpoint,
    elapsed: float,
) -> tuple[Hypotheses, list[int]]:
    """The hypotheses after fitting the `chosen` tracks, and the ids of those that were found."""
    leading = hypotheses.leading(chosen)
    solids, jacobians = _solids(leading.state.mean, view)
    solids[..., YAW] = solids[:, :, :1, YAW] + wrap(solids[..., YAW] - solids[:, :, :1, YAW])
    priors = leading.mixture(trusted(solids, jacobians @ leading.state.covariance @ transposed(jacobians)))
    priors.covariance[:] += np.diag(_SLACK) ** 2
    picture.camera, picture.mount = view.camera, view.mount
    keys = ids[chosen].tolist()
    found = wireframe.measure(picture, {key: priors[index] for index, key in enumerate(keys)})
    if not found:
        return hypotheses, []
    rows = np.array([row for row, key in zip(chosen, keys, strict=True) if key in found])
    means = np.array([found[key].mean for key in ids[rows].tolist()])[:, None, None]
    noise = np.array([found[key].covariance for key in ids[rows].tolist()]) + np.diag(_SHAPE_ERROR**2)
    prior = hypotheses[rows]
    solids, jacobians = _solids(prior.state.mean, view)
    solids[..., YAW] = means[..., YAW] + wrap(2 * (solids[..., YAW] - means[..., YAW])) / 2  # from either end
    sensor = Sensor.linearised(prior.state.mean, solids, jacobians, noise[:, None, None] * max(_LASTS / elapsed, 1))
    spread = sensor.expect(prior.state).covariance
    squares = mahalanobis((means - solids)[..., None, :], spread)[..., 0] ** 2
    state = held_still(FITTER.update(prior.state, sensor, means))
    mean, covariance, weights = (
        hypotheses.state.mean.copy(),
        hypotheses.state.covariance.copy(),
        hypotheses.weights.copy(),
    )
    mean[rows], covariance[rows] = state.mean, state.covariance
    # The fit started at the leading heading, so it speaks only weakly against the others.
    weights[rows] = prior.reweighted(-0.1 * np.log1p(squares / _TAILS))
    return Hypotheses(trusted(mean, covariance), weights), list(found)


def _solids(states: Array, view: Viewpoint) -> tuple[Array, Array]:
    """The wireframe's parameters in the vehicle frame, and their derivatives by the states."""
    sight, sizes = states[..., POSITION] - view.position, np.exp(states[..., SIZE])
    distance, rise = np.linalg.norm(sight, axis=-1, keepdims=True) + 1e-9, states[..., RISE, None]
    places = view.pose.to_local(states[..., POSITION]), states[..., YAW, None] - view.pose.yaw
    jacobians = np.zeros((*states.shape[:-1], 7, STATES))
    jacobians[..., :2, POSITION], jacobians[..., 2, YAW] = view.pose.rotation.T, 1
    jacobians[..., 3:6, SIZE] = sizes[..., None] * np.eye(3)
    jacobians[..., 6, POSITION], jacobians[..., 6, RISE] = rise * sight / distance, distance[..., 0]
    return np.concatenate([*places, sizes, rise * distance], axis=-1), jacobians
