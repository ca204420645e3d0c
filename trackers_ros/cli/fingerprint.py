"""Whether a folder already holds what a run of `track` would write."""

import hashlib
import json
import os
from argparse import Namespace
from pathlib import Path

from trackers_ros.addresses import is_live, without_passwords
from trackers_ros.detection.models import MODELS, model_at_hand
from trackers_ros.io.results import HEADERS, RESULTS, RUN, VIDEO
from trackers_ros.parameters import Parameters
from trackers_ros.version import VERSION


def fingerprint(arguments: Namespace, parameters: Parameters) -> str:
    """A digest of all that decides the results. A file is known by its path, its size and its time of change."""
    values = parameters.as_dict()
    del values["detector.threads"], values["detector.model"]
    model = model_at_hand(parameters.detector)
    values["player.input"] = without_passwords(values["player.input"])  # a digest would give a short password away
    recording = None if arguments.input and is_live(arguments.input) else arguments.input
    files = [recording, arguments.detections, arguments.odometry, arguments.plan, arguments.depth]
    files += [values.pop("camera.file"), values.pop("traffic.site"), None if model in MODELS else model]
    options = [arguments.fps, arguments.detect_every, arguments.lag or 0, arguments.no_video, arguments.mot_class]
    options.append(arguments.depth_topic)
    facts: list[object] = [VERSION, values, options, sorted(set(arguments.export)), model in MODELS and model]
    facts += [_state(Path(os.path.expanduser(file))) if file else None for file in files]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()


def is_done(arguments: Namespace, parameters: Parameters) -> bool:
    needed = [*HEADERS, *([] if arguments.no_video else [VIDEO])]
    needed += [name if name == "bag" else f"{name}.txt" for name in arguments.export]
    try:
        record = json.loads((arguments.output / RUN).read_bytes())
        same = record["complete"] is True and record["fingerprint"] == fingerprint(arguments, parameters)
    except (OSError, ValueError, KeyError, TypeError):
        return False
    return same and all((arguments.output / name).exists() for name in needed)


def _state(path: Path) -> list[object]:
    files = [path]
    if path.is_dir():  # which may also be the folder for the results
        files = [path / name for name in sorted(os.listdir(path)) if name not in RESULTS]
    states = [(file.name, (status := file.stat()).st_size, status.st_mtime_ns) for file in files if file.is_file()]
    return [os.path.realpath(path), *states]
