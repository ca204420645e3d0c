"""Reads the part of ROS 2's XML launch format that our files use, since `launch` is not on PyPI."""

import os
import re
import shlex
import subprocess
from dataclasses import dataclass
from xml.etree import ElementTree

import yaml
from ament_index_python.packages import get_package_share_directory

_INNERMOST = re.compile(r"\$\((var|env|find-pkg-share) ([^()]*)\)")


@dataclass
class Node:
    package: str
    executable: str
    namespace: str
    parameters: dict
    arguments: list
    environment: dict
    respawns: bool


def read_launch(name, **arguments):
    path = f"{get_package_share_directory('trackers_ros')}/launch/{name}"
    return list(_Scope(arguments, {}).nodes_in(ElementTree.parse(path).getroot()))


def launch(graph, name, host=(), **arguments):
    """Starts the file's nodes in the graph's namespace, and gives their names below it. `host` is a command prefix."""
    names = []
    for node in read_launch(name, namespace=graph.namespace, **arguments):
        names.append(f"{node.namespace}/{node.executable}".removeprefix(graph.namespace + "/"))
        graph.start(node.executable, node.parameters, node.arguments, node.environment, names[-1], host)
    return sorted(names)


@dataclass
class _Scope:
    """As in `launch`, a group has a scope of its own, and an included file has not."""

    variables: dict
    environment: dict

    def nodes_in(self, parent):
        for element in filter(self._is_chosen, parent):
            if element.tag == "arg":
                self.variables.setdefault(element.get("name"), self._value(element, "default"))
            elif element.tag in ("let", "set_env"):
                (self.variables if element.tag == "let" else self.environment).update(self._pairs([element]))
            elif element.tag == "group":
                yield from _Scope(dict(self.variables), dict(self.environment)).nodes_in(element)
            elif element.tag == "include":
                self.variables.update(self._pairs(element))
                yield from self.nodes_in(ElementTree.parse(self._value(element, "file")).getroot())
            else:
                assert element.tag == "node", f"this reader does not know <{element.tag}>"
                yield self._node(element)

    def _node(self, element):
        value, namespace = self._value, "/" + self._value(element, "namespace").strip("/")
        words, parameters = ["-r", f"__ns:={namespace}"], {}
        for child in element.iterfind("remap"):
            words += ["-r", f"{value(child, 'from')}:={value(child, 'to')}"]
        for child in element.iterfind("param"):
            if "from" in child.attrib:
                words += ["--params-file", value(child, "from")]
            else:
                text = value(child, "value")
                parameters[child.get("name")] = text if child.get("type") == "str" else yaml.safe_load(text)
        if "args" in element.attrib:
            words += ["--", *value(element, "args").split()]
        environment = self.environment | dict(self._pairs(element.iterfind("env")))
        respawns = element.get("respawn") == "true"
        return Node(element.get("pkg"), element.get("exec"), namespace, parameters, words, environment, respawns)

    def _is_chosen(self, element):
        truth = {"true": True, "false": False}
        conditions = element.attrib.keys() & {"if", "unless"}
        return all(truth[self._value(element, key).lower()] == (key == "if") for key in conditions)

    def _pairs(self, elements):
        return ((self._value(each, "name"), self._value(each, "value")) for each in elements)

    def _value(self, element, key):
        text = element.attrib[key]
        while _INNERMOST.search(text):
            text = _INNERMOST.sub(self._substitute, text)
        if text.startswith("$(command "):
            words = shlex.split(shlex.split(text[10:-1])[0])
            return subprocess.run(words, capture_output=True, text=True, check=True).stdout
        return str(eval(shlex.split(text[7:-1])[0])) if text.startswith("$(eval ") else text

    def _substitute(self, match):
        name, *default = shlex.split(match[2])
        if match[1] == "find-pkg-share":
            return get_package_share_directory(name)
        known = self.variables if match[1] == "var" else os.environ | self.environment
        return known.get(name, *default) if default else known[name]
