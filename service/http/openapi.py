"""The OpenAPI document, with errors described as the service sends them."""

from typing import Any

from fastapi import FastAPI

from api_schemas.answers import Problem
from service.http.problems import PROBLEM_JSON

_SCHEMAS = "#/components/schemas/"
_PROBLEM = {
    "description": "An error, with a stable `code` and a `detail` that names the remedy.",
    "content": {PROBLEM_JSON: {"schema": {"$ref": f"{_SCHEMAS}Problem"}}},
}


def describe_problems(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema is None:
            app.openapi_schema = _with_problems(generate())
        return app.openapi_schema

    app.openapi = openapi  # type: ignore[method-assign]


def _with_problems(document: dict[str, Any]) -> dict[str, Any]:
    schemas = document["components"]["schemas"]
    problem = Problem.model_json_schema(ref_template=_SCHEMAS + "{model}")
    schemas.update(problem.pop("$defs"), Problem=problem)
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    for path in document["paths"].values():
        for operation in path.values():
            operation["responses"].pop("422", None)
            operation["responses"].update({"4XX": _PROBLEM, "503": _PROBLEM})
    return document
