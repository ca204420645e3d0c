"""Real crashes and harmless drives, with default parameters and no calibration: when is each warned of?

    scripts/benchmark crashes FOLDER [OPTIONS OF TRACK]

FOLDER holds the videos and `truth.csv`, with the columns `name`, `kind` and `impact`. No score can tell whether the
right road user was warned of, so `crashes.png` shows each first warning, and its track's box at the impact.
"""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np

from benchmarks.clips import default_model
from trackers_ros.io import read_frames

WINDOW, TOO_EARLY = 2.5, 4.0  # s before the impact: in which a warning counts, and from which on it is a false one


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def picture(video, results, warning, impact):
    times, tiles = [float(warning["time"]), impact - 0.1], []
    boxes = {int(row["frame"]): row for row in rows(results / "tracks.csv") if row["id"] == warning["id"]}
    for index, frame in enumerate(read_frames(video)):
        if times and frame.time >= times[0] - 1e-3:
            times.pop(0)
            scale, tile = np.divide((400, 225), frame.image.shape[1::-1]), cv2.resize(frame.image, (400, 225))
            if box := boxes.get(index):
                corners = np.reshape([float(box[edge]) for edge in ("left", "top", "right", "bottom")], (2, 2)) * scale
                cv2.rectangle(tile, *corners.astype(int).tolist(), (0, 0, 255), 2)
            tiles.append(
                cv2.putText(tile, f"{video.stem} {frame.time - impact:+.1f} s", (5, 18), 0, 0.6, (0, 255, 255))
            )
    return np.hstack((tiles * 2)[:2])


def main(folder, *options):
    folder, leads, pictures, warned, cautioned = Path(folder), [], [], [], []
    with tempfile.TemporaryDirectory() as temporary:
        words = [*sorted(folder.glob("*.mp4")), "--set", f"detector.model={default_model(folder)}", *options]
        subprocess.run(["trackers-ros", "track", *words, "--no-video", "--output", temporary], check=True)
        print("| Crash | What happens | Warned, s before |")
        for clip in rows(folder / "truth.csv"):
            results = Path(temporary) / clip["name"]
            alarms = [row for row in rows(results / "collisions.csv") if row["level"] != "none"]
            warnings = [row for row in alarms if row["level"] == "warning"]
            if clip["kind"] != "crash":
                warned, cautioned = warned + [clip["name"]] * bool(warnings), cautioned + [clip["name"]] * bool(alarms)
                continue
            impact = float(clip["impact"])
            ahead = [(round(impact - float(row["time"]), 2), row) for row in warnings]
            warned += [clip["name"]] * any(lead > TOO_EARLY for lead, _ in ahead)
            lead, first = next((pair for pair in ahead if 0 <= pair[0] <= WINDOW), (0, None))
            leads.append(lead)
            print(f"| {clip['name']} | {clip.get('what', '')} | {f'{lead:.1f}' if first else 'not'} |")
            pictures += [picture(folder / f"{clip['name']}.mp4", results, first, impact)] if first else []
    print(
        f"Of {len(leads)}: {sum(t >= 0.5 for t in leads)} half a second before, {sum(t >= 1 for t in leads)} a second"
    )
    print(f"False warnings: {warned}. Harmless drives with a caution: {cautioned}")
    if pictures:
        pictures += [pictures[0] * 0] * (len(pictures) % 2)
        cv2.imwrite(
            "crashes.png", np.vstack([np.hstack(pair) for pair in zip(pictures[::2], pictures[1::2], strict=True)])
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
