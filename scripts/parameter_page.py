"""Writes docs/parameters.md from the declarations: `python scripts/parameter_page.py > docs/parameters.md`."""

from trackers_ros.parameters import Parameters
from trackers_ros.parameters.declaration import Declaration, walk

print("""\
# Parameters

<!-- Made by scripts/parameter_page.py. Change trackers_ros/parameters/settings.py instead. -->

The same names serve the nodes, `--config FILE` and `--set NAME=VALUE`. A file is in ROS 2's layout, as
`config/dashcam.yaml` is; for `--config` it may also be plain. An unknown name or a value out of range is
refused. A `mount` parameter that is set overrides the camera file's.

| Parameter | Default | Allowed | Meaning |
|---|---|---|---|""")


def shown(declaration: Declaration) -> str:
    default = declaration.default
    if isinstance(default, tuple):
        return f"`[{', '.join(default)}]`"
    return declaration.unset or (f"`{str(default).lower()}`" if default != "" else "")


for name, declaration, _ in walk(Parameters()):
    print(f"| `{name}` | {shown(declaration)} | {declaration.allowed} | {declaration.meaning} |")
