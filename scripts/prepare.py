"""Makes the environment that `scripts/activate` enters: Python packages, ROS 2, and our messages.

It runs on the machine's own Python, and so uses the standard library alone.
"""

import configparser
import fcntl
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
REQUIREMENTS = ROOT / "scripts" / "requirements"
# A distribution brings these from apt, and its cv_bridge is built against exactly those.
FROM_DISTRIBUTION = {"numpy": "numpy", "scipy": "scipy", "opencv-python-headless": "cv2"}


class StepError(Exception):
    pass


def say(text: str) -> None:
    print(f"trackers_ros set-up: {text}", file=sys.stderr, flush=True)


def has_compiler() -> bool:
    return bool(shutil.which((os.environ.get("CXX") or "c++").split()[0]))


class Workspace:
    def __init__(self, place: Path, purpose: str, signature: str) -> None:
        self.place, self.purpose, self._signature = place, purpose, signature
        self.venv, self.log = place / "venv", place / "set-up.log"
        self.python = self.venv / "bin" / "python"
        self.with_ros = purpose in ("run", "test")
        self.sourced = self.with_ros and bool(os.environ.get("ROS_DISTRO"))
        self.on_system = self.sourced or purpose == "system"
        self.paths: dict[str, list[Path]] = {"PATH": [self.venv / "bin"], "PYTHONPATH": [place / "source"]}
        self.defaults: dict[str, str] = {}

    def prepare(self) -> None:
        self._make_venv()
        self._link_source()
        wheels = self.with_ros and not self.sourced
        obstacle = self._missing_tools() if wheels or self.sourced else ""
        if wheels and not obstacle:
            obstacle = self._install_ros()
        say("installing the Python packages")
        self._pip(*self._packages(with_wheels=wheels and not obstacle))
        if self.purpose == "benchmark":  # its pin on NumPy 1 is needless, and the other peers need NumPy 2
            self._pip("--no-deps", "norfair==2.3.0")
        if (wheels or self.sourced) and not obstacle:
            self._build()
        if obstacle:
            self.defaults["TRACKERS_ROS_WITHOUT_ROS"] = f"{obstacle}; to try again, delete {self.place}"
            say(f"ROS 2 cannot be had here: {obstacle}. `track` works without it; the nodes and the demo do not.")
        self._write_environment()

    def _run(self, *command: object) -> str:
        environment = os.environ | {
            name: os.pathsep.join([*map(str, folders), *filter(None, [os.environ.get(name)])])
            for name, folders in self.paths.items()
        }
        environment.pop("_ROS_WHEELS_BOOTSTRAP_COMPLETE", None)
        words = [str(word) for word in command]
        done = subprocess.run(words, env=environment, cwd=self.place, capture_output=True, text=True)
        with self.log.open("a") as log:
            log.write(f"$ {shlex.join(words)}\n{done.stdout}{done.stderr}\n")
        if done.returncode:
            raise StepError("\n".join((done.stdout + done.stderr).strip().splitlines()[-15:]))
        return done.stdout.strip()

    def _ask(self, module: str, expression: str) -> str:
        return self._run(self.python, "-c", f"import {module}; print({expression})")

    def _pip(self, *arguments: object) -> None:
        self._run(self.python, "-m", "pip", "install", "--prefer-binary", *arguments)

    def _make_venv(self) -> None:
        made = self.place / "venv-made-in"  # an environment holds its own path, and cannot be moved
        if made.exists() and made.read_text() == str(ROOT) and self.python.exists():
            return
        say(f"making an environment in {self.place}; the first time takes a few minutes")
        for folder in (self.venv, self.place / "install"):
            shutil.rmtree(folder, ignore_errors=True)
        python = "/usr/bin/python3" if self.purpose == "system" else sys.executable
        self._run(python, "-m", "venv", *["--system-site-packages"] * self.on_system, self.venv)
        made.write_text(str(ROOT))

    def _link_source(self) -> None:
        link = self.place / "source" / "trackers_ros"
        link.parent.mkdir(exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(ROOT / "trackers_ros")
        command = self.venv / "bin" / "trackers-ros"
        command.write_text((ROOT / "scripts" / "entry_point.in").read_text().replace("@module@", "cli.main"))
        command.chmod(0o755)

    def _missing_tools(self) -> str:
        if not shutil.which("cmake") or not (shutil.which("make") or shutil.which("ninja")):
            return "CMake, or the make that it needs, is not installed"
        return "" if has_compiler() else "no C++ compiler is installed"

    def _install_ros(self) -> str:
        say("installing ROS 2")
        try:
            self._pip("-r", REQUIREMENTS / "ros.txt")
        except StepError:
            return f"no distribution is sourced, and its wheels do not install (see {self.log})"
        # The wheels' CMake files name two include folders of the machine that built them.
        folders = {
            r"/[^\";\s]*/cp3\d+-cp3\d+/[^\";\s]*numpy/_?core/include": self._ask("numpy", "numpy.get_include()"),
            r"/[^\";\s]*/cp3\d+-cp3\d+/include/python3\.\d+": self._ask("sysconfig", "sysconfig.get_path('include')"),
        }
        for file in (self.venv / "share").rglob("*.cmake"):
            text = original = file.read_text()
            for pattern, folder in folders.items():
                text = re.sub(pattern, folder, text)
            if text != original:
                file.write_text(text)
        self.paths |= {"AMENT_PREFIX_PATH": [self.venv], "CMAKE_PREFIX_PATH": [self.venv]}
        self.defaults["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        return ""

    def _packages(self, with_wheels: bool) -> list[object]:
        configuration = configparser.ConfigParser()
        configuration.read(ROOT / "setup.cfg")
        packages: list[object] = ["pybind11>=2.12", *([] if has_compiler() else ["ziglang"])]  # a compiler as a wheel
        for requirement in configuration["options"]["install_requires"].strip().splitlines():
            name = re.split("[<>=;]", requirement)[0]
            if self.on_system and name in FROM_DISTRIBUTION:
                try:
                    version = self._ask(FROM_DISTRIBUTION[name], f"{FROM_DISTRIBUTION[name]}.__version__")
                    # Its minor version, not its patch: onnxruntime needs 1.21.6, and Ubuntu 22.04 has 1.21.5.
                    packages += [f"numpy~={version}"] * (name == "numpy")
                    continue
                except StepError:
                    pass
            if not (self.purpose == "benchmark" and name.startswith("opencv")):  # the peers bring their own
                packages.append(requirement)
        if self.purpose != "run" and platform.machine() == "x86_64":  # elsewhere it has no wheel
            packages += configuration["options.extras_require"]["graph_cut"].split()
        files = ["ros"] * with_wheels + [self.purpose] * (self.purpose != "run")
        return packages + [word for name in files for word in ("-r", REQUIREMENTS / f"{name}.txt")]

    def _build(self) -> None:
        install = self.place / "install"
        if not (stamp := install / "built").exists() or stamp.read_text() != self._signature:
            self._compile(self.place / "build", install)
            stamp.write_text(self._signature)
        self._enter(install)

    def _compile(self, build: Path, install: Path) -> None:
        say("building the messages")
        for folder in (build, install):  # or a message that was removed would live on
            shutil.rmtree(folder, ignore_errors=True)
        options = {
            "CMAKE_INSTALL_PREFIX": install,
            "AMENT_CMAKE_SYMLINK_INSTALL": 1,
            "BUILD_TESTING": 0,
            "BUILD_CORE": 0,
            "Python3_EXECUTABLE": self.python,
        }
        generator = [] if shutil.which("make") else ["-GNinja"]
        self._run("cmake", "-S", ROOT, "-B", build, *generator, *(f"-D{key}={value}" for key, value in options.items()))
        self._run("cmake", "--build", build, "--parallel", os.cpu_count() or 1, "--target", "install")

    def _enter(self, install: Path) -> None:
        self.paths["PATH"].append(install / "lib" / "trackers_ros")
        self.paths["PYTHONPATH"].append(next(install.glob("**/trackers_ros/msg/__init__.py")).parents[2])
        self.paths["LD_LIBRARY_PATH"] = [install / "lib"]
        for name in ("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH"):
            self.paths.setdefault(name, []).insert(0, install)
        prefix = "FASTRTPS" if os.environ.get("ROS_DISTRO") in ("humble", "iron", "jazzy") else "FASTDDS"
        self.defaults[f"{prefix}_DEFAULT_PROFILES_FILE"] = str(ROOT / "config" / "fastdds.xml")

    def _write_environment(self) -> None:
        lines = ["unset _ROS_WHEELS_BOOTSTRAP_COMPLETE", f"export VIRTUAL_ENV={shlex.quote(str(self.venv))}"]
        for name, folders in self.paths.items():
            lines.append(f'export {name}={shlex.quote(os.pathsep.join(map(str, folders)))}"${{{name}:+:${name}}}"')
        lines += [f'[ -n "${{{key}:-}}" ] || export {key}={shlex.quote(text)}' for key, text in self.defaults.items()]
        (self.place / "environment.sh").write_text("\n".join(lines) + "\n")


def main(place: Path, purpose: str, signature: str) -> int:
    if sys.version_info < (3, 10):  # noqa: UP036 (this is what tells the user)
        say("Python 3.10 or later is needed")
        return 1
    place.mkdir(parents=True, exist_ok=True)
    ready = place / f"ready-{purpose}"
    with (place / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if ready.exists() and ready.read_text() == signature:
            return 0  # another shell did it while we waited
        for stamp in place.glob("ready-*"):
            stamp.unlink()
        workspace = Workspace(place, purpose, signature)
        try:
            workspace.prepare()
        except StepError as error:
            say(f"a step failed; all of it is in {workspace.log}\n{error}")
            return 1
        for served in {purpose, "run"}:
            (place / f"ready-{served}").write_text(signature)
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main(Path(sys.argv[1]), sys.argv[2], sys.argv[3]))
    except KeyboardInterrupt:
        say("interrupted; the next run goes on with it")
        sys.exit(130)
