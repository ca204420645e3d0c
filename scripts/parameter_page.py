"""Writes the parameter tables at the ends of the manual's pages, from the declarations."""

from pathlib import Path

from trackers_ros.parameters import Parameters
from trackers_ros.parameters.declaration import Declaration, walk
from trackers_ros.parameters.owners import NODE_PARAMETERS, owned_by

DOCS = Path(__file__).resolve().parents[1] / "docs"
MARK = "<!-- Made by scripts/parameter_page.py. Change trackers_ros/parameters/settings.py instead. -->\n"


def shown(declaration: Declaration) -> str:
    default = declaration.default
    if isinstance(default, tuple):
        return f"`[{', '.join(default)}]`"
    return declaration.unset or (f"`{str(default).lower()}`" if default != "" else "")


def page(path: Path, node: str = "") -> str:
    live = node != "player_node"
    rows = [
        f"| `{name}` | {shown(each)} | {each.allowed} | {'yes' * (each.live and live)} | {each.meaning} |\n"
        for name, each, _ in walk(Parameters())
        if not node or owned_by(node, name)
    ]
    head = "\n| Parameter | Default | Allowed | Live | Meaning |\n|---|---|---|---|---|\n"
    return path.read_text().partition(MARK)[0] + MARK + head + "".join(rows)


def pages() -> dict[Path, str]:
    nodes = {DOCS / "parameters.md": ""} | {DOCS / "nodes" / f"{node}.md": node for node in NODE_PARAMETERS}
    return {path: page(path, node) for path, node in nodes.items()}


if __name__ == "__main__":
    for file, text in pages().items():
        file.write_text(text)
