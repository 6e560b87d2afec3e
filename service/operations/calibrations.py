"""Running a calibration and storing it with its input."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from api_schemas.calibrations import GivenCalibration, NewCalibration
from models.matrix import TransitionMatrix
from models.notices import Notices
from service.operations.answers import Answer, Resolved, closing, matrix_fields
from service.operations.context import Context
from service.operations.matrices import record_fields
from service.operations.model_input import one_factor_model


@dataclass(frozen=True)
class Calibrated:
    """What every method gives."""

    matrix: TransitionMatrix
    model: Answer
    """From which `calibrated_model` builds the stress model."""
    fit: Answer = field(default_factory=dict)
    sources: tuple[Resolved[object], ...] = ()
    """The inputs that were resolved. Their references are keyed by the request's field."""


def store_calibration(request: NewCalibration, context: Context) -> tuple[Answer, bool]:
    """The stored version, and whether it is new."""
    record, is_new = context.store.calibrations.add(
        request.name, request.description, calibrate(request, context), method=request.method
    )
    return record_fields(record), is_new


def calibrate(request: NewCalibration, context: Context) -> Answer:
    """The content of a calibration's record."""
    notices = Notices()
    result = _METHODS[request.method](request, context, notices)
    given = request.model_dump(mode="json", exclude={"name", "description"}, exclude_none=True)
    for source in result.sources:
        given.update(source.references)
    return {
        "matrix": matrix_fields(result.matrix),
        "model": result.model,
        "fit": result.fit,
        "input": given,
        **closing(notices, *result.sources, parameters={"method": request.method}, data=[given]),
    }


def _given(request: GivenCalibration, context: Context, _: Notices) -> Calibrated:
    model = one_factor_model(context.matrix(request.matrix), request.model)
    return Calibrated(model.value.base, request.model.model_dump(exclude_none=True), {}, (model,))


_METHODS: dict[str, Callable[[Any, Context, Notices], Calibrated]] = {"given": _given}
