"""Calibrations of the one-factor model."""

from typing import Literal

from api_schemas.base import examples
from api_schemas.calibrations.base import NamedCalibration
from api_schemas.matrices import MatrixOrReference
from api_schemas.model import Model


class GivenCalibration(NamedCalibration):
    """A matrix and a model that were settled elsewhere."""

    model_config = examples(
        {"name": "example", "method": "given", "matrix": "sp-1981-2018", "model": {"rho": 0.08}}
    )

    method: Literal["given"]
    matrix: MatrixOrReference
    model: Model


OneFactorCalibration = GivenCalibration
