"""The peers behind one interface, with their defaults at our frame rate. Each is imported only when it is opened.

As a program it is what a user would write without us: the same frames and model, then the peer, then a table.

python peers.py PEER FRAMES MODEL THREADS TABLE [VIDEO]
"""

import sys
from datetime import datetime, timedelta
from pathlib import Path

import cv2
import numpy as np

RATE = 10


def roboflow(name):
    import supervision
    import trackers

    tracker = getattr(trackers, name)(frame_rate=RATE)

    def step(found, image=None):
        given = supervision.Detections(found.boxes, confidence=found.scores, class_id=found.classes)
        result = tracker.update(given) if image is None or name != "BoTSORTTracker" else tracker.update(given, image)
        return (
            [pair for pair in zip(result.tracker_id, result.xyxy, strict=True) if pair[0] >= 0] if len(result) else []
        )

    return step


def norfair():
    from norfair import Detection, Tracker

    tracker = Tracker("iou", 0.7, hit_counter_max=RATE)

    def step(found, _=None):
        given = [
            Detection(box.reshape(2, 2), label=int(kind)) for box, kind in zip(found.boxes, found.classes, strict=True)
        ]
        return [(each.id, each.estimate.ravel()) for each in tracker.update(given)]

    return step


def stone_soup():
    """It has no tracker of boxes ready made, so this is its usual one: Kalman filters and global nearest neighbour."""
    from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
    from stonesoup.deleter.time import UpdateTimeStepsDeleter
    from stonesoup.hypothesiser.distance import DistanceHypothesiser
    from stonesoup.initiator.simple import SimpleMeasurementInitiator
    from stonesoup.measures import Mahalanobis
    from stonesoup.models.measurement.linear import LinearGaussian
    from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
    from stonesoup.predictor.kalman import KalmanPredictor
    from stonesoup.tracker.simple import MultiTargetTracker
    from stonesoup.types.detection import Detection
    from stonesoup.types.state import GaussianState
    from stonesoup.updater.kalman import KalmanUpdater

    sensor = LinearGaussian(8, (0, 2, 4, 6), np.eye(4) * 3**2)
    predictor = KalmanPredictor(CombinedLinearGaussianTransitionModel([ConstantVelocity(50**2)] * 4))
    updater, now = KalmanUpdater(sensor), datetime(2000, 1, 1)
    tracker = MultiTargetTracker(
        SimpleMeasurementInitiator(GaussianState(np.zeros(8), np.diag([0, 100**2] * 4)), sensor),
        UpdateTimeStepsDeleter(3),
        None,
        GNNWith2DAssignment(DistanceHypothesiser(predictor, updater, Mahalanobis(), missed_distance=5)),
        updater,
    )

    def step(found, _=None):
        nonlocal now
        now += timedelta(seconds=1 / RATE)
        _, tracks = tracker.update_tracker(now, {Detection(box, now, sensor) for box in found.boxes})
        return [(track.id, np.ravel(track.state_vector[::2])) for track in tracks]

    return step


PEERS = {
    "ByteTrack": lambda: roboflow("ByteTrackTracker"),
    "BoT-SORT": lambda: roboflow("BoTSORTTracker"),
    "OC-SORT": lambda: roboflow("OCSORTTracker"),
    "Norfair": norfair,
    "Stone Soup": stone_soup,
}
"""Each makes a function from `Detections`, and perhaps their image, to a list of (id, box)."""


def main(peer, frames, model, threads, table, video=None):
    from trackers_ros.detection.models import load_detector
    from trackers_ros.parameters import Parameters

    step, writer = PEERS[peer](), None
    detect = load_detector(Parameters().updated({"detector": {"model": model, "threads": int(threads)}}).detector)
    with open(table, "w") as rows:
        for index, file in enumerate(sorted(Path(frames).iterdir())):
            image = cv2.imread(str(file))
            tracks = step(detect(image), image)
            rows.writelines(f"{index},{number},{','.join(f'{edge:.1f}' for edge in box)}\n" for number, box in tracks)
            if video:
                writer = writer or cv2.VideoWriter(video, cv2.VideoWriter.fourcc(*"mp4v"), RATE, image.shape[1::-1])
                for number, box in tracks:
                    left, top, right, bottom = map(int, box)
                    cv2.rectangle(image, (left, top), (right, bottom), (0, 255, 0), 2)
                    cv2.putText(image, str(number), (left, top), cv2.FONT_HERSHEY_SIMPLEX, 0.5, (0, 255, 0))
                writer.write(image)
    if writer:
        writer.release()


if __name__ == "__main__":
    main(*sys.argv[1:])
