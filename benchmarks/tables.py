"""The time and the memory for reading a detections file, as it grows tenfold and tenfold again.

scripts/benchmark tables
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

BOXES, USUAL_FRAMES = 10, 6000  # ten minutes at 10 Hz
# In a process of its own, whose peak memory is then the reader's. Processor time does not count other programs' load.
READ = """import re, sys, time; from pathlib import Path; from trackers_ros.io.detections_file import DetectionsFile
start = time.process_time(); count = sum(len(found) for _, found in DetectionsFile(Path(sys.argv[1])).frames())
print(count, time.process_time() - start, re.search(r"VmHWM:\\s+(\\d+)", Path("/proc/self/status").read_text())[1])"""


def write(path, frames):
    random = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("frame,class,score,left,top,right,bottom\n")
        for frame in frames:
            for score, x, y in random.uniform(size=(BOXES, 3)) * (1, 1200, 300):
                file.write(f"{frame},car,{score:.3f},{x:.2f},{y:.2f},{x + 40:.2f},{y + 30:.2f}\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        table = Path(scratch, "boxes.csv")
        for factor, order in ((1, 1), (10, 1), (100, 1), (10, -1)):
            write(table, range(factor * USUAL_FRAMES)[::order])
            printed = subprocess.run([sys.executable, "-c", READ, table], capture_output=True, text=True, check=True)
            count, seconds, kilobytes = map(float, printed.stdout.split())
            print(
                f"{count:9,.0f} boxes {'in order' if order > 0 else 'reversed'}, {table.stat().st_size / 1e6:4.0f} MB: "
                f"{seconds:5.2f} s, peak {kilobytes / 1024:.0f} MB"
            )
