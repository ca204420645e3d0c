"""How people are tracked differently before a fixed camera, where they stay in view and hide each other."""

from dataclasses import dataclass, replace

from trackers_ros.parameters.settings import TrackerParameters


@dataclass(frozen=True)
class PeopleRules:
    miss_weight: float
    """How much a miss tells against a person."""
    patience: float
    """A factor on `tracker.max_coast`."""
    birth_doubt: float
    """The share of the way to 1 by which `tracker.birth_score` is raised; a weak box of a post would come for ever."""
    colours: tuple[float, float, float]
    """The likeness that says nothing, the log likelihood of a unit more, and the share that each sighting renews."""
    colours_alone: bool
    """Whether `mean_shift`, if it is chosen, is their only measurer."""

    def applied_to(self, parameters: TrackerParameters) -> TrackerParameters:
        surer = parameters.birth_score + (1 - parameters.birth_score) * self.birth_doubt
        return replace(parameters, max_coast=self.patience * parameters.max_coast, birth_score=surer)


MOVING_CAMERA = PeopleRules(miss_weight=1, patience=1, birth_doubt=0, colours=(0.75, 25, 0.2), colours_alone=False)
# Light and background change little there, so colours tell more.
FIXED_CAMERA = PeopleRules(miss_weight=0.2, patience=2, birth_doubt=1 / 3, colours=(0.72, 80, 0.07), colours_alone=True)
