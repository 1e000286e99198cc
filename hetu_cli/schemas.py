"""JSON Schemas of configs and reports, generated from the classes that define them."""

from typing import Any

from pydantic import TypeAdapter

from hetu_cli.config.schema import Analysis
from hetu_cli.config.simulation import Simulation
from hetu_cli.results.simulation import SimulationReport
from hetu_cli.results.v1.forms import DesignReport, Report

_DIALECT = "https://json-schema.org/draft/2020-12/schema"


def config_schema() -> dict[str, Any]:
    schema = _any_of("hetu config", TypeAdapter(Analysis | Simulation))
    for definition in schema["$defs"].values():  # a key left empty takes its default
        for key, entry in definition.get("properties", {}).items():
            if key not in definition.get("required", []):
                _allow_null(entry)
    return schema | {"additionalProperties": False}


def report_schema() -> dict[str, Any]:
    """A field with a default is optional here, so that a report from before it is still valid."""
    schema = _any_of("hetu report", TypeAdapter(Report | DesignReport | SimulationReport))
    return schema | {"required": ["schema_version", "warnings", "command", "provenance"]}


def _any_of(title: str, adapter: TypeAdapter[Any]) -> dict[str, Any]:
    """One schema for all commands. Their keys stand at the top too, where editors look for them."""
    schema = adapter.json_schema()
    keys = {}
    for option in schema["anyOf"]:
        properties = schema["$defs"][option["$ref"].rpartition("/")[2]]["properties"]
        for key, entry in properties.items():
            keys[key] = {name: entry[name] for name in ("description",) if name in entry}
    return {"$schema": _DIALECT, "title": title, "type": "object", "properties": keys} | schema


def _allow_null(entry: dict[str, Any]) -> None:
    if "anyOf" in entry:
        entry["anyOf"] += [] if {"type": "null"} in entry["anyOf"] else [{"type": "null"}]
        return
    notes = {name: entry.pop(name) for name in ("title", "description", "default") if name in entry}
    rule = entry.copy()
    entry.clear()
    entry |= {"anyOf": [rule, {"type": "null"}]} | notes
