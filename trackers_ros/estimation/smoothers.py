"""Estimates that also use what was measured later."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trackers_ros.arrays import Array
from trackers_ros.estimation.gaussian import Gaussian, apply, finite, stacked, symmetric, transposed, trusted
from trackers_ros.estimation.kalman import Filter
from trackers_ros.estimation.sensor import Sensor


@dataclass(frozen=True, eq=False)
class _Link:
    """A filtered estimate, its prediction for the next time, and the gain that carries news back."""

    filtered: Gaussian
    predicted: Gaussian
    gain: Array

    @classmethod
    def of(cls, filter: Filter, filtered: Gaussian, duration: float) -> "_Link":
        return cls.to(filtered, *filter.propagate(filtered, duration))

    @classmethod
    def to(cls, filtered: Gaussian, predicted: Gaussian, transition: Array) -> "_Link":
        # A state that is known exactly makes the prediction singular; the ridge gives it no gain.
        variances = np.diagonal(predicted.covariance, axis1=-2, axis2=-1)
        ridge = (variances * 1e-14 + (variances == 0))[..., None] * np.eye(variances.shape[-1])
        gain = transposed(np.linalg.solve(predicted.covariance + ridge, transition @ filtered.covariance))
        return cls(filtered, predicted, gain)

    def back(self, filter: Filter, later: Gaussian) -> Gaussian:
        news = filter.wrapped(later.mean - self.predicted.mean)
        change = self.gain @ (later.covariance - self.predicted.covariance) @ transposed(self.gain)
        mean = filter.wrapped(self.filtered.mean + apply(self.gain, news))
        return trusted(mean, symmetric(self.filtered.covariance + change))


def _durations(times: ArrayLike, count: int) -> Array:
    stamps = finite(times, "the times")
    if stamps.shape != (count,) or not count:
        raise ValueError(f"the times have shape {stamps.shape}, but there are {count} estimates or measurements")
    if (np.diff(stamps) < 0).any():
        raise ValueError("a time step is negative; sort the times")
    return np.diff(stamps)


def smooth(filter: Filter, times: ArrayLike, filtered: Sequence[Gaussian]) -> list[Gaussian]:
    """The backward pass over a filter's estimates at `times`, in Rauch, Tung and Striebel's form.

    It equals fusing them with a backward filter that starts from a diffuse prior.
    """
    durations = np.round(_durations(times, len(filtered)), 12)
    links: dict[int, _Link] = {}
    for duration in np.unique(durations):  # equal steps are predicted as one batch
        steps = np.flatnonzero(durations == duration).tolist()
        batch = _Link.of(filter, stacked([filtered[step] for step in steps]), duration)
        links |= {step: _Link(filtered[step], batch.predicted[i], batch.gain[i]) for i, step in enumerate(steps)}
    smoothed = [filtered[-1]]
    for step in reversed(range(len(durations))):
        smoothed.append(links[step].back(filter, smoothed[-1]))
    return smoothed[::-1]


class FixedLagSmoother:
    """Smooths as estimates come. Each result uses the `lag` seconds after it, and nothing later."""

    def __init__(self, filter: Filter, lag: float) -> None:
        if not lag >= 0:
            raise ValueError(f"the lag must be zero or more seconds, not {lag}")
        self._filter, self._lag = filter, lag
        self._links: deque[tuple[float, _Link]] = deque()
        self._last: tuple[float, Gaussian] | None = None

    def add(
        self, time: float, filtered: Gaussian, *, prediction: tuple[Gaussian, Array] | None = None
    ) -> list[tuple[float, Gaussian]]:
        """Take the next filtered estimate. Gives the (time, estimate) pairs whose lag has passed.

        Where known inputs act on the state, give the `prediction` from the last estimate, as `Filter.propagate` does.
        """
        link = None
        if self._last:
            then, last = self._last
            link = then, _Link.to(last, *(prediction or self._filter.propagate(last, time - then)))
        ready = self._release(time - self._lag - 1e-9)  # those for which this estimate comes too late
        if link and self._last:
            self._links.append(link)
        self._last = time, filtered
        return ready + self._release(time - self._lag + 1e-9)

    def finish(self) -> list[tuple[float, Gaussian]]:
        """The rest, smoothed with what there is."""
        return self._release(np.inf)

    def _release(self, until: float) -> list[tuple[float, Gaussian]]:
        if self._last is None or (self._links[0] if self._links else self._last)[0] > until:
            return []
        smoothed = [self._last]
        for time, link in reversed(self._links):
            smoothed.append((time, link.back(self._filter, smoothed[-1][1])))
        while self._links and self._links[0][0] <= until:
            self._links.popleft()
        if self._last[0] <= until:
            self._last = None
        return [pair for pair in reversed(smoothed) if pair[0] <= until]


def forward_backward(
    filter: Filter,
    times: ArrayLike,
    sensor: Sensor,
    measurements: Sequence[ArrayLike | None],
    prior: Gaussian | None = None,
) -> list[Gaussian]:
    """Smoothed estimates straight from measurements, where None is a missing one.

    `prior` is the state at the first time, before its measurement. Without one, nothing at all is
    assumed about the start. The backward filter carries information, not covariance, so that its
    diffuse start is exact; the forward filter supplies the points at which a car model is linearised.
    """
    durations = _durations(times, len(measurements))
    filtered = _forward(filter, times, sensor, measurements, prior or _vague_start(filter, sensor, measurements))
    weighted = transposed(sensor.matrix) @ np.linalg.inv(sensor.noise)
    identity: Array = np.eye(filter.size)

    # Backward, in offsets from the filtered means, so that headings need not be unwrapped.
    information, pull, steps = np.zeros_like(filtered[0].covariance), np.zeros_like(filtered[0].mean), []
    for index in reversed(range(len(filtered))):
        if (measurement := measurements[index]) is not None:
            information = information + weighted @ sensor.matrix
            pull = pull + apply(weighted, sensor.difference(measurement, sensor.expect(filtered[index]).mean))
        if index:
            predicted, transition = filter.propagate(filtered[index - 1], durations[index - 1])
            noise: Array = predicted.covariance - transition @ filtered[index - 1].covariance @ transposed(transition)
            offset = filter.wrapped(predicted.mean - filtered[index].mean)
            damping = np.linalg.inv(identity + noise @ information)
            carried = damping @ transition
            steps.append((carried, apply(damping, offset + apply(noise, pull)), damping @ noise))
            pull = apply(transposed(carried), pull - apply(information, offset))
            information = symmetric(transposed(carried) @ information @ transition)

    if prior is None:
        if (np.linalg.matrix_rank(information) < filter.size).any():
            raise ValueError("the measurements do not determine the whole state; give a prior")
        covariance = np.linalg.inv(information)
        mean = apply(covariance, pull)
    else:
        start = filter.wrapped(prior.mean - filtered[0].mean)
        covariance = np.linalg.solve(identity + prior.covariance @ information, prior.covariance + 0 * information)
        mean = start + apply(covariance, pull - apply(information, start))
    smoothed = [trusted(filter.wrapped(filtered[0].mean + mean), symmetric(covariance))]
    for estimate, (carried, shift, noise) in zip(filtered[1:], reversed(steps), strict=True):
        mean, covariance = apply(carried, mean) + shift, carried @ covariance @ transposed(carried) + noise
        smoothed.append(trusted(filter.wrapped(estimate.mean + mean), symmetric(covariance)))
    return smoothed


def _vague_start(filter: Filter, sensor: Sensor, measurements: Sequence[ArrayLike | None]) -> Gaussian:
    first = next((measurement for measurement in measurements if measurement is not None), None)
    if first is None:
        raise ValueError("there is neither a measurement nor a prior")
    mean = apply(np.linalg.pinv(sensor.matrix), sensor.difference(first, sensor.offset))
    return Gaussian(mean, np.diag([1.0 if state in filter.angles else 100.0 for state in range(mean.shape[-1])]))


def _forward(
    filter: Filter, times: ArrayLike, sensor: Sensor, measurements: Sequence[ArrayLike | None], state: Gaussian
) -> list[Gaussian]:
    stamps, filtered = np.asarray(times, dtype=float), []
    for duration, measurement in zip(np.diff(stamps, prepend=stamps[0]), measurements, strict=True):
        state = filter.predict(state, duration)
        if measurement is not None:
            state = filter.update(state, sensor, measurement, elapsed=duration or 1.0)
        filtered.append(state)
    batch = np.broadcast_shapes(*(state.mean.shape for state in filtered))
    return [Gaussian(np.broadcast_to(state.mean, batch), state.covariance) for state in filtered]
