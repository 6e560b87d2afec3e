"""Histories from requests."""

from api_schemas import histories as shapes
from models.history import History
from models.notices import Notices
from models.preparation.histories import build_history
from service.limits import Limits
from service.operations.answers import Resolved, axes, digest_of
from service.operations.inputs.matrices import require_within


def inline_history(shape: shapes.History, limits: Limits) -> Resolved[History]:
    require_within(limits, shape)
    limits.require_periods(len(shape.periods))
    notices = Notices()
    history = build_history(**dict(shape), notices=notices)
    digest = digest_of(
        axes(history.scale), history.months, history.periods, history.values, history.weights
    )
    return Resolved(history, digest, tuple(notices))
