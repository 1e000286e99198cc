"""The building blocks of the config schemas."""

import ast
import inspect
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, GetJsonSchemaHandler, model_validator
from pydantic import StringConstraints as Constraints
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, PydanticCustomError

from hetu_cli.errors import suggestion


def _as_text(value: Any) -> Any:
    """A mapping from Python may hold the numbers and booleans that a file would spell out."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | dict) else [value]


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


_Scalar = str | float | bool
AnyText = Annotated[str, BeforeValidator(_as_text, json_schema_input_type=_Scalar)]
Text = Annotated[
    str,
    Constraints(strip_whitespace=True, min_length=1),
    BeforeValidator(_as_text, json_schema_input_type=_Scalar),
]
OneOrMore = BeforeValidator(_as_list, json_schema_input_type=_Scalar | list[_Scalar | None])
Texts = Annotated[list[Text], OneOrMore]
AnyCase = BeforeValidator(_lower)


def problem(message: str) -> PydanticCustomError:
    """A validation error in our own words."""
    return PydanticCustomError("problem", "{message}", {"message": message})


class Section(BaseModel):
    """A mapping in which an unknown key is an error and an empty one takes its default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
    shorthand: ClassVar[str | None] = None  # the key that a lone value stands for

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if cls.shorthand and isinstance(given, _Scalar | int):
            return {cls.shorthand: given}
        if not isinstance(given, dict):
            return given
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given:
            if key not in known:
                advice = suggestion(key, known, "keys here")
                raise PydanticCustomError("unknown_key", "{advice}", {"key": key, "advice": advice})
        return {key: value for key, value in given.items() if value is not None}

    @classmethod
    def __get_pydantic_json_schema__(
        cls, core_schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        schema = handler(core_schema)
        own = handler.resolve_ref_schema(schema)
        if cls.shorthand:
            own["type"] = ["object", "string", "number"]
        for section in reversed(cls.__mro__[: cls.__mro__.index(Section)]):
            for name, text in _docstrings(section):
                own["properties"][cls.model_fields[name].alias or name]["description"] = text
        return schema


def _docstrings(section: type) -> Iterator[tuple[str, str]]:
    """Its keys'. pydantic would read them as each class is made, which slows every run."""
    (definition,) = ast.parse(inspect.getsource(section)).body
    for key, after in pairwise(ast.iter_child_nodes(definition)):
        if isinstance(key, ast.AnnAssign) and isinstance(after, ast.Expr):
            yield ast.unparse(key.target), inspect.cleandoc(ast.literal_eval(after.value))
