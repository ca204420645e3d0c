"""A vehicle's pose, by fitting a 3-D wireframe to the image's contours (Pece and Worrall)."""

from collections.abc import Mapping

import numpy as np

from trackers_ros.arrays import Array, Indices
from trackers_ros.errors import InputError
from trackers_ros.estimation.gaussian import Gaussian, apply
from trackers_ros.geometry.picture import Picture
from trackers_ros.measurement.contours import GROUND, LENGTH, YAW, Contours, Evaluation
from trackers_ros.measurement.measurer import GATE, Measurement, Measurer
from trackers_ros.measurement.vehicle_shapes import NAMES, SHAPES

VEHICLE = 6.0
"""The evaluation from which a fit is taken for a vehicle. A person on a marked road reaches about 4."""
_BLURS = (0.36, 0.21, 0.12, 0.07, 0.045)  # m, from coarse to fine
_STEPS, _OVERSHOOT = 5, 2.2  # at each blur; the centre of mass falls short, since clutter has mass too
_FEW_STEPS, _MOMENTUM = 3, 0.7  # the first for sharp predictions
_VAGUE_HEADING = 0.12  # rad
_SMALLEST = 12  # px high
_VAGUE = np.diag(1 / np.array([30, 30, 3, 10, 10, 10, 10.0]) ** 2)
_RECONSIDERED = 4  # every so many fits, the other shapes are evaluated too
_MOST = 60  # vehicles at once, the nearest first


class Wireframe(Measurer):
    """Measures (x, y, yaw) in the vehicle frame, with the shape's usual size.

    A prediction may add (length, width, height, the height of the road there), which are then fitted too.
    `shape` is "saloon", "hatchback", "van" or "lorry"; without one, the evaluation chooses for each object.
    `optimiser` is "newton", or "simplex" for Maybank et al.'s search. `evaluations` counts the last call's.
    """

    def __init__(self, shape: str | None = None, optimiser: str = "newton") -> None:
        if shape not in (None, *NAMES) or optimiser not in ("newton", "simplex"):
            raise InputError(f"shape must be one of {', '.join(NAMES)}, and optimiser newton or simplex")
        self._shape, self._simplex = shape, optimiser == "simplex"
        self._votes: dict[int, Array] = {}
        self._fits: dict[int, int] = {}
        self.evaluations, self.values = 0, dict[int, float]()

    def shape_of(self, key: int) -> str | None:
        """The shape that has fitted the object best, or None where the last fit showed no vehicle."""
        return NAMES[self.variant(key) % len(NAMES)] if self.values.get(key, 0) >= VEHICLE else None

    def variant(self, key: int) -> int:
        """The index among the shapes, which are followed by the same ones facing backwards."""
        if key in self._votes:
            return int(self._votes[key].argmax())
        return NAMES.index(self._shape or "hatchback")

    def measure(self, picture: Picture, predictions: Mapping[int, Gaussian]) -> dict[int, Measurement]:
        if any(each.mean.shape not in ((3,), (7,)) for each in predictions.values()):
            raise InputError("a prediction is (x, y, yaw), or (x, y, yaw, length, width, height, ground)")
        self._votes = {key: votes for key, votes in self._votes.items() if key in predictions}
        self._fits = {key: self._fits.get(key, 0) + 1 for key in predictions}
        self.evaluations, self.values = 0, {}
        keys = sorted(predictions, key=lambda key: np.hypot(*predictions[key].mean[:2]))[:_MOST]
        if not keys:
            return {}
        # An object whose size is unknown is fitted as each shape, since their sizes differ by metres.
        open_rows = [
            i for i, key in enumerate(keys) if not (self._shape or key in self._votes or len(predictions[key].mean) > 3)
        ]
        tries = [(index, self.variant(key), 0.0) for index, key in enumerate(keys)]
        tries += [(index, shape, 0.0) for index in open_rows for shape in range(len(NAMES)) if shape != tries[index][1]]
        # The coarse windows hardly show the heading, so a vague one is tried to each side too.
        for index, shape, _ in list(tries):
            if (deviation := predictions[keys[index]].covariance[YAW, YAW] ** 0.5) > _VAGUE_HEADING:
                tries += [(index, shape, side * min(0.8 * deviation, 0.4)) for side in (-1, 1)]
        rows, shapes, turns = map(np.array, zip(*tries, strict=True))
        priors = [_prior(predictions[keys[row]], shape) for row, shape in zip(rows, shapes, strict=True)]
        start, information = np.array([mean for mean, _ in priors]), np.linalg.inv([spread for _, spread in priors])
        occluders = _occluders(picture, start[: len(keys)])[rows]
        solids, fit = self._fit(picture, start, information, turns, shapes, occluders)

        found = {}
        for index, key in enumerate(keys):
            row = max(np.flatnonzero(rows == index), key=lambda each: fit.values[each])
            self.values[key] = float(fit.values[row])
            if index in open_rows:
                self._votes[key] = np.eye(2 * len(NAMES))[shapes[row]] * 1e9
            miss = solids[row] - start[row]
            if fit.values[row] >= VEHICLE and miss @ information[row] @ miss <= GATE**2:
                found[key] = _measurement(solids[row], information[row] @ miss, fit, row, len(predictions[key].mean))
        due = [
            i for i, key in enumerate(keys) if len(predictions[key].mean) > 3 and self._fits[key] % _RECONSIDERED == 1
        ]
        if due and not self._shape:
            self._vote(picture, [keys[index] for index in due], solids[due], occluders[due])
        return found

    def _fit(
        self, picture: Picture, start: Array, information: Array, turns: Array, shapes: Indices, occluders: Array
    ) -> tuple[Array, Evaluation]:
        solids, deviation = start + np.outer(turns, np.eye(7)[YAW]), _deviation(picture, start, information)
        for level, blur in enumerate(_BLURS):
            moving = (deviation > blur / 2) | (level >= len(_BLURS) - 2)  # a sharp prediction needs no coarse search
            if not moving.any():
                continue
            contours = Contours(picture, solids, shapes, occluders)
            if self._simplex:
                solids = _simplex(contours, solids, start, information, blur)
            step = np.zeros_like(solids)
            for _ in range(0 if self._simplex else _STEPS if deviation.max() > _BLURS[1] else _FEW_STEPS):
                fit = contours.evaluate(solids, blur)
                pull = fit.gradients - apply(information, solids - start)
                newton = np.linalg.solve(fit.hessians / _OVERSHOOT + information, pull[..., None])[..., 0]
                step = newton + _MOMENTUM * step * ((pull * step).sum(axis=1, keepdims=True) > 0)
                solids = solids + step * moving[:, None]
                solids[:, LENGTH:GROUND] = np.maximum(solids[:, LENGTH:GROUND], 0.3)
            self.evaluations += contours.evaluations * (1 if self._simplex else len(solids))
        self.evaluations += len(solids)
        return solids, contours.evaluate(solids, _BLURS[-1])

    def _vote(self, picture: Picture, keys: list[int], solids: Array, occluders: Array) -> None:
        count = 2 * len(NAMES)
        tried = np.repeat(solids, count, axis=0)
        contours = Contours(picture, tried, np.tile(np.arange(count), len(keys)), np.repeat(occluders, count, axis=0))
        values = contours.evaluate(tried, _BLURS[-2]).values.reshape(len(keys), count)
        usual = np.tile([size for size, _ in SHAPES.values()], (2, 1))
        values -= (np.log(solids[:, None, LENGTH:GROUND] / usual) ** 2).sum(axis=-1) / (2 * 0.15**2)
        for key, row in zip(keys, values, strict=True):
            self._votes[key] = 0.8 * self._votes.get(key, 0) + row


