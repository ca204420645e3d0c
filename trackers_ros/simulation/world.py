"""Road users that follow a script, and the truth about them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import cv2
import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import Odometry
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import Mount
from trackers_ros.geometry.pose import Pose
from trackers_ros.parameters.settings import MountParameters, VehicleParameters

_STEP, LONGEST = 0.005, 120.0  # s


@dataclass(frozen=True)
class Manoeuvre:
    """What the driver does from `start` on, in SI units. Braking ends at a standstill."""

    start: float
    acceleration: float = 0.0
    curvature: float = 0.0
    yaw_rate: float = 0.0


@dataclass(frozen=True)
class Actor:
    """A road user's start, script and looks, in SI units. The rear axle is behind (x, y)."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    speed: float = 0.0
    manoeuvres: tuple[Manoeuvre, ...] = ()
    classification: str = "car"
    size: tuple[float, float, float] = (4.2, 1.72, 1.5)
    rear_axle: float = 0.0
    colour: tuple[int, int, int] = (150, 150, 150)

    @cached_property
    def _history(self) -> Array:
        times = np.arange(0, LONGEST, _STEP)
        speeds, turning = np.full(len(times), float(self.speed)), np.zeros(len(times))
        for manoeuvre in self.manoeuvres:
            first = round(manoeuvre.start / _STEP)
            initial = speeds[first]
            changed = initial + manoeuvre.acceleration * (times[first:] - times[first])
            speeds[first:] = np.where(changed * initial < 0, 0, changed)
            turning[first:] = manoeuvre.curvature * speeds[first:] + manoeuvre.yaw_rate
        yaws = self.yaw + _integral(turning)
        velocities = (speeds + 1j * turning * self.rear_axle) * np.exp(1j * yaws)
        places = self.x + 1j * self.y + _integral(velocities)
        travelled = _integral(np.copysign(np.abs(velocities), speeds))
        return np.stack([places.real, places.imag, yaws, velocities.real, velocities.imag, travelled], axis=1)

    def _at(self, time: float) -> Array:
        index, share = divmod(min(max(time, 0), LONGEST - 3 * _STEP) / _STEP, 1)
        return (1 - share) * self._history[int(index)] + share * self._history[int(index) + 1]

    def pose(self, time: float) -> Pose:
        return Pose(*self._at(time)[:3].tolist())

    def velocity(self, time: float) -> Array:
        return self._at(time)[3:5]

    def odometry(self, start: float, end: float) -> Odometry:
        start = max(start, 0)
        end = max(end, start + _STEP)
        change = (self._at(end) - self._at(start)) / (end - start)
        return Odometry(float(change[5]), float(change[2]))


@dataclass(frozen=True)
class Obstacle:
    """A standing block that no detector knows, whose bottom is at `elevation`. `size` is (length, width, height)."""

    x: float
    y: float
    yaw: float
    size: tuple[float, float, float]
    elevation: float = 0.0
    textured: bool = False


@dataclass(frozen=True)
class Patch:
    """A "shadow" or a "puddle" on the ground, with its length and width."""

    kind: str
    x: float
    y: float
    size: tuple[float, float]


def _integral(rates: Array) -> Array:
    return (np.cumsum(rates) - (rates + rates[0]) / 2) * _STEP


@dataclass(frozen=True)
class Noise:
    """How a simulated detector errs.

    `edge` is white noise in pixels, `drift` a slow error as a share of the box's size, and `misses`
    the share of boxes that are left out. The share `weak` has a score that would start no track.
    """

    edge: float = 0.6
    drift: float = 0.008
    misses: float = 0.05
    weak: float = 0.0


@dataclass(frozen=True)
class Footage:
    """How the recording falls short of an ideal one.

    `light` is the share of daylight, and below 1 the headlights are on. `exposure`, in seconds, blurs what moves.
    `bits_per_pixel` is H.264's rate, or 0 for none. The `bonnet` hides that share of the image's height.
    `focal_error` is the share by which the focal length that we are told of is too long. Indoors the floor mirrors
    the share `gloss` of the light, its texture has `mottle` grey levels, and the camera may give `depth`.
    """

    light: float = 1.0
    exposure: float = 0.0
    bits_per_pixel: float = 0.0
    bonnet: float = 0.0
    focal_error: float = 0.0
    odometry: bool = True
    gloss: float = 0.0
    depth: bool = False
    mottle: float = 5.0


