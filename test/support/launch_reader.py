"""Reads the part of ROS 2's XML launch format that our files use, since `launch` is not on PyPI."""

import os
import re
import shlex
from dataclasses import dataclass
from xml.etree import ElementTree

import yaml
from ament_index_python.packages import get_package_share_directory

_INNERMOST = re.compile(r"\$\((var|env|find-pkg-share) ([^()]*)\)")


@dataclass
class Node:
    package: str
    executable: str
    parameters: dict
    arguments: list
    environment: dict


def read_launch(name, **arguments):
    return _read(f"{get_package_share_directory('trackers_ros')}/launch/{name}", arguments, {})


def _read(path, variables, environment):
    def substitute(match):
        first, *rest = shlex.split(match[2])
        if match[1] == "env":
            return os.environ.get(first, *rest)
        return variables[first] if match[1] == "var" else get_package_share_directory(first)

    def value(element, key):
        text = element.attrib[key]
        while _INNERMOST.search(text):
            text = _INNERMOST.sub(substitute, text)
        return str(eval(shlex.split(text[7:-1])[0])) if text.startswith("$(eval ") else text

    nodes = []
    for element in ElementTree.parse(path).getroot():
        if "if" in element.attrib and not {"true": True, "false": False}[value(element, "if").lower()]:
            continue
        if element.tag == "arg":
            variables.setdefault(element.get("name"), value(element, "default"))
        elif element.tag in ("let", "set_env"):
            (variables if element.tag == "let" else environment)[value(element, "name")] = value(element, "value")
        elif element.tag == "include":
            variables |= {each.get("name"): value(each, "value") for each in element}
            nodes += _read(value(element, "file"), variables, environment)
        else:
            assert element.tag == "node", f"this reader does not know <{element.tag}>"
            words, parameters = ["-r", f"__ns:=/{value(element, 'namespace').strip('/')}"], {}
            for child in element:
                if child.tag == "remap":
                    words += ["-r", f"{value(child, 'from')}:={value(child, 'to')}"]
                elif "from" in child.attrib:
                    words += ["--params-file", value(child, "from")]
                else:
                    text = value(child, "value")
                    parameters[child.get("name")] = text if child.get("type") == "str" else yaml.safe_load(text)
            nodes.append(Node(element.get("pkg"), element.get("exec"), parameters, words, dict(environment)))
    return nodes