def _prior(prediction: Gaussian, shape: int) -> tuple[Array, Array]:
    mean, spread = np.array([0, 0, 0, *SHAPES[NAMES[shape % len(NAMES)]][0], 0.0]), np.eye(7) * 1e-8
    given = len(prediction.mean)
    mean[:given] = prediction.mean
    spread[:given, :given] += prediction.covariance
    return mean, spread


def _measurement(solid: Array, pull: Array, fit: Evaluation, row: int, size: int) -> Measurement:
    """The fit without its prior: what, with that prior, gives the fitted solid. The Hessian is its information."""
    covariance = np.linalg.inv((fit.hessians[row] + _VAGUE)[:size, :size])
    return Measurement(solid[:size] + covariance @ pull[:size], covariance, float(1 - np.exp(-fit.values[row] / 10)))


def _deviation(picture: Picture, solids: Array, information: Array) -> Array:
    """Metres by which the contours may be off, across the line of sight."""
    spread, sight = np.linalg.inv(information), solids[:, :2] - (picture.mount.position[:2] if picture.mount else 0)
    across = sight[:, ::-1] * (-1, 1) / (np.linalg.norm(sight, axis=1, keepdims=True) + 1e-9)
    turning = spread[:, YAW, YAW] * (solids[:, LENGTH] / 2) ** 2
    return np.sqrt(np.einsum("ni,nij,nj->n", across, spread[:, :2, :2], across) + turning)


def _occluders(picture: Picture, solids: Array) -> Array:
    """For each solid, the boxes of the nearer ones; all of the image for one that is too small to show contours."""
    segments = Contours(picture, solids, np.ones(len(solids), dtype=int)).segments()
    boxes = np.array([[*s.min(axis=(0, 1)), *s.max(axis=(0, 1))] if len(s) else [0] * 4 for s in segments])
    occluders = boxes * np.tri(len(solids), k=-1)[..., None]
    small = np.flatnonzero(boxes[:, 3] - boxes[:, 1] < _SMALLEST)
    occluders[small, small] = 0, 0, picture.width, picture.height
    return occluders


def _simplex(contours: Contours, solids: Array, start: Array, information: Array, blur: float) -> Array:
    from scipy.optimize import minimize

    solids = solids.copy()
    for row in range(len(solids)):

        def cost(pose: Array, row: int = row) -> float:
            solids[row, :3] = pose
            miss = solids[row] - start[row]
            return float(miss @ information[row] @ miss / 2 - contours.evaluate(solids, blur).values[row])

        first = solids[row, :3] + np.vstack([np.zeros(3), np.diag([blur, blur, blur / 2])])
        options = {"initial_simplex": first, "xatol": blur / 4, "fatol": np.inf, "maxfev": 200}
        solids[row, :3] = minimize(cost, first[0], method="Nelder-Mead", options=options).x
    return solids
