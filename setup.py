"""For pip, which installs the core and `trackers-ros` without ROS. colcon uses CMakeLists.txt."""

from setuptools import find_packages, setup

DEFINITIONS = "trackers_ros.messages.definitions"  # for the bags that we write

# Not in setup.cfg: the message generator reads that too, and would install these a second time.
setup(
    packages=find_packages(include=["trackers_ros", "trackers_ros.*"]) + [DEFINITIONS],
    package_dir={DEFINITIONS: "msg"},
    package_data={"trackers_ros": ["py.typed"], "trackers_ros.simulation": ["scenes/*.yaml"], DEFINITIONS: ["*.msg"]},
    entry_points={"console_scripts": ["trackers-ros = trackers_ros.cli.main:main"]},
)
