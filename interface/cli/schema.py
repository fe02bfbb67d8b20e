"""The JSON Schema of a study."""

from typing import Any

from pydantic import Field, create_model

from relopt.study.questions import QUESTIONS, options_of
from relopt.study.system_model import Description
from relopt.sweeps.ranges import Range


def study_schema() -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for key in QUESTIONS:  # a subclass for each, so that the schema names it after its table
        options = options_of(key)
        named = create_model(key.title(), __base__=options, __doc__=options.__doc__)
        tables[key] = (named | None, None)
    tables["sweep"] = (
        dict[str, list[float] | Range | list[str] | dict[str, Any]] | None,
        Field(None, description="A list or a range for each dotted path, and answer keys to show."),
    )
    study = create_model("Study", __base__=Description, __doc__="A relopt study.", **tables)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **study.model_json_schema()}
