"""Reading a config from a file or a mapping, applying flags to it, and validating it."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from hetu_cli.config.data import Data
from hetu_cli.config.fields import Section
from hetu_cli.config.schema import Analysis, Output
from hetu_cli.config.study import Study, parse_study
from hetu_cli.config.yaml_text import MAX_BYTES, MAX_DEPTH, Tree, parse_yaml, too_deep, too_large
from hetu_cli.decoding import decode
from hetu_cli.errors import ConfigError, quoted

Source = str | os.PathLike[str] | Mapping[str, Any]
Model = TypeVar("Model", bound=Section)

# Sections that a lone value can stand for, with the key it fills.
_SHORTHANDS = {"data": "path", "treatment": "column", "propensity": "formula", "stratum": "column"}
# Under these, the user chooses the keys, and a key may hold dots.
_NAMED_BY_USER = ("by_stratum", "derive", "groups", "na_values", "date_format")
_FROM_FLAG = "--set"


@dataclass(frozen=True)
class Loaded:
    """A config's values before validation, and the folder that its paths start from."""

    tree: Tree
    folder: Path

    def path(self, text: str, *key: str) -> Path:
        """A path in the config is relative to the config; one in a flag, to the current folder."""
        if "\0" in text:
            raise ConfigError(f"{self.tree.where(*key)} holds a null character.\nRetype the path.")
        flagged = self.tree.where(*key).endswith(f"({_FROM_FLAG})")
        path = Path(os.path.expanduser(text))
        return path if flagged else self.folder / path

    def outputs(self, output: Output) -> dict[str, Path]:
        given = output.model_dump(by_alias=True, exclude_none=True)
        return {
            kind: Path(text) if text == "-" else self.path(text, "output", kind)
            for kind, text in given.items()
        }


def load_analysis(
    source: Source, settings: Sequence[str] = (), data: Path | None = None, has_frame: bool = False
) -> Study:
    """The study that a config describes, with `--set` and `--data` applied."""
    loaded = load(source, settings)
    if "tests" in loaded.tree.values and "strata" in loaded.tree.values:
        raise ConfigError("this is a simulation config.\nRun it with hetu simulate.")
    if data is not None:
        _assign(loaded.tree, ["data", "path"], str(data))
    config = validate(Analysis, loaded.tree)
    path = None
    if not has_frame:
        if config.data.path is None:
            raise ConfigError('the config has no "data".\nAdd data: FILE to it, or pass --data.')
        path = loaded.path(config.data.path, "data", "path")
    return parse_study(config, loaded.tree, path, loaded.outputs(config.output))


def load_data_options(settings: Sequence[str]) -> Data:
    """The `data` section alone, from `--set` flags."""
    return validate(_Reading, load({}, settings).tree).data


class _Reading(Section):
    data: Data = Data()


def load(source: Source, settings: Sequence[str] = ()) -> Loaded:
    if isinstance(source, Mapping):
        tree, folder = Tree(_copy(source, [MAX_BYTES])), Path()
    elif isinstance(source, str | os.PathLike):
        tree, folder = parse_yaml(_read(Path(source))), Path(source).parent
    else:
        raise ConfigError("the config must be a path or a mapping.\nPass one of those.")
    if not isinstance(tree.values, dict):
        state = "is empty" if tree.values is None else "is not a list of key: value lines"
        raise ConfigError(f"the config {state}.\nhetu init DATA writes one to start from.")
    # An anchored mapping is shared, and a flag must change only the place that it names.
    tree.values = _copy(tree.values, [2 * MAX_BYTES])
    for setting in settings:
        _apply(tree, setting)
    return Loaded(tree, folder)


def validate(model: type[Model], tree: Tree) -> Model:
    try:
        return model.model_validate(tree.values)
    except ValidationError as error:
        messages = {_key(each): _explain(each, tree) for each in reversed(error.errors())}
        raise ConfigError("\n".join(list(reversed(messages.values()))[:5])) from None


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ConfigError(
            f"cannot read the config {path}: {cause}.\n"
            "Check the path. hetu init DATA writes a config to start from."
        ) from None
    if len(raw) > MAX_BYTES:
        raise too_large()
    try:
        text = decode(raw)[0]
    except UnicodeError:
        raise ConfigError(f"the config {path} is not text.\nSave it as UTF-8.") from None
    return text.replace("\u00a0", " ")  # the no-break spaces of text pasted from a web page


