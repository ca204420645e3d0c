"""Smoothing: the tracks made again with what was seen later, and with their fragments stitched."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.estimation.gaussian import Gaussian, stacked, trusted
from trackers_ros.estimation.smoothers import FixedLagSmoother
from trackers_ros.tracking import config
from trackers_ros.tracking.models import imm
from trackers_ros.tracking.models.motion import MotionModel
from trackers_ros.tracking.models.own_speed import OwnSpeedStep
from trackers_ros.tracking.output import Snapshot
from trackers_ros.tracking.stitching import links
from trackers_ros.tracking.table import POSITION, STANDING, Record, TrackTable


@dataclass(eq=False)
class _Estimate:
    """One track in one frame. `standing` is a probability."""

    frame: int
    ego: EgoMotion
    state: Gaussian
    standing: float
    record: Record
    residuals: Array
    filtered_standing: float = 0.0

    @property
    def time(self) -> float:
        return self.ego.time


@dataclass(eq=False)
class _History:
    motion: MotionModel
    smoother: FixedLagSmoother
    estimates: deque[_Estimate] = field(default_factory=deque)
    last: _Estimate | None = None


def smoothed_snapshots(snapshots: Iterable[Snapshot], lag: float) -> Iterator[Snapshot]:
    """Each snapshot again, by the frames up to `lag` seconds later. An infinite lag also joins fragments."""
    waiting: deque[tuple[int, Snapshot]] = deque()
    done: dict[int, list[tuple[MotionModel, _Estimate]]] = defaultdict(list)
    histories: dict[int, _History] = {}
    ended: list[_History] = []

    def release(history: _History, smoothed: list[tuple[float, Gaussian]]) -> None:
        for time, state in smoothed:
            _smooth_modes([estimate for estimate in history.estimates if estimate.time <= time + lag + 1e-9])
            estimate = history.estimates.popleft()
            done[estimate.frame].append((history.motion, replace(estimate, state=state)))

    def close(history: _History) -> None:
        ended.append(history) if lag == math.inf else release(history, history.smoother.finish())

    for frame, snapshot in enumerate(snapshots):
        time, present = snapshot.ego.time, set()
        waiting.append((frame, replace(snapshot, groups=())))
        for motion, table in snapshot.groups:
            states = imm.mixture(table.weights, table.state)
            for row, number in enumerate(table.ids):
                present.add(number)
                history = histories.setdefault(number, _History(motion, FixedLagSmoother(motion.filter, lag)))
                last, standing = history.last, float(table.weights[row, 0, STANDING])
                state = motion.aligned(states[row], last.state if last else states[row])
                history.last = _Estimate(
                    frame, snapshot.ego, state, standing, table.records[row], table.residuals[row], standing
                )
                history.estimates.append(history.last)
                if lag < math.inf:
                    prediction = _predicted(motion, last, snapshot.ego) if last else None
                    release(history, history.smoother.add(time, state, prediction=prediction))
        for number in histories.keys() - present:
            close(histories.pop(number))
        while waiting and waiting[0][1].ego.time + lag <= time + 1e-9:
            index, oldest = waiting.popleft()
            yield _revised(oldest, done.pop(index, []))

    for history in histories.values():
        close(history)
    for motion, estimates in _whole(ended, [snapshot.ego for _, snapshot in waiting]):
        for estimate in estimates:
            done[estimate.frame].append((motion, estimate))
    for index, snapshot in waiting:
        yield _revised(snapshot, done.pop(index, []))


def _whole(histories: list[_History], egos: list[EgoMotion]) -> Iterator[tuple[MotionModel, list[_Estimate]]]:
    """The histories smoothed over their whole lives, with fragments of one object made one."""
    for motion in dict.fromkeys(history.motion for history in histories):
        fragments = [list(history.estimates) for history in histories if history.motion is motion]
        fragments = sorted((f for f in fragments if f[-1].record.confirmed), key=lambda f: f[0].record.id)
        seen = [[estimate for estimate in f if estimate.time <= f[-1].record.last_detected] or f[:1] for f in fragments]
        starts = [(f[0].time, _smoothed_states(motion, f)[0]) for f in seen]
        following = links(motion, [(f[-1].time, f[-1].state) for f in seen], starts)
        for index in sorted(set(range(len(fragments))) - set(following.values())):
            estimates: list[_Estimate] = []
            while index in following:
                estimates += seen[index]
                index = following[index]
                for frame in range(estimates[-1].frame + 1, fragments[index][0].frame):
                    state = _predicted(motion, estimates[-1], egos[frame])[0]
                    estimates.append(replace(estimates[-1], frame=frame, ego=egos[frame], state=state))
            estimates += fragments[index]
            yield motion, _smoothed(motion, estimates)


def _predicted(motion: MotionModel, estimate: _Estimate, ego: EgoMotion) -> tuple[Gaussian, Array]:
    """At `ego.time`, with the transition matrix."""
    step = OwnSpeedStep(estimate.ego, ego)
    state = trusted(estimate.state.mean.copy(), estimate.state.covariance.copy())
    step.predict_error(state, state, motion)
    # The filters keep sudden manoeuvres in hypotheses of their own. Here there is one, so it has them on average.
    motion.heed(state, step.duration, np.square(state.mean[POSITION] - (ego.pose.x, ego.pose.y)).sum(), manoeuvres=True)
    return step.propagate(state, motion)


def _smoothed_states(motion: MotionModel, estimates: list[_Estimate]) -> list[Gaussian]:
    smoother, last = FixedLagSmoother(motion.filter, math.inf), estimates[0]
    smoother.add(last.time, last.state)
    for estimate in estimates[1:]:
        state = motion.aligned(estimate.state, last.state)
        smoother.add(estimate.time, state, prediction=_predicted(motion, last, estimate.ego))
        last = replace(estimate, state=state)
    return [state for _, state in smoother.finish()]


def _smoothed(motion: MotionModel, estimates: list[_Estimate]) -> list[_Estimate]:
    _smooth_modes(estimates)
    first, last = estimates[0].record, estimates[-1].record
    return [
        replace(
            each,
            state=state,
            record=replace(
                each.record, id=first.id, born=first.born, classification=last.classification, confirmed=last.confirmed
            ),
        )
        for each, state in zip(estimates, _smoothed_states(motion, estimates), strict=True)
    ]


def _smooth_modes(estimates: list[_Estimate]) -> None:
    """Kim's backward pass over the chance of standing, in place."""
    estimates[-1].standing = estimates[-1].filtered_standing
    for estimate, later in zip(estimates[-2::-1], estimates[:0:-1], strict=True):
        change = -math.expm1(-config.START_RATE * (later.time - estimate.time))
        known = estimate.filtered_standing
        predicted = known * (1 - change) + (1 - known) * change
        estimate.standing = known * (
            (1 - change) * later.standing / predicted + change * (1 - later.standing) / (1 - predicted)
        )


def _revised(snapshot: Snapshot, rows: list[tuple[MotionModel, _Estimate]]) -> Snapshot:
    groups = []
    for motion in dict.fromkeys(motion for motion, _ in rows):
        estimates = [estimate for own, estimate in rows if own is motion]
        modes = imm.in_both_modes(stacked([estimate.state for estimate in estimates])[:, None])
        weights = np.array([[[estimate.standing, 1 - estimate.standing]] for estimate in estimates])
        records, residuals = [each.record for each in estimates], np.array([each.residuals for each in estimates])
        groups.append((motion, TrackTable(records, modes.mean, modes.covariance, weights, residuals)))
    return replace(snapshot, groups=tuple(groups))
