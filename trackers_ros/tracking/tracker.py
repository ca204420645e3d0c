"""The tracker: predict, associate, update, initiate, delete. docs/tracking-model.md has its equations."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trackers_ros.detection.detections import PEOPLE, VEHICLES, Detections
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.egomotion.own_vehicle import OwnVehicle
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.depth import Depth
from trackers_ros.measurement import Picture
from trackers_ros.parameters.settings import MountParameters, TrackerParameters
from trackers_ros.tracking import config
from trackers_ros.tracking.association import associate
from trackers_ros.tracking.exclusion import exclude
from trackers_ros.tracking.existence import Occluders, age, surviving, update_existence
from trackers_ros.tracking.group import Group
from trackers_ros.tracking.initiator import initiate, overrule, restart
from trackers_ros.tracking.models import imm
from trackers_ros.tracking.models.box import Viewpoint
from trackers_ros.tracking.models.ground_plane import GroundPlane, keep_boxes
from trackers_ros.tracking.models.motion import VEHICLE_MODELS, person_model
from trackers_ros.tracking.observations import Observations
from trackers_ros.tracking.output import Snapshot
from trackers_ros.tracking.table import POSITION, TrackTable
from trackers_ros.tracking.updater import update_residuals, update_states
from trackers_ros.tracking.visual.appearance import Appearance
from trackers_ros.tracking.visual.looming import looming
from trackers_ros.tracking.visual.tracker import VisualTracker


class Tracker:
    """Its tables are always those of the last detections, and are predicted from there on demand.

    So detections that come late are taken in at their own time, and nothing has to be undone.
    """

    def __init__(
        self,
        camera: Camera,
        parameters: TrackerParameters,
        mount: MountParameters,
        ids: Iterator[int] | None = None,
        own_vehicle: OwnVehicle | None = None,
    ) -> None:
        self._camera, self._ids, self._ground = camera, ids or itertools.count(), GroundPlane(mount)
        rules = config.FIXED_CAMERA_PEOPLE if mount.fixed else config.PEOPLE
        appearance = Appearance(rules) if "mean_shift" in parameters.measurers else None
        self._vehicles = Group(
            VEHICLE_MODELS[parameters.filter](), VEHICLES, parameters, config.VEHICLES, car_scale=camera.car_scale
        )
        self._groups = self._vehicles, Group(person_model(), (*PEOPLE, "unknown"), parameters, rules, appearance)
        self._visual = VisualTracker(parameters.measurers, rules.colours_alone, self._view)
        self._own_vehicle = own_vehicle
        self._ego: EgoMotion | None = None
        self._last_view: Viewpoint | None = None
        self.time = self._reported = -math.inf

    @property
    def car_scale(self) -> tuple[float, float]:
        """The cars' size over the usual one, as learned so far, and its σ as a share."""
        return self._vehicles.sizes.car_scale

    def update(self, detections: Detections, ego: EgoMotion, depth: Depth | None = None) -> None:
        """Take in the detections of the frame at `ego.time`, which must be later than the last ones'."""
        time, ground, search = ego.time, self._ground, self._visual.search

        # Predict, with what the visual tracker saw on the way.
        duration = self._predict(ego)

        # Associate.
        view, picture, followed = self._view(ego), search.picture_at(time), search.boxes_at(time)
        observations = Observations.of(detections, view, depth, ego.knows_pitch)
        found = [
            (group, associate(group, observations, view, ground.disturbance_variance, picture, followed))
            for group in self._groups
            if len(group.table) or group.takes[observations.classes].any()
        ]

        # Update. What all boxes have in common is the camera's pitch, so that comes first.
        ground.update_disturbance([association for _, association in found])
        view = self._view(ego)
        occluders, measured = Occluders(found, view), search.found_boxes(time)
        for group, association in found:
            update_states(group, association, view, ground, ego)
            coming = looming(group, association, measured, ego)
            update_existence(group, association, occluders, coming, view, time, duration)

        # Initiate.
        for group, association in found:
            initiate(group, association, view, ego, ground, self._ids)

        # Learn what the tracks share: the road's shape, the detector's noise, and the classes' sizes.
        ground.update_shape([(group.table, association) for group, association in found], view, ego, duration)
        view = self._view(ego)
        self._visual.fit_wireframes(self._vehicles.table, ego, time, duration or 1)
        for group, association in found:
            update_residuals(group, association, view, time)
            restart(group, association, view, ego, ground)
        if time // config.REVIEW_PERIOD > (time - duration) // config.REVIEW_PERIOD:
            for group, association in found:
                overrule(group, association, view, ego, ground)
            self._vehicles.sizes.share(self._vehicles.table)
            imm.start_manoeuvres(self._vehicles.table, self._vehicles.motion)

        # Delete, and merge. The visual tracker goes on from those that are left.
        for group in self._groups:
            group.table = surviving(group.table, time, group.max_coast)
        self._vehicles.table = exclude(self._vehicles.table, time)
        self._visual.learn(self._groups, view, time)

    def add_picture(self, picture: Picture, ego: EgoMotion) -> None:
        """Give the visual tracker the frame at `ego.time`."""
        if self._vehicles.parameters.measurers:
            self._visual.search.add(ego, picture)

    def catch_up(self, until: float = math.inf) -> None:
        """Follow the tracks through the frames since the last detections."""
        for earlier in self._visual.search.unsearched_before(until):
            self._predicted(earlier)

    def snapshot(self, ego: EgoMotion, reason: str = "") -> Snapshot:
        """The tracks at `ego.time`. Those detected since the last call, or followed to now, count as seen."""
        tables, delay = [group.table for group in self._groups], ego.time - self.time
        if 0 < delay < math.inf:
            self.catch_up(ego.time)
            tables = self._predicted(ego)
            self._visual.fit_wireframes(tables[0], ego, self.time, delay)
        view, shown = self._view(ego), []
        for group, table in zip(self._groups, tables, strict=True):
            if len(table) and len(table := surviving(table, ego.time, group.max_coast)):
                leading = imm.reported(table)
                leading.records, leading.residuals = [each.copy() for each in table.records], table.residuals.copy()
                age(leading, delay)
                self._visual.mark(leading, group.motion.billboard, view, ego.time, self.time)
                shown.append((group.motion, leading))
        fresh_since, self._reported = self._reported, self.time
        return Snapshot(replace(ego, mount=view.mount), view, fresh_since, tuple(shown), reason)

    def retune(self, parameters: TrackerParameters) -> None:
        """Other thresholds, for the same tracks."""
        for group in self._groups:
            group.parameters = parameters

    def recalibrate(self, camera: Camera) -> None:
        """The same camera with a better focal length. The tracks move along its axis, so that their boxes stay."""
        if self._ego:
            view, stretch = self._view(self._ego), camera.focal_x / self._camera.focal_x - 1
            axis = np.array([math.cos(view.yaw), math.sin(view.yaw)])
            for group in self._groups:
                places = group.table.mean[..., POSITION]
                places += ((places - view.position) @ axis)[..., None] * axis * stretch
        self._camera, self._last_view = camera, None

    def _predict(self, ego: EgoMotion) -> float:
        """Move the tables and the ground plane on to `ego.time`. Gives the seconds since the last detections."""
        duration = ego.time - (self._ego or ego).time
        for group in (each for each in self._groups if len(each.table)):
            age(group.table, duration)
            # A slow detector still gets its chance at each track, but not after a gap of any length.
            group.table = surviving(group.table, ego.time, 2 * group.max_coast)
        for group, table in zip(self._groups, self._predicted(ego), strict=True):
            group.table = imm.without_diverged(table, ego.pose) if len(table) else table
        if given_up := self._ground.predict(duration, ego):
            for group in self._groups:
                keep_boxes(group.table, self._view(ego), -given_up)
        self.time, self._ego = ego.time, ego
        return duration

    def _predicted(self, ego: EgoMotion) -> list[TrackTable]:
        """Each group's table at `ego.time`, corrected by how the tracks' images have moved."""
        before = self._ego or ego
        predictions = [imm.predict(group.table, group.motion, before, ego) for group in self._groups]
        self._visual.follow(predictions, before, ego)
        if correction := ego.pitch_correction - before.pitch_correction:
            learned = correction**3 / (correction**2 + config.PITCH_SLIP**2)
            for prediction in predictions:
                keep_boxes(prediction.table, self._view(ego), learned)
        return [prediction.table for prediction in predictions]

    def _view(self, ego: EgoMotion) -> Viewpoint:
        mount, curvature, last = self._ground.corrected(ego.mount), self._ground.curvature, self._last_view
        if last is None or last.pose is not ego.pose or (last.mount, last.curvature) != (mount, curvature):
            last = self._last_view = Viewpoint(self._camera, mount, ego.pose, self._own_vehicle, curvature)
        return last
