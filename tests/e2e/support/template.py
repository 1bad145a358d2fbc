"""The SAM template as plain data."""

import re

import yaml

from .processes import ROOT


class Loader(yaml.CSafeLoader):
    """Reads a tag such as `!Ref` as its long form."""

    def construct_call(self, name, node):
        if isinstance(node, yaml.SequenceNode):
            argument = self.construct_sequence(node, deep=True)
        else:
            argument = node.value.split(".", 1) if name == "GetAtt" else node.value
        return {name if name in ("Ref", "Condition") else f"Fn::{name}": argument}


Loader.add_multi_constructor("!", Loader.construct_call)


def load(path):
    return yaml.load(path.read_text(), Loader)


TEMPLATE = load(ROOT / "template.yaml")
GATEWAY = TEMPLATE["Resources"]["Api"]["Properties"]


def takes(parameter, value):
    return re.fullmatch(TEMPLATE["Parameters"][parameter]["AllowedPattern"], value) is not None


def resources_of(kind, template=TEMPLATE):
    return {name: resource for name, resource in template["Resources"].items() if resource["Type"] == kind}
