"""Compiled arithmetic on batches of small matrices and on pixels. The source is in cpp/.

Leading axes, written `...`, are broadcast as NumPy does. No function changes its arguments, and a wrong shape raises
a ValueError. The GIL is released for images and for large batches.
"""

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Singles = NDArray[np.float32]
_Complexes = NDArray[np.complex128]
_Indices = NDArray[np.int64]
_Bytes = NDArray[np.uint8]

# Gaussians and the Kalman filter, with n states and m measured quantities.

def wrap_angles(angles: _Floats) -> _Floats:
    """Radians, brought into [-pi, pi)."""

def block_diagonal(first: _Floats, second: _Floats) -> _Floats:
    """From two batches of matrices."""

def transform(matrix: _Floats, vector: _Floats) -> _Floats:
    """A x, for shapes (..., m, n) and (..., n)."""

def transform_covariance(matrix: _Floats, covariance: _Floats, noise: _Floats | None = None) -> _Floats:
    """A P A' + Q, for shapes (..., m, n), (..., n, n) and (..., m, m)."""

def shear_covariance(covariance: _Floats, direction: _Floats, weights: _Floats) -> _Floats:
    """A P A' for A = I + u v', where u is the `direction` and v the `weights`, both of shape (..., n)."""

def kalman_gain(covariance: _Floats, matrix: _Floats, innovation_covariance: _Floats) -> _Floats:
    """K = P H' inv(S), of shape (..., n, m)."""

def kalman_correct(
    mean: _Floats, covariance: _Floats, gain: _Floats, matrix: _Floats, noise: _Floats, innovation: _Floats
) -> tuple[_Floats, _Floats]:
    """x + K v, and (I - K H) P (I - K H)' + K R K', which is right for any gain."""

def add_information(
    mean: _Floats, covariance: _Floats, state: int, information: _Floats, pull: _Floats
) -> tuple[_Floats, _Floats, _Floats]:
    """The moments after a factor exp(pull s - information s² / 2) on one `state` s, and the log of its mean value."""

def squared_mahalanobis(innovation: _Floats, covariance: _Floats) -> tuple[_Floats, _Floats]:
    """v' inv(S) v, and log det S, for shapes (..., m) and (..., m, m)."""

def merge_gaussians(means: _Floats, covariances: _Floats, weights: _Floats) -> tuple[_Floats, _Floats]:
    """The moments of mixtures of k parts, for shapes (..., k, n), (..., k, n, n) and (..., k). Weights sum to 1."""

def bayes_weights(weights: _Floats, log_likelihoods: _Floats, *, least: float) -> _Floats:
    """Tables of probabilities, shape (..., rows, columns), after evidence. No row's sum is left below `least`."""

def assign(rows: _Indices, columns: _Indices, costs: _Floats, row_count: int, miss_cost: float) -> _Indices:
    """Each row's column, or -1, in the cheapest one-to-one choice among these pairs."""

# The car model. `model` is a car filter's `packed`, and the first six states are the car's.

def car_step(model: _Floats, mean: _Floats, covariance: _Floats, duration: float) -> tuple[_Floats, _Floats, _Floats]:
    """The six states' next mean, their transition matrix and their added covariance."""

def car_kinematics(mean: _Floats, covariance: _Floats) -> tuple[_Floats, _Floats]:
    """The moments of (x, y, yaw, vx, vy, yaw rate, ax, ay)."""

def car_paths(
    model: _Floats, mean: _Floats, covariance: _Floats, *, period: float, points: int
) -> tuple[_Floats, _Floats]:
    """(x, y, yaw, vx, vy) now and after each period, shape (..., points, 5), and the covariance of the first three."""

# Geometry. `lens` is `Camera.packed`, and a box is (left, top, right, bottom).

def radial_factors(lens: _Floats, radii: _Floats) -> _Floats:
    """By how much the lens lengthens rays of these lengths."""

def rays_to_pixels(lens: _Floats, rays: _Floats) -> _Floats:
    """Both have shape (..., 2)."""

def pixels_to_rays(lens: _Floats, pixels: _Floats) -> _Floats:
    """Both have shape (..., 2)."""

def project_grid(
    lens: _Floats, homography: _Floats, *, rows: int, columns: int, scale: float
) -> tuple[_Singles, _Singles]:
    """The maps for `cv2.remap` from an image that is `scale` times smaller than the camera's.

    `homography` takes a cell (row, column, 1) to its ray. What is behind the camera lands far outside the image.
    """

