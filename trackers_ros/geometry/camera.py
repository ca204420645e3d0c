"""A camera's calibration: pixels to rays and back."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array
from trackers_ros.errors import InputError
from trackers_ros.parameters.settings import MountParameters

_COEFFICIENT_COUNTS = {"plumb_bob": (4, 5), "rational_polynomial": (8, 12), "equidistant": (4,)}
_WIDEST_ANGLE = 1.4  # rad from the axis; nearer to a right angle, a ray on a plane grows without bound
_MOST_PIXELS = 64_000_000
_FARTHEST_CORNER, _LONGEST_FOCAL = 100.0, 5e5  # in focal lengths, and px: far beyond any lens
ASSUMED_ERROR = 0.3
"""The share by which an assumed focal length may be off, and with it every depth."""


def check_image_size(width: int, height: int) -> None:
    if width * height > _MOST_PIXELS:
        raise InputError(f"{width}x{height} is over the limit of {_MOST_PIXELS // 10**6} megapixels; scale it down")


@dataclass(frozen=True)
class Camera:
    """Intrinsics in pixels, as in `sensor_msgs/CameraInfo`, and what is known of the mount.

    A *ray* is (right, down) on the plane one unit ahead of an ideal, undistorted camera. An `assumed`
    camera's focal length is a guess, and one that was learned by driving has a `focal_deviation`, as a share of it.
    Both widen the covariances, and are refined while driving. `car_scale` is the size of the cars where it drives over
    the usual one, with its σ as a share of it.
    """

    width: int
    height: int
    focal_x: float
    focal_y: float
    centre_x: float
    centre_y: float
    distortion_model: str = "plumb_bob"
    distortion: tuple[float, ...] = ()
    mount: MountParameters = field(default_factory=MountParameters)
    assumed: bool = False
    focal_deviation: float = 0.0
    car_scale: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        numbers = (self.focal_x, self.focal_y, self.centre_x, self.centre_y, *self.distortion)
        if not all(map(math.isfinite, numbers)):
            raise InputError("the calibration holds NaN or infinity; calibrate the camera again")
        if min(self.width, self.height, self.focal_x, self.focal_y) <= 0:
            raise InputError("the image size and the focal lengths must be positive; calibrate the camera")
        check_image_size(self.width, self.height)
        if self.corner_distance > _FARTHEST_CORNER or max(self.focal_x, self.focal_y) > _LONGEST_FOCAL:
            raise InputError(
                f"focal lengths of {self.focal_x:g} and {self.focal_y:g} with a centre at {self.centre_x:g}, "
                f"{self.centre_y:g} fit no camera of {self.width}x{self.height}; give them in pixels"
            )
        if not any(self.distortion):
            return
        if self.distortion_model not in _COEFFICIENT_COUNTS:
            known = ", ".join(_COEFFICIENT_COUNTS)
            raise InputError(f"distortion model {self.distortion_model!r} is unknown; use one of {known}")
        counts = _COEFFICIENT_COUNTS[self.distortion_model]
        if len(self.distortion) not in counts:
            raise InputError(
                f"distortion model {self.distortion_model} takes {' or '.join(map(str, counts))} "
                f"coefficients, not {len(self.distortion)}"
            )

    @classmethod
    def from_field_of_view(cls, width: int, height: int, field_of_view: float) -> "Camera":
        """An ideal camera that sees `field_of_view` radians from side to side."""
        focal = width / 2 / math.tan(field_of_view / 2)
        return cls(width, height, focal, focal, (width - 1) / 2, (height - 1) / 2)

    @property
    def matrix(self) -> Array:
        return np.array([[self.focal_x, 0, self.centre_x], [0, self.focal_y, self.centre_y], [0, 0, 1.0]])

    def resized(self, width: int, height: int) -> "Camera":
        """The same camera for images that were scaled to another size."""
        across, down = width / self.width, height / self.height
        if abs(across - down) > 0.02 * down:
            raise InputError(
                f"the image is {width}x{height} but the calibration is for {self.width}x{self.height}, "
                "another shape; calibrate at the size that you record in"
            )
        return self.stretched(width, height)

    def stretched(self, width: int, height: int) -> "Camera":
        """The same for any shape, as after binning that differs across and down."""
        across, down = width / self.width, height / self.height
        return replace(
            self,
            width=width,
            height=height,
            focal_x=self.focal_x * across,
            focal_y=self.focal_y * down,
            centre_x=(self.centre_x + 0.5) * across - 0.5,
            centre_y=(self.centre_y + 0.5) * down - 0.5,
        )

    def rays(self, pixels: Array) -> Array:
        """The rays through raw-image pixels, both of shape (..., 2)."""
        if any(self.distortion):
            return _core.pixels_to_rays(self.packed, pixels)
        return (pixels - (self.centre_x, self.centre_y)) / (self.focal_x, self.focal_y)

    def pixels(self, rays: Array) -> Array:
        """The raw-image pixels of rays, both of shape (..., 2)."""
        if any(self.distortion):
            return _core.rays_to_pixels(self.packed, rays)
        return rays * (self.focal_x, self.focal_y) + (self.centre_x, self.centre_y)

    def pixels_of(self, right: Array, down: Array) -> tuple[Array, Array]:
        """The raw-image columns and rows of rays that are given by their two parts."""
        pixels = self.pixels(np.stack(np.broadcast_arrays(right, down), axis=-1))
        return pixels[..., 0], pixels[..., 1]

    @property
    def corner_distance(self) -> float:
        """From the centre to the farthest corner of the image, in focal lengths."""
        across, down = max(self.centre_x, self.width - self.centre_x), max(self.centre_y, self.height - self.centre_y)
        return math.hypot(across / self.focal_x, down / self.focal_y)

    @property
    def reach(self) -> float:
        """How far from the centre, in focal lengths, the distortion model holds.

        Further out its polynomial would fold back into the image, so there rays go on in proportion.
        """
        return self._limits[1]

    @cached_property
    def packed(self) -> Array:
        """As `Lens` in cpp/lens.hpp."""
        return self._pack(self._limits[0] if any(self.distortion) else math.inf)

    @cached_property
    def _limits(self) -> tuple[float, float]:
        """The reach as a ray's length, and in the distorted image."""
        radii = np.tan(np.linspace(0.001, _WIDEST_ANGLE, 1400))
        distorted = radii * _core.radial_factors(self._pack(math.inf), radii)
        rising = np.diff(distorted) > 0.1 * np.diff(np.arctan(radii) if self._fisheye else radii)
        last = np.argmin(np.append(rising & (distorted[:-1] < 1.05 * self.corner_distance), False))
        return float(radii[last]), max(float(distorted[last]), 1e-3)

    @property
    def _fisheye(self) -> bool:
        return self.distortion_model == "equidistant" and any(self.distortion)

    def _pack(self, reach: float) -> Array:
        pinhole = self.focal_x, self.focal_y, self.centre_x, self.centre_y
        return np.array([*pinhole, reach, self._fisheye, *(*self.distortion, *[0.0] * 12)[:12]], dtype=float)
