"""The `belkin` method: rho and z from a history of matrices."""

from dataclasses import replace

import numpy as np

from api_schemas.calibrations.one_factor import BelkinCalibration
from models.calibration.belkin import Belkin
from models.calibration.estimates import warn_if_short
from models.calibration.matrix_fit import MatrixFit, warn_of_equal_weights
from models.calibration.periods import are_parts_of_years
from models.deadline import Deadline
from models.matrix import YEAR
from models.notices import Notices
from models.preparation.correspondence import require_like
from models.stress.mixture import Mixture
from service.operations.answers import Answer, or_null
from service.operations.calibrations.estimates import estimate_fields, model_fields, z_fields
from service.operations.calibrations.result import Calibrated
from service.operations.context import Context
from service.operations.inputs.histories import inline_history
from service.operations.inputs.stress_models import link_named

_TRIALS_A_PERIOD = 1000
"""About how many matrices a fit works through for each period."""


def calibrate_belkin(request: BelkinCalibration, context: Context, notices: Notices) -> Calibrated:
    source = inline_history(request.history, context.limits)
    history = source.value
    given = None if request.matrix is None else context.matrix(request.matrix)
    average = history.average if given is None else given.value
    require_like(average, history, field="matrix")
    grades = average.scale.performing  # the matrix is stored, so rho goes by its spelling
    history = replace(history, scale=replace(history.scale, performing=grades))
    fits = len(grades) if request.per_grade else 1
    context.limits.require_work(history.values.size * _TRIALS_A_PERIOD * fits)
    if not history.has_obligors:
        warn_of_equal_weights(notices)
    if history.months != YEAR:
        notices.add(
            "periods_not_years",
            f"rho describes periods of {history.months} month(s). Stress and projections apply it "
            "to a whole year, whose correlation can be quite different.",
        )
    elif are_parts_of_years(history.periods):
        notices.add(
            "periods_not_years",
            'Several periods fall in one year. If each is shorter than a year, set "months". If '
            "they overlap, they are not independent, so the interval is too narrow.",
        )
    if not history.average.pd.any():
        notices.add("no_defaults", "The history has no default, so rho rests on migrations alone.")
    link = link_named(request.link, request.df)
    deadline = Deadline(context.limits.max_solve_seconds)
    method = Belkin(history, average, Mixture(link, link), request.confidence, deadline)
    found = method.fit(per_grade=request.per_grade, notices=notices)
    warn_if_short(len(history.periods), notices)
    fit = {
        "periods": history.periods,
        "months": history.months,
        **_by_period(found.common),
        **estimate_fields(
            found.estimates, found.lenders, rho_interval="interval", noise_share="noise_share"
        ),
    }
    model = model_fields(request, found.estimates, found.lenders, grades)
    return Calibrated(average, model, fit, (source,) if given is None else (source, given))


def _by_period(fit: MatrixFit | None) -> Answer:
    if fit is None:
        return {**z_fields(None), "error": None, "largest_gap": None}
    z, error, gap = np.where(fit.has_data, [fit.z, fit.error(), fit.largest_gap()], np.nan)
    return {**z_fields(z), "error": or_null(error), "largest_gap": or_null(gap)}
