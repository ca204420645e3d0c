"""Two network namespaces, joined by a link that loses packets. Nothing of it touches the machine's own network.

Not every kernel has netem, so the link is two TUN devices, with a thread that carries the packets between them.
"""

import fcntl
import os
import random
import select
import shutil
import struct
import subprocess
import threading
from collections import Counter

_SET_INTERFACE, _BARE_IP_PACKETS = 0x400454CA, 0x1001  # TUNSETIFF; IFF_TUN and IFF_NO_PI
# With a shared memory of its own, or DDS would go round the link.
_NEW_HOST = (
    *("unshare", "--net", "--mount", "sh", "-c"),
    'mount -t tmpfs none /dev/shm && ip link set lo up && exec "$@"',
    "sh",
)


def on_a_new_host(*command):
    """The words that run the command in a network namespace of its own."""
    return [*(["unshare", "--map-root-user"] if os.geteuid() else []), *_NEW_HOST, *map(str, command)]


def obstacle():
    """Why there can be no such link here, or nothing."""
    if missing := [tool for tool in ("unshare", "nsenter", "ip") if not shutil.which(tool)]:
        return f"{' and '.join(missing)} cannot be found; they come with util-linux and iproute2"
    trial = subprocess.run(on_a_new_host("ip", "tuntap", "add", "mode", "tun"), capture_output=True, text=True)
    return f"network namespaces cannot be made here: {trial.stderr.strip()}" if trial.returncode else ""


class LossyLink:
    """From this process, which runs `on_a_new_host`, to a second host. `far` goes before a command to run it there."""

    def __init__(self, loss):
        self.loss, self.cut, self.counts = loss, False, Counter()
        self._host = subprocess.Popen([*_NEW_HOST, "cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self._host.stdin.write(b"\n")
        assert self._host.stdout.readline(), "the second host did not start"
        self.far = ["nsenter", f"--target={self._host.pid}", "--net", "--mount", f"--wd={os.getcwd()}"]
        self._ends = _device("near"), _device("far")
        _ip([], f"link set far netns {self._host.pid}")
        for host, name, address in (([], "near", "10.0.0.1"), (self.far, "far", "10.0.0.2")):
            _ip(host, f"address add {address}/24 dev {name}")
            _ip(host, f"link set {name} multicast on up")
            _ip(host, f"route add default dev {name}")
        threading.Thread(target=self._carry, daemon=True).start()

    def close(self):
        self._host.communicate()

    def _carry(self):
        chance, (near, far) = random.Random(0), self._ends
        while True:
            for end in select.select(self._ends, [], [])[0]:
                try:
                    packet = os.read(end, 2**16)
                    lost = self.cut or chance.random() < self.loss
                    self.counts.update({"packets": 1, "lost": lost, "bytes": len(packet), "DDS": b"RTPS" in packet})
                    if not lost:
                        os.write(far if end == near else near, packet)
                except OSError:  # the second host is gone
                    return


def _device(name):
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, _SET_INTERFACE, struct.pack("16sH22x", name.encode(), _BARE_IP_PACKETS))
    return device


def _ip(host, words):
    subprocess.run([*host, "ip", *words.split()], check=True)
