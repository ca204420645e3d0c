"""Tracks made again with what was seen later: smoothed, and with their fragments joined."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from trackers_ros.estimation.gaussian import Gaussian, stacked
from trackers_ros.estimation.smoothers import FixedLagSmoother, smooth
from trackers_ros.tracking.fragments import links
from trackers_ros.tracking.hypotheses import START_RATE, Hypotheses, held_still
from trackers_ros.tracking.layout import STANDING
from trackers_ros.tracking.lives import Lives
from trackers_ros.tracking.motion import Motion
from trackers_ros.tracking.report import Snapshot


@dataclass(eq=False)
class Moment:
    """One track in one frame. `standing` is a probability, and `life` a single row."""

    frame: int
    time: float
    state: Gaussian
    standing: float
    life: Lives
    filtered_standing: float = 0.0


@dataclass(eq=False)
class _Story:
    motion: Motion
    smoother: FixedLagSmoother
    moments: deque[Moment] = field(default_factory=deque)
    last: Gaussian | None = None


def in_hindsight(snapshots: Iterable[Snapshot], lag: float) -> Iterator[Snapshot]:
    """Each snapshot again, by the frames up to `lag` seconds later. An infinite lag also joins fragments."""
    waiting: deque[tuple[int, Snapshot]] = deque()
    done: dict[int, list[tuple[Motion, Moment]]] = defaultdict(list)
    stories: dict[int, _Story] = {}
    ended: list[_Story] = []

    def release(story: _Story, smoothed: list[tuple[float, Gaussian]]) -> None:
        for time, state in smoothed:
            _smooth_modes([moment for moment in story.moments if moment.time <= time + lag + 1e-9])
            moment = story.moments.popleft()
            done[moment.frame].append((story.motion, replace(moment, state=state)))

    def close(story: _Story) -> None:
        ended.append(story) if lag == math.inf else release(story, story.smoother.finish())

    for frame, snapshot in enumerate(snapshots):
        time, present = snapshot.ego.time, set()
        waiting.append((frame, replace(snapshot, groups=())))
        for motion, hypotheses, lives in snapshot.groups:
            states = hypotheses.mixture(hypotheses.state)
            for row, number in enumerate(lives.ids.tolist()):
                present.add(number)
                story = stories.setdefault(number, _Story(motion, FixedLagSmoother(motion.filter, lag)))
                story.last = state = motion.aligned(states[row], story.last or states[row])
                standing = float(hypotheses.weights[row, 0, STANDING])
                story.moments.append(Moment(frame, time, state, standing, lives[np.array([row])], standing))
                if lag < math.inf:
                    release(story, story.smoother.add(time, state))
        for number in stories.keys() - present:
            close(stories.pop(number))
        while waiting and waiting[0][1].ego.time + lag <= time + 1e-9:
            index, oldest = waiting.popleft()
            yield _revised(oldest, done.pop(index, []))

    for story in stories.values():
        close(story)
    for motion, moments in _whole(ended, [snapshot.ego.time for _, snapshot in waiting]):
        for moment in moments:
            done[moment.frame].append((motion, moment))
    for index, snapshot in waiting:
        yield _revised(snapshot, done.pop(index, []))


def _whole(stories: list[_Story], times: list[float]) -> Iterator[tuple[Motion, list[Moment]]]:
    """The stories smoothed over their whole lives, with fragments of one object made one."""
    for motion in dict.fromkeys(story.motion for story in stories):
        fragments = [list(story.moments) for story in stories if story.motion is motion]
        fragments = sorted((f for f in fragments if f[-1].life.confirmed[0]), key=lambda f: f[0].life.ids[0])
        seen = [[moment for moment in f if moment.time <= f[-1].life.seen[0]] or f[:1] for f in fragments]
        starts = [(f[0].time, smooth(motion.filter, [m.time for m in f], [m.state for m in f])[0]) for f in seen]
        following = links(motion, [(f[-1].time, f[-1].state) for f in seen], starts)
        for index in sorted(set(range(len(fragments))) - set(following.values())):
            moments: list[Moment] = []
            while index in following:
                moments += seen[index]
                index = following[index]
                for frame in range(moments[-1].frame + 1, fragments[index][0].frame):
                    state = motion.filter.predict(moments[-1].state, times[frame] - moments[-1].time)
                    moments.append(replace(moments[-1], frame=frame, time=times[frame], state=state))
            moments += fragments[index]
            yield motion, _smoothed(motion, moments)


def _smoothed(motion: Motion, moments: list[Moment]) -> list[Moment]:
    states = [moments[0].state]
    for moment in moments[1:]:
        states.append(motion.aligned(moment.state, states[-1]))
    _smooth_modes(moments)
    first, last = moments[0].life, moments[-1].life
    return [
        replace(
            m,
            state=state,
            life=replace(m.life, ids=first.ids, born=first.born, classes=last.classes, confirmed=last.confirmed),
        )
        for m, state in zip(moments, smooth(motion.filter, [m.time for m in moments], states), strict=True)
    ]


def _smooth_modes(moments: list[Moment]) -> None:
    """Kim's backward pass over the chance of standing, in place."""
    moments[-1].standing = moments[-1].filtered_standing
    for moment, later in zip(moments[-2::-1], moments[:0:-1], strict=True):
        change = -math.expm1(-START_RATE * (later.time - moment.time))
        known = moment.filtered_standing
        predicted = known * (1 - change) + (1 - known) * change
        moment.standing = known * (
            (1 - change) * later.standing / predicted + change * (1 - later.standing) / (1 - predicted)
        )


def _revised(snapshot: Snapshot, rows: list[tuple[Motion, Moment]]) -> Snapshot:
    groups = []
    for motion in dict.fromkeys(motion for motion, _ in rows):
        moments = [moment for own, moment in rows if own is motion]
        modes = held_still(stacked([moment.state for moment in moments])[:, None, None])
        weights = np.array([[[moment.standing, 1 - moment.standing]] for moment in moments])
        groups.append((motion, Hypotheses(modes, weights), moments[0].life.joined(*(m.life for m in moments[1:]))))
    return replace(snapshot, groups=tuple(groups))
