"""`TrafficReport`."""

import math
from collections.abc import Iterable
from dataclasses import asdict

from trackers_ros.messages.geometry import Fields, stamp_at, vector
from trackers_ros.traffic import Event, Figures, Traffic
from trackers_ros.traffic.events import KINDS


def traffic_fields(heading: Fields, reason: str, current: Iterable[Figures], traffic: Traffic) -> Fields:
    return {
        "header": heading,
        "valid": not reason,
        "reason": reason,
        "current": [_figures_fields(each) for each in current],
        "finished": [_figures_fields(each) for each in traffic.finished],
        "events": [_event_fields(each) for each in traffic.events],
    }


def _figures_fields(figures: Figures) -> Fields:
    known = {
        key: -1 if isinstance(value, float) and math.isnan(value) else value for key, value in asdict(figures).items()
    }
    return known | {"start": stamp_at(figures.start), "end": stamp_at(figures.end)}


def _event_fields(event: Event) -> Fields:
    fields = {"kind": KINDS.index(event.kind), "track_id": event.track_id, "lane": event.lane}
    pair = {} if event.other_id is None else {"other_id": event.other_id, "time_to_collision": event.time_to_collision}
    return fields | pair | {"position": vector(*event.position)}
