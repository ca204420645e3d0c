"""Who has asked for localhost stays on it, whichever of our DDS profiles is in use."""

import json
import os
import subprocess
import sys

import pytest

from support.files import ROOT
from support.lossy_link import obstacle, on_a_new_host
from trackers_ros.nodes.demo import profile_variable

LOOPBACK = """<transport_descriptor><transport_id>loopback</transport_id><type>UDPv4</type>
<interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList></transport_descriptor>"""


def as_on_humble(profile, folder):
    """With ROS_LOCALHOST_ONLY, Humble turns the built-in transports off, and adds one for loopback to the profile's."""
    text = profile.read_text().replace("</transport_descriptors>", f"{LOOPBACK}</transport_descriptors>")
    text = text.replace("</userTransports>", "<transport_id>loopback</transport_id></userTransports>")
    if "<useBuiltinTransports>false" not in text:
        text = text.replace("</userTransports>", "</userTransports><useBuiltinTransports>false</useBuiltinTransports>")
    (folder / profile.name).write_text(text)
    return str(folder / profile.name)


def test_no_packet_leaves_the_host(tmp_path):
    if reason := obstacle():
        pytest.skip(reason)
    usual, link = ROOT / "config" / "fastdds.xml", ROOT / "config" / "fastdds_link.xml"
    trials = [{}, {"ROS_LOCALHOST_ONLY": "1"}, {profile_variable(): as_on_humble(usual, tmp_path)}]
    if os.environ.get("ROS_DISTRO") != "humble":
        trials.append({"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"})
    if profile_variable().startswith("FASTDDS"):
        trials.append({profile_variable(): as_on_humble(link, tmp_path)})
    environment = os.environ | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "ROS_LOCALHOST_ONLY": "0",
        "ROS_STATIC_PEERS": "",
        "ROS_LOG_DIR": str(tmp_path),
        profile_variable(): str(usual),
        "PYTHONPATH": os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(ROOT / "test")])),
    }
    command = on_a_new_host(sys.executable, "-m", "support.localhost_trials", json.dumps(trials))
    done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    unasked, *asked = json.loads(done.stdout)
    assert unasked > 0 and not any(asked), asked
