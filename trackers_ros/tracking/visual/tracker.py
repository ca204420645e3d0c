"""The visual tracker: what the measurers see in the image corrects the predicted tracks."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.detection.detections import MOTORCYCLE
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.estimation.gaussian import stacked
from trackers_ros.measurement import Wireframe
from trackers_ros.tracking import config
from trackers_ros.tracking.group import Group
from trackers_ros.tracking.models import imm
from trackers_ros.tracking.models.box import Viewpoint
from trackers_ros.tracking.table import TrackTable
from trackers_ros.tracking.visual.displacement import Displacements
from trackers_ros.tracking.visual.search import ImageSearch
from trackers_ros.tracking.wireframe.fitting import update_by_wireframes


class VisualTracker:
    """`found` are the ids of the tracks that a measurer found in the frame that was last followed to."""

    def __init__(self, names: Sequence[str], people_by_colour: bool, view_of: Callable[[EgoMotion], Viewpoint]) -> None:
        self.search, self._view_of = ImageSearch(names, people_by_colour), view_of
        self._wireframe = Wireframe() if "wireframe" in names else None
        self.found: set[int] = set()

    def learn(self, groups: Sequence[Group], view: Viewpoint, time: float) -> None:
        """Have the measurers learn how the tracks look in the frame of the detections at `time`."""
        if not (picture := self.search.picture_at(time)):
            return
        boxes: dict[int, Array] = {}
        for group in groups:
            if len(table := group.table):
                shown = view.model_boxes(imm.leading(table), group.motion.billboard) + table.residuals
                boxes |= {
                    each.id: box
                    for each, box in zip(table.records, shown, strict=True)
                    if each.last_seen >= time - config.FOLLOWED_UNDETECTED
                }
        people = {key for group in groups if group.motion.billboard for key in group.table.ids}
        self.search.learn(time, picture, boxes, people)

    def follow(self, predictions: Sequence[imm.Prediction], earlier: EgoMotion, later: EgoMotion) -> None:
        """Update the `predictions`, which lead from the last detections at `earlier`, by how their images moved."""
        self.found, boxes = set(), self.search.boxes
        if not boxes or later.time == earlier.time:
            return
        # The camera has pitched since then. But what has been learned of its mount since is no motion.
        pitch = earlier.mount.pitch + later.pitch_correction - earlier.pitch_correction
        mount = replace(later.mount, yaw=earlier.mount.yaw, pitch=pitch)
        views = self._view_of(replace(earlier, mount=mount)), self._view_of(later)
        pitch_deviation = later.nod_deviation * config.PITCH_CHANGE
        groups = []
        for prediction in predictions:
            ids = prediction.table.ids
            rows = np.flatnonzero([key in boxes for key in ids])
            if keys := [ids[row] for row in rows]:
                learned = np.array([boxes[key] for key in keys])
                groups.append((keys, Displacements(prediction, rows, learned, *views, pitch_deviation)))
        found = self.search.displacements(later.time, [(keys, each.expected()) for keys, each in groups])
        for keys, each in groups:
            if chosen := [index for index, key in enumerate(keys) if key in found]:
                each.update(
                    np.array(chosen),
                    stacked([found[keys[index]] for index in chosen]),
                    later,
                    later.time - earlier.time,
                )
        self.found = set(self.search.found_at(later.time))

    def fit_wireframes(self, vehicles: TrackTable, ego: EgoMotion, detected_at: float, elapsed: float) -> None:
        """Update the `vehicles` by the wireframe, if that is among the measurers."""
        if self._wireframe and (picture := self.search.picture_at(ego.time)):
            oldest = detected_at - config.FOLLOWED_UNDETECTED
            rows = np.flatnonzero(
                [each.last_detected >= oldest and each.classification != MOTORCYCLE for each in vehicles.records]
            )
            if len(rows):
                self.found.update(
                    update_by_wireframes(self._wireframe, vehicles, rows, picture, self._view_of(ego), elapsed)
                )

    def mark(self, leading: TrackTable, billboard: bool, view: Viewpoint, time: float, detected_at: float) -> None:
        """Note in a table for output which tracks were followed to `time`, and by how much they missed the model."""
        for record in leading.records if self.found else ():
            record.followed = record.last_seen >= detected_at and record.id in self.found
        if boxes := self.search.boxes_at(time):
            models = view.model_boxes(leading, billboard)
            for row, key in enumerate(leading.ids):
                if key in boxes:
                    leading.residuals[row] = boxes[key] - models[row]
