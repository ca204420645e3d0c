"""The tracks that share one motion model: the vehicles, or the people."""

import numpy as np

from trackers_ros.detection.detections import CLASSES
from trackers_ros.parameters.settings import TrackerParameters
from trackers_ros.tracking.config import Rules
from trackers_ros.tracking.models.detector_noise import EdgeNoise, ScoreCalibration
from trackers_ros.tracking.models.motion import MotionModel
from trackers_ros.tracking.models.sizes import ClassSizes
from trackers_ros.tracking.table import TrackTable
from trackers_ros.tracking.visual.appearance import Appearance


class Group:
    """Its table, its models, and what has been learned of its classes and of the detector on them."""

    def __init__(
        self,
        motion: MotionModel,
        classes: tuple[str, ...],
        parameters: TrackerParameters,
        rules: Rules,
        appearance: Appearance | None = None,
        car_scale: tuple[float, float] | None = None,
    ) -> None:
        self.motion, self.parameters, self.rules, self.appearance = motion, parameters, rules, appearance
        self.takes = np.isin(CLASSES, classes)
        """By class, whether its boxes are this group's."""
        self.table = TrackTable.empty(motion.headings)
        self.edge_noise, self.score_calibration = EdgeNoise(), ScoreCalibration()
        self.sizes = ClassSizes(car_scale)

    @property
    def max_coast(self) -> float:
        return self.parameters.max_coast * self.rules.coast_factor

    @property
    def birth_score(self) -> float:
        return self.parameters.birth_score + (1 - self.parameters.birth_score) * self.rules.birth_margin
