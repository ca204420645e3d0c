"""Points on the scene's surfaces, from whichever source."""

from dataclasses import dataclass, fields

import numpy as np

from trackers_ros.arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class Points:
    """`places`, shape (n, 3), are in the vehicle frame, in metres.

    `deviations` are those of the distances from the camera, as shares. `weights` are how much each counts as evidence:
    1 for a patch of the image that was matched once. A point that is `solid` is known to be no moving shadow.
    """

    places: Array
    deviations: Array
    weights: Array
    solid: Mask

    @classmethod
    def none(cls) -> "Points":
        return cls(np.zeros((0, 3)), np.zeros(0), np.zeros(0), np.zeros(0, bool))

    def __len__(self) -> int:
        return len(self.places)

    def __add__(self, other: "Points") -> "Points":
        return Points(*(np.concatenate([getattr(self, each.name), getattr(other, each.name)]) for each in fields(self)))
