"""Leave one clip out: each is tracked with the constants that score best on all the others.

`accuracy --held-out` runs this. Only the constants that move the scores most are chosen anew, each on its own. The
others, and the model itself, were chosen on all clips, so even these figures flatter.
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks.clips import track_all
from benchmarks.score import score

CHOICES = {
    "CLASS_SCALES": [f'CLASS_SCALES["car"] = {value}' for value in (0.04, 0.12)],
    "GROUND_OFFSET": [f"GROUND_OFFSET = {value}" for value in (0.0025, 0.0065)],
    "EDGE_SHARES": [f"EDGE_SHARES = EDGE_SHARES * {value}" for value in (0.7, 1.4)],
    "CAR": [f"CAR = replace(CAR, acceleration_noise={value})" for value in (0.6, 1.6)],
    "confirmed": [
        f"VEHICLES, PEOPLE = (replace(each, confirmed=each.confirmed + {value}) for each in (VEHICLES, PEOPLE))"
        for value in (-0.08, 0.08)
    ],
}
"""For each, the statements that give it a lower and a higher value than today's."""
ERRORS = ("position_error_mean_percent", "velocity_error_mean", "moving_velocity_error_mean")


def program(statements):
    """`trackers-ros` with other constants."""
    lines = [
        "import dataclasses, sys",
        "from trackers_ros.tracking import config",
        "config.replace = dataclasses.replace",
        *(f"exec({each!r}, vars(config))" for each in statements),
        "from trackers_ros.cli.main import main",
        "sys.exit(main())",
    ]
    return sys.executable, "-c", "\n".join(lines)


def loss(results, clip):
    """The sum of the errors' logarithms, so that a tenth less of any counts alike."""
    figures = score(results / clip.parent.name, [clip])
    shortfalls = [100 - value for name, value in figures.items() if name.startswith("hota")]
    return np.log(shortfalls + [figures[name] for name in ERRORS if name in figures]).sum()


def run(clips, results, model, options, statements):
    for folder in dict.fromkeys(clip.parent for clip in clips):
        chosen = [clip for clip in clips if clip.parent == folder]
        track_all(chosen, results / folder.name, model, options, program(statements))


def track_held_out(clips, today, results, model, options):
    """`today` has the results with today's constants, in a folder for each set. `results` gets the new ones so."""
    losses = {"": np.array([loss(today, clip) for clip in clips])}
    for number, statement in enumerate(each for pair in CHOICES.values() for each in pair):
        run(clips, trial := Path(results, "trials", str(number)), model, options, [statement])
        losses[statement] = np.array([loss(trial, clip) for clip in clips])
    for index, clip in enumerate(clips):
        others = {statement: np.delete(each, index).sum() for statement, each in losses.items()}
        chosen = [best for pair in CHOICES.values() if (best := min(["", *pair], key=others.get))]
        print(f"{clip.parent.name}/{clip.name}: {chosen}", flush=True)
        run([clip], results, model, options, chosen)