def _copy(value: Any, budget: list[int], depth: int = 0) -> Any:
    """A copy in plain dicts and lists, within the limits that a file has."""
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    budget[0] -= 1 + (len(value) if isinstance(value, str) else 0)
    if budget[0] < 0:
        raise too_large()
    if not isinstance(value, Mapping | list | tuple):
        return value.item() if getattr(value, "ndim", None) == 0 else value
    if depth >= MAX_DEPTH:
        raise too_deep()
    if isinstance(value, Mapping):
        return {str(key): _copy(item, budget, depth + 1) for key, item in value.items()}
    return [_copy(item, budget, depth + 1) for item in value]


def _apply(tree: Tree, setting: str) -> None:
    name, equals, text = setting.partition("=")
    key = name.strip().split(".")
    if not equals or not all(key):
        raise ConfigError(
            f"--set {quoted(setting)} is not KEY=VALUE.\nWrite it as --set trimming.threshold=0.05."
        )
    for place, part in enumerate(key[:-1], 1):
        if part in _NAMED_BY_USER:
            key = [*key[:place], ".".join(key[place:])]
            break
    if len(key) > MAX_DEPTH:
        raise too_deep()
    value: Any = None if text in ("", "null") else text
    quoted_whole = len(text) > 1 and text[0] in "\"'" and text.find(text[0], 1) == len(text) - 1
    if text.lstrip().startswith(("[", "{")) or quoted_whole:
        try:
            value = _copy(parse_yaml(text).values, [MAX_BYTES])
        except ConfigError as error:
            raise ConfigError(f"--set {name}: {error}") from None
    _assign(tree, key, value)


def _assign(tree: Tree, key: list[str], value: Any) -> None:
    section = tree.values
    for place, part in enumerate(key[:-1]):
        inner = section.get(part)
        if not isinstance(inner, dict):
            lone = "name" if key[:place] == ["labels"] else _SHORTHANDS.get(part)
            keep = lone and isinstance(inner, str) and key[-1] != "score"
            inner = section[part] = {lone: inner} if keep else {}
        section = inner
    section[key[-1]] = value
    path = tuple(key)
    tree.origins = {k: origin for k, origin in tree.origins.items() if k[: len(path)] != path}
    tree.origins[path] = _FROM_FLAG


def _key(error: ErrorDetails) -> tuple[str | int, ...]:
    """An error's place in the config, without the names that pydantic gives a union's members."""
    internal = r"<[a-z ]+>|\[key\]|float|(literal\[|function-|constrained-).*"
    return tuple(part for part in error["loc"] if not re.fullmatch(internal, str(part)))


def _explain(error: ErrorDetails, tree: Tree) -> str:
    key, kind, context = _key(error), error["type"], error.get("ctx", {})
    if kind == "unknown_key":
        return f"unknown key {tree.where(*key, context['key'])}.\n{context['advice']}"
    if kind == "missing":
        return f"{tree.where(*key[:-1])} needs the key {quoted(key[-1])}.\nAdd it."
    if kind == "problem":
        return f"{tree.where(*key)} {error['msg']}."
    wanted = {
        "string_type": "must be text",
        "string_too_short": "must not be empty",
        "too_short": "must not be empty",
        "list_type": "must be a value or a list of values",
        "dict_type": "must be a mapping of name: value",
        "model_type": "must be a mapping of key: value",
        "bool_parsing": "must be true or false",
        "int_parsing": "must be a whole number",
        "float_parsing": "must be a number, with a point as its decimal mark",
    }.get(kind, error["msg"].replace("Input should", "must"))
    if key[-1:] == ("threshold",):
        wanted = "must be a number below 0.5, such as 0.05, or optimal"
    given = error["input"]
    shown = {dict: "a mapping", list: "a list", type(None): "empty"}.get(type(given), quoted(given))
    return f"{tree.where(*key)} {wanted}; it is {shown}."
