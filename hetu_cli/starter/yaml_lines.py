"""The pieces of a config's text."""

import json
import re
import textwrap

from hetu_cli.report.text.numbers import printable

_SPECIAL = {"null", "true", "false", "yes", "no", "on", "off"}


def comment(text: str, indent: str = "") -> list[str]:
    return [f"{indent}# {line}" for line in textwrap.wrap(printable(text), 78)]


def one_or_list(items: list[object]) -> str:
    return inline(items if len(items) > 1 else items[0])


def inline(value: object) -> str:
    """On one line, quoted wherever any YAML reader could take it for something else."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{inline(k)}: {inline(item)}" for k, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    if not isinstance(value, str):
        return str(value)
    is_plain = re.fullmatch(r"(/|\.?[^\W\d])[\w./-]*", value)
    if is_plain and value.lower() not in {*_SPECIAL, ".inf", ".nan"}:
        return value
    return json.dumps(value, ensure_ascii=not value.isprintable())