def box_overlaps(first: _Floats, second: _Floats) -> tuple[_Floats, _Floats]:
    """The area in both boxes, and its share of their union, for shapes (..., 4)."""

def intersecting_pairs(first: _Floats, second: _Floats) -> tuple[_Indices, _Indices]:
    """The indices of all pairs of boxes that touch, in the order of the first."""

def project_solids(
    states: _Floats,
    *,
    columns: tuple[int, ...],
    vertices: _Floats,
    billboard: bool,
    position: _Floats,
    axes: _Floats,
    nearest: float,
    widest: float,
) -> tuple[_Floats, _Floats]:
    """The boxes, in rays, that outline solids, shape (..., 4), and their derivatives by the states, (..., 4, n).

    `columns` says which states are x, y, yaw, the logs of length, width and height, and the angle by which the ground
    is raised. `vertices`, shape (k, 3), are in units of the size. A `billboard` always faces the camera, whose `axes`
    are the columns (right, down, forward). Depths are held above `nearest`, and rays within `widest`.
    """

def epipolar_residuals(
    earlier: _Floats, later: _Floats, rotation: _Floats, direction: _Floats, *, softening: float
) -> tuple[_Floats, _Floats, _Floats]:
    """For pairs of unit vectors: the later's angle from its epipolar plane, its derivatives, and the parallax.

    The derivatives are by the rotation's three angles and by the last two parts of the `direction` of travel.
    `softening`, in radians, keeps them finite at the epipole.
    """

def pose_equations(
    earlier: _Floats,
    later: _Floats,
    corners: _Floats,
    *,
    distance: float,
    scale: float,
    flow_share: float,
    softening: float,
    along_weight: float,
) -> tuple[_Floats, _Floats]:
    """The normal equations of a relative pose, shape (6, 7), from pairs of unit vectors in axes along the travel.

    Rows of `corners` are: 1 if the inverse range is known, that and its variance, the variance that the doubt of the
    `distance` adds to their product, the noise, and a weight. Cauchy weights of this `scale` come on top. Also gives
    for each corner its squared miss in deviations, its parallax, that one's noise, and its leverage.
    """

def epipolar_search(
    image: _Bytes, other: _Bytes, pixels: _Floats, spans: _Floats, *, homography: _Floats, epipole: _Floats
) -> _Floats:
    """Find the patches at `pixels` in the `other` grey image, each between the two inverse depths of its span.

    There a pixel p at inverse depth d lies at `homography` p + d `epipole`. Gives rows of: the inverse depth, the
    pixels that a unit of it moves the match, the correlation, that of the best other peak, and the peak's curvature
    in 1/px². A row is zero where the best match lies at an end of the line.
    """

# Collisions. Places and unit directions are complex numbers, and a rectangle is given by its half sides.

def first_contact(start: _Complexes, end: _Complexes, facing: _Complexes, half: _Floats, own_half: _Floats) -> _Floats:
    """The share of one step at which each rectangle first touches ours, or infinity.

    In our own axes its centre goes in a line from `start` to `end`.
    """

def drawn_contacts(
    *,
    places: _Complexes,
    roots: _Complexes,
    facings: _Complexes,
    halves: _Floats,
    normals: _Floats,
    own_middles: _Complexes,
    own_facings: _Complexes,
    own_half: _Floats,
    sigmas: float,
) -> _Floats:
    """After how many steps each draw of each path touches us, or infinity: shape (paths, samples).

    Theirs have shape (paths, times), and ours (times, samples). A draw adds to the `places` the two columns of their
    covariances' `roots` times its `normals`, shape (samples, 2). Steps that are `sigmas` apart from ours are skipped.
    """

# Pixels.

def shadows(image: _Bytes, expected: _Bytes, candidates: _Bytes, *, darkest: float, tint: float) -> _Bytes:
    """255 at the `candidates` that are darker than `expected`, down to that share, and within `tint` of its colour."""

def colour_histogram(window: _Bytes, radius: float) -> _Floats:
    """512 bins, of the circle in the middle of a grey or colour window, under Epanechnikov's kernel."""

def mean_shift(
    window: _Bytes, model: _Floats, *, radius: int, iterations: int, tolerance: float
) -> tuple[_Floats, _Floats]:
    """The offset from the window's middle at which the histogram is most like `model`, and that histogram."""
