"""The base of every table in a study: its keys and their types, with errors people can act on.

What the values may be is checked in the layers below, so that Python callers get the same errors.
"""

import reprlib
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from relopt.structures.errors import InputError
from relopt.structures.validation import check_known, check_mapping

# The name of a component or a node. Whole numbers are common as names, and stand for their digits.
Name = Annotated[
    str,
    BeforeValidator(lambda value: str(value) if type(value) is int else value),
    WithJsonSchema({"type": ["string", "integer"]}),
]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: object) -> object:
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        check_known("key", check_mapping(data, "{ key = value }"), keys)
        return data

    @classmethod
    def read(cls, data: object) -> Self:
        try:
            return cls.model_validate(data)
        except ValidationError as failure:
            # Of the alternatives of a union, the one that got furthest is the one that was meant.
            error = max(failure.errors(), key=lambda error: len(error["loc"]))
            raise InputError(_describe(error, data)) from None


def _describe(error: Mapping[str, Any], data: Any) -> str:
    place = ""
    for step in error["loc"]:  # steps that are not in the data name the alternatives of a union
        if isinstance(data, list) and isinstance(step, int) and step < len(data):
            place, data = f"{place}, item {step + 1}", data[step]
        elif isinstance(data, dict) and step in data:
            place, data = f"{place}.{step}", data[step]
    if error["type"] == "value_error":
        fault = str(error["ctx"]["error"])
    elif error["type"] == "missing":
        fault = f"add the missing {error['loc'][-1]}."
    else:
        wanted = error["msg"].replace("Input should", "must").replace("a valid ", "a ")
        wanted = wanted.replace("a integer", "a whole number").replace("dictionary", "table")
        wanted = wanted.split(" after validation")[0]
        fault = f"{wanted[0].lower()}{wanted[1:]}, not {reprlib.repr(error['input'])}."
    return f"{place.lstrip('., ')}: {fault}" if place else fault
