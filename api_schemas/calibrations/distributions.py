"""Calibrations of whole distributions of matrices (Sharpe et al. 2023)."""

from typing import Literal

from api_schemas.base import Shape, Stack, examples
from api_schemas.calibrations.base import NamedCalibration
from api_schemas.histories import EXAMPLE_HISTORY, History


class BootstrapCalibration(NamedCalibration):
    """Draws whole periods of a history."""

    model_config = examples(
        {"name": "example-bootstrap", "method": "bootstrap", "history": EXAMPLE_HISTORY}
    )

    method: Literal["bootstrap"]
    history: History


class BootstrapModel(Shape):
    kind: Literal["bootstrap"]
    matrices: Stack
    """[period][from][to], worst first."""


DistributionCalibration = BootstrapCalibration
DistributionModel = BootstrapModel
