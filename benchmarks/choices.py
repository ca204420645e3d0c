"""Each filter with each association rule, and the smoothers, on the clips that have poses.

scripts/benchmark choices FOLDER
"""

import sys

from benchmarks.clips import clips_in, default_model, figures

SHOWN = ("hota_car", "position_error_mean_percent", "velocity_error_mean", "heading_error_mean_degrees")


def main(folder):
    clips = [clip for clip in clips_in(folder) if (clip / "truth/poses.txt").exists()]
    runs = {
        f"{filter}, {rule}": ["--set", f"tracker.filter={filter}", "--set", f"tracker.association={rule}"]
        for filter in ("cu", "ekf", "kalman", "alpha_beta")
        for rule in ("global", "nearest", "pda")
    }
    print("| | " + " | ".join(SHOWN) + " |")
    for name, options in (runs | {"--smooth-lag 1": ["--smooth-lag", "1"], "--smooth": ["--smooth"]}).items():
        result = figures(clips, default_model(folder), options)
        print(f"| {name} | " + " | ".join(f"{result[key]:.2f}" for key in SHOWN) + " |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
