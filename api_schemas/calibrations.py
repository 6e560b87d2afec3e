"""Calibrations: a matrix and a model, stored with where they came from."""

from typing import Any, Literal

from api_schemas.answers import Axes, Computed
from api_schemas.base import Shape, Text, examples
from api_schemas.matrices import Matrix, MatrixOrReference
from api_schemas.model import Model
from api_schemas.stored import Name, Page, Version


class NamedCalibration(Shape):
    name: Name
    description: Text = ""


class GivenCalibration(NamedCalibration):
    """A matrix and a model that were settled elsewhere."""

    model_config = examples(
        {"name": "example", "method": "given", "matrix": "sp-1981-2018", "model": {"rho": 0.08}}
    )

    method: Literal["given"]
    matrix: MatrixOrReference
    model: Model


NewCalibration = GivenCalibration


class CalibrationVersion(Version):
    method: str
    status: Literal["draft", "approved", "retired"]


class StoredCalibration(CalibrationVersion, Axes, Computed):
    matrix: Matrix
    model: Model
    fit: dict[str, Any]
    """What the method found, beyond the model."""
    input: dict[str, Any]
    """The request, with its references pinned. Posted under a name, it runs again."""


class CalibrationPage(Page):
    items: list[CalibrationVersion]
