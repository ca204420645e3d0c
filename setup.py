"""For pip, which installs the core and `trackers-ros` without ROS. colcon uses CMakeLists.txt."""

import configparser
import shutil

from setuptools import find_packages, setup

DEFINITIONS = "trackers_ros.messages.definitions"  # for the bags that we write
configuration = configparser.ConfigParser()
configuration.read("setup.cfg")
# The kernel is compiled on first use. A machine without a compiler gets one as a wheel.
needed = configuration["options"]["install_requires"].split() + ([] if shutil.which("c++") else ["ziglang"])

# Not in setup.cfg: the message generator reads that too, and would install these a second time.
setup(
    packages=find_packages(include=["trackers_ros", "trackers_ros.*"]) + [DEFINITIONS],
    package_dir={DEFINITIONS: "msg"},
    install_requires=needed,
    package_data={
        "trackers_ros": ["py.typed", "*/*.hpp"],
        "trackers_ros.simulation": ["scenes/*.yaml"],
        DEFINITIONS: ["*.msg"],
    },
    entry_points={"console_scripts": ["trackers-ros = trackers_ros.cli.main:main"]},
)
