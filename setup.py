"""For pip, which installs the core and `trackers-ros` without ROS. colcon uses CMakeLists.txt."""

import runpy
import sys
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

DEFINITIONS = "trackers_ros.messages.definitions"  # for the bags that we write
core = runpy.run_path("cpp/build.py")


class BuildCore(build_ext):
    def build_extension(self, extension: Extension) -> None:
        try:
            core["build"](Path(self.get_ext_fullpath(extension.name)).parent)
        except core["BuildError"] as error:
            sys.exit(str(error))


# Not in setup.cfg: the message generator reads that too, and would install these a second time.
setup(
    packages=find_packages(include=["trackers_ros", "trackers_ros.*"]) + [DEFINITIONS],
    package_dir={DEFINITIONS: "msg"},
    ext_modules=[Extension("trackers_ros._core", ["cpp/module.cpp"])],
    cmdclass={"build_ext": BuildCore},
    setup_requires=[] if core["system_compiler"]() else ["ziglang"],  # a compiler as a wheel, for the build alone
    package_data={
        "trackers_ros": ["py.typed", "_core.pyi"],
        "trackers_ros.simulation": ["scenes/*.yaml"],
        DEFINITIONS: ["*.msg"],
    },
    entry_points={"console_scripts": ["trackers-ros = trackers_ros.cli.main:main"]},
)
