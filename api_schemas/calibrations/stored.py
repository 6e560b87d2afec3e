"""A calibration of any method, as it is posted and as it is stored."""

from typing import Annotated, Any, Literal

from pydantic import Field

from api_schemas.answers import Axes, Computed
from api_schemas.calibrations.distributions import DistributionCalibration, DistributionModel
from api_schemas.calibrations.one_factor import OneFactorCalibration
from api_schemas.matrices import Matrix
from api_schemas.model import Model
from api_schemas.stored import Page, Version, VersionQuery

NewCalibration = Annotated[
    OneFactorCalibration | DistributionCalibration, Field(discriminator="method")
]
Status = Literal["draft", "approved", "retired"]


class CalibrationVersion(Version):
    method: str
    status: Status
    approved_at: str | None
    """UTC, in ISO 8601, as is `retired_at`. It stays once the version is retired."""
    approved_by: str | None
    retired_at: str | None
    retired_by: str | None


class StoredCalibration(CalibrationVersion, Axes, Computed):
    matrix: Matrix
    model: Model | DistributionModel
    fit: dict[str, Any]
    """What the method found, beyond the model."""
    input: dict[str, Any]
    """The request, with its references pinned. Posted under a name, it runs again."""


class CalibrationQuery(VersionQuery):
    status: Status | None = None
    """Only the versions in this state."""


class CalibrationPage(Page):
    items: list[CalibrationVersion]
