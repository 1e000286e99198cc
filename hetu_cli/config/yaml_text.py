"""YAML read as text, lists and mappings.

Scalars stay text, so that `NO`, `010` and `1e-3` mean what the field they fill makes of them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from hetu_cli.errors import ConfigError, quoted

MAX_BYTES = 2**20
MAX_DEPTH = 20

Key = tuple[str | int, ...]

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_STANDARD_TAGS = [f"tag:yaml.org,2002:{tag}" for tag in "str int float bool map seq".split()]
_QUOTE_IT = 'Put the value in quotes if it starts with ! & * [ { ` or a quote, or holds ": ".'


@dataclass
class Tree:
    """A config's values, and where each key was given."""

    values: Any
    origins: dict[Key, str] = field(default_factory=dict)

    def where(self, *key: str | int) -> str:
        """`trimming.threshold (line 7)`."""
        name = ".".join(part for part in key if isinstance(part, str)) or "the config"
        name = name if len(name) <= 80 else name[:80] + "..."
        for length in range(len(key), 0, -1):
            if key[:length] in self.origins:
                return f"{name} ({self.origins[key[:length]]})"
        return name


def too_large() -> ConfigError:
    return ConfigError(
        "the config is over the limit of 1 MB, with its aliases expanded.\n"
        "Check that this is the config and not the data file, or shorten it."
    )


def too_deep() -> ConfigError:
    return ConfigError(f"the config is nested over {MAX_DEPTH} deep, the limit.\nFlatten it.")


def parse_yaml(text: str) -> Tree:
    try:
        return _Builder(yaml.parse(text, Loader=_LOADER)).document()
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in str(error.problem):  # the parser's own limit, met while looking ahead
            raise too_deep() from None
        marks = [mark for mark in (error.problem_mark, error.context_mark) if mark is not None]
        lines = text.splitlines()
        near = [mark.line for mark in marks if mark.line < len(lines)][:1]
        shown = "".join(f"\n  {lines[line].strip()[:72]}" for line in near)
        advice = f"Check the indentation, brackets and the space after each colon. {_QUOTE_IT}"
        if any(lines[line].lstrip(" ").startswith("\t") for line in near):
            advice = "Indent with spaces: YAML does not allow a tab there."
        elif "escape" in f"{error.problem} {error.context}" or "hex" in str(error.problem):
            advice = "Use single quotes, or forward slashes, for a path with backslashes."
        line = f" at line {near[0] + 1}" if near else ""
        raise ConfigError(
            f"the config is not valid YAML{line}: {error.problem}.{shown}\n{advice}"
        ) from None
    except (yaml.YAMLError, UnicodeError):
        raise ConfigError(
            "the config holds characters that YAML does not allow.\nSave it as plain UTF-8 text."
        ) from None


@dataclass(frozen=True)
class _Node:
    value: Any
    size: int  # in characters, with aliases expanded
    height: int


class _Builder:
    """Builds values from the parser's events. An alias is counted, and never expanded."""

    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.anchors: dict[str, _Node] = {}
        self.origins: dict[Key, str] = {}
        self.brackets = 0  # how many [ and { are open

    def document(self) -> Tree:
        documents = [
            self.node(next(self.events), ()).value
            for event in self.events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
        documents = [document for document in documents if document != ""]
        if len(documents) > 1:
            raise ConfigError("the config holds several YAML documents.\nRemove the --- line.")
        return Tree(documents[0] if documents else None, self.origins)

    def node(self, event: Any, key: Key) -> _Node:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                problem = f"line {line} of the config uses the undefined alias *{event.anchor}"
                raise ConfigError(f"{problem}.\n{_QUOTE_IT}")
            node = self.anchors[event.anchor]
        elif event.tag is not None and event.tag not in _STANDARD_TAGS:
            problem = f"line {line} of the config starts a value with !, which YAML reads as a tag"
            raise ConfigError(f"{problem}.\nTags are not allowed. {_QUOTE_IT}")
        elif isinstance(event, yaml.ScalarEvent):
            if (
                self.brackets
                and not event.style
                and event.value.count("(") > event.value.count(")")
            ):
                raise ConfigError(
                    f"line {line} of the config: inside [ ] or {{ }}, a comma ends the value "
                    f"{quoted(event.value)}.\nPut the whole expression in quotes."
                )
            node = _Node(event.value, len(event.value) + 1, 0)
        elif len(key) >= MAX_DEPTH:
            raise too_deep()
        else:
            self.brackets += bool(event.flow_style)
            is_list = isinstance(event, yaml.SequenceStartEvent)
            node = self.sequence(key) if is_list else self.mapping(key)
            self.brackets -= bool(event.flow_style)
        if len(key) + node.height > MAX_DEPTH:
            raise too_deep()
        if node.size > MAX_BYTES:
            raise too_large()
        if event.anchor is not None:
            self.anchors[event.anchor] = node
        return node

    def sequence(self, key: Key) -> _Node:
        items: list[Any] = []
        size = height = 0
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            self.origins[(*key, len(items))] = f"line {event.start_mark.line + 1}"
            item = self.node(event, (*key, len(items)))
            items.append(item.value)
            size, height = size + item.size, max(height, item.height)
        return _Node(items, size + 1, height + 1)

    def mapping(self, key: Key) -> _Node:
        items: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        size = height = 0
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            name, line = self.node(event, (*key, 0)).value, f"line {event.start_mark.line + 1}"
            if not isinstance(name, str):
                raise ConfigError(f"{line} of the config has a key that is not text.\n{_QUOTE_IT}")
            if name in items:
                raise ConfigError(
                    f"the key {quoted(name)} is given twice, at {self.origins[(*key, name)]} and "
                    f"{line}.\nKeep one of them."
                )
            self.origins[(*key, name)] = line
            event = next(self.events)
            item = self.node(event, (*key, name))
            size, height = size + len(name) + item.size, max(height, item.height)
            if size > MAX_BYTES:
                raise too_large()
            parents = item.value if isinstance(item.value, list) else [item.value]
            if name == "<<" and all(isinstance(parent, dict) for parent in parents):
                for parent in parents:
                    inherited = parent | inherited
            else:
                unquoted = isinstance(event, yaml.ScalarEvent) and not event.style
                items[name] = None if unquoted and item.value in _NULLS else item.value
        return _Node(inherited | items, size + 1, height + 1)
