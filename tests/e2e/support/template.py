"""The SAM template as plain data. Tags such as `!Ref` are dropped."""

import re

import yaml

from .processes import ROOT

TEMPLATE = yaml.load((ROOT / "template.yaml").read_text(), yaml.BaseLoader)
GATEWAY = TEMPLATE["Resources"]["Api"]["Properties"]


def takes(parameter, value):
    return re.fullmatch(TEMPLATE["Parameters"][parameter]["AllowedPattern"], value) is not None


def resources_of(kind, template=TEMPLATE):
    return {name: resource for name, resource in template["Resources"].items() if resource["Type"] == kind}
