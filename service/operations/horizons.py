"""An unstressed matrix over another period."""

from api_schemas.horizons import HorizonRequest
from models.horizon.periods import horizon
from models.notices import Notices
from service.operations.answers import Answer, axes, closing, root_fields
from service.operations.context import Context


def change_horizon(request: HorizonRequest, context: Context) -> Answer:
    context.limits.require_months(request.months)
    source, notices = context.matrix_of(request), Notices()
    result = horizon(source.value, request.months, method=request.root_method, notices=notices)
    roots = result.roots
    parameters = {"months": request.months, "root_method": request.root_method}
    return {
        **axes(source.value.scale),
        "months": request.months,
        "values": result.matrix.values,
        "generator": result.generator,
        "root": roots and {**root_fields(roots), "error_by_cell": roots.errors[0]},
        **closing(notices, source, parameters=parameters),
    }
