"""Reading back what `hetu init` wrote."""

import re

import yaml


def proposed(text):
    """The settings that stand in comments."""
    return yaml.safe_load("\n".join(re.findall(r"(?m)^# ([a-z_]+: .*)", text))) or {}
