"""Run `on_a_new_host`. It starts a node with each of the environments, given as JSON, and prints the DDS packets
that left the host."""

import json
import os
import subprocess
import sys

from support.lossy_link import LossyLink

# A node as ours are started, which ends once DDS has announced it several times.
NODE = """import signal, sys
from trackers_ros.nodes.managed import ManagedNode
from trackers_ros.nodes.running import run

class Brief(ManagedNode):
    def __init__(self, **options):
        super().__init__("collision_node", **options)

    def activate(self):
        self.every(0.6, lambda: signal.raise_signal(signal.SIGTERM))

sys.exit(run(Brief))"""

link, counts = LossyLink(0), []
for variables in json.loads(sys.argv[1]):
    before = link.counts["DDS"]
    subprocess.run([sys.executable, "-c", NODE], env=os.environ | variables, check=True)
    counts.append(link.counts["DDS"] - before)
link.close()
print(counts)
