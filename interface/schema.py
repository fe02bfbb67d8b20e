"""The JSON Schema of a study."""

from typing import Any

from pydantic import create_model

from relopt.model import Description
from relopt.questions import QUESTIONS, options_of


def study_schema() -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for key in QUESTIONS:  # a subclass for each, so that the schema names it after its table
        options = options_of(key)
        named = create_model(key.title(), __base__=options, __doc__=options.__doc__)
        tables[key] = (named | None, None)
    study = create_model("Study", __base__=Description, __doc__="A relopt study.", **tables)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **study.model_json_schema()}