@dataclass(frozen=True)
class World:
    """A road along x, our own vehicle and the others. `wobble` is the pitch's standard deviation in radians."""

    camera: Camera
    mount: Mount
    ego: Actor
    actors: tuple[Actor, ...] = ()
    duration: float = 8.0
    rate: float = 10.0
    wobble: float = 0.00175
    noise: Noise = Noise()
    vehicle: VehicleParameters = field(default_factory=VehicleParameters)
    footage: Footage = Footage()
    indoors: bool = False
    obstacles: tuple[Obstacle, ...] = ()
    patches: tuple[Patch, ...] = ()

    @property
    def stated_camera(self) -> Camera:
        """What the user knows of `camera`."""
        camera, factor = self.camera, 1 + self.footage.focal_error
        guessed = replace(camera, focal_x=camera.focal_x * factor, focal_y=camera.focal_y * factor, assumed=True)
        return guessed if self.footage.focal_error else camera

    @property
    def times(self) -> Array:
        return np.arange(round(self.duration * self.rate)) / self.rate

    def mount_at(self, time: float) -> Mount:
        disturbance = self.wobble * (1.265 * np.sin(7.5 * time) + 0.632 * np.sin(3.1 * time + 1))
        return replace(self.mount, pitch=self.mount.pitch + disturbance)

    def truth(self, actor: Actor, time: float) -> tuple[Array, Array]:
        """The actor's position and its velocity over the ground, in our vehicle frame."""
        own, pose = self.ego.pose(time), actor.pose(time)
        return own.to_local(np.array([pose.x, pose.y])), actor.velocity(time) @ own.rotation

    def impact(self, actor: Actor, start: float, end: float) -> float | None:
        """When between these times the actor's footprint first meets ours, to a hundredth of a second."""
        vehicle, times = self.vehicle, np.arange(start, end, 0.01)
        own, other = (each._history[np.round(times / _STEP).astype(int)] for each in (self.ego, actor))
        middles = own[:, :2] + (vehicle.front - vehicle.rear) / 2 * np.stack([np.cos(own[:, 2]), np.sin(own[:, 2])], 1)
        size = vehicle.front + vehicle.rear, vehicle.width
        for row in np.flatnonzero(
            np.hypot(*(middles - other[:, :2]).T) < (np.hypot(*size) + np.hypot(*actor.size[:2])) / 2
        ):
            ours = (0.0, 0.0), size, float(np.degrees(own[row, 2]))
            theirs = tuple((other[row, :2] - middles[row]).tolist()), actor.size[:2], float(np.degrees(other[row, 2]))
            if cv2.rotatedRectangleIntersection(ours, theirs)[0] != cv2.INTERSECT_NONE:
                return float(times[row])
        return None

    @property
    def low_obstacles(self) -> list[Actor]:
        """Those that stand on the ground, as actors that never move."""
        return [Actor(each.x, each.y, each.yaw, size=each.size) for each in self.obstacles if not each.elevation]

    def first_impact(self) -> float | None:
        times = [self.impact(actor, 0, self.duration) for actor in (*self.actors, *self.low_obstacles)]
        return min((time for time in times if time is not None), default=None)


def braking_lead() -> World:
    """The demo: at 50 km/h the car ahead brakes hard, and we brake only just in time."""
    camera = Camera(960, 540, 740, 740, 479.5, 269.5, mount=MountParameters(height=1.4))
    lead = Actor(27, 0, 0, 14, (Manoeuvre(4.0, -5.5),), colour=(45, 40, 170))
    others = (
        Actor(48, -3.6, size=(4.4, 1.75, 1.55), colour=(150, 90, 40)),
        Actor(74, -3.7, size=(3.9, 1.66, 1.48), colour=(205, 205, 200)),
        Actor(85, 3.5, np.pi, 12, colour=(60, 60, 60)),
        Actor(185, 3.5, np.pi, 13, size=(4.1, 1.7, 1.55), colour=(190, 175, 160)),
    )
    ego = Actor(speed=14, manoeuvres=(Manoeuvre(5.75, -7.5),), rear_axle=1.1)
    return World(camera, Mount(1.4, pitch=0.02), ego, (lead, *others), duration=9.0)
