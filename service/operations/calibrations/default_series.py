"""The `rate_mle`, `binomial_mle` and `moments` methods: rho and z from series of defaults."""

from collections.abc import Callable, Mapping
from functools import partial

from api_schemas import histories as shapes
from api_schemas.calibrations.default_series import (
    BinomialCalibration,
    MomentsCalibration,
    RateCalibration,
)
from models.calibration import estimates as rho_estimates
from models.calibration.default_fits import DefaultFits
from models.calibration.default_series import DefaultSeries, build_series
from models.calibration.estimates import Estimate, Unfit
from models.calibration.moments import draws_for
from models.calibration.periods import are_parts_of_years, require_periods
from models.deadline import Deadline
from models.errors import InvalidInputError
from models.matrix import YEAR, TransitionMatrix
from models.notices import Notices
from models.scale import require_known
from service.limits import Limits
from service.operations.calibrations.estimates import estimate_fields, model_fields, z_fields
from service.operations.calibrations.result import Calibrated
from service.operations.context import Context
from service.operations.inputs.stress_models import link_named

Request = RateCalibration | BinomialCalibration | MomentsCalibration
_Estimator = Callable[[DefaultSeries], Estimate]

_TRIALS = 25
"""About how many values of rho a fit tries."""
_NODES = 400
_FAR_APART = 2.0


def calibrate_to_defaults(request: Request, context: Context, notices: Notices) -> Calibrated:
    matrix = context.matrix(request.matrix)
    grades = matrix.value.scale.performing
    series = _series(request, matrix.value, context.limits, notices)
    periods = next(iter(series.values())).all_periods
    estimator = _estimator(request, context.limits, notices)
    estimates: dict[str | None, Estimate]
    lenders: dict[str, str] = {}
    if None in series:
        estimates = {None: _of_pool(series[None], estimator, notices)}
        z = estimates[None].z
    else:
        own = {grade: _of_grade(series.get(grade), estimator) for grade in grades}
        by_grade, lenders = rho_estimates.borrow_from_neighbours(own, notices)
        estimates, z = dict(by_grade.items()), rho_estimates.common_z(by_grade)
        _warn_of_other_pds(by_grade, matrix.value, notices)
    rho_estimates.warn_of_doubts(estimates, notices)
    rho_estimates.warn_if_short(len(periods), notices)
    if are_parts_of_years(periods):
        notices.add(
            "periods_not_years",
            "Several periods fall in one year. Stress and projections apply rho to a whole year, "
            "whose correlation can be quite different; and windows that overlap are not "
            "independent, so the interval is too narrow.",
        )
    named = {"pd": "pd", "rho_interval": "interval", "log_likelihood": "log_likelihood"}
    fit = {"periods": periods, **z_fields(z), **estimate_fields(estimates, lenders, **named)}
    return Calibrated(
        matrix.value, model_fields(request, estimates, lenders, grades), fit, (matrix,)
    )


def _series(
    request: Request, matrix: TransitionMatrix, limits: Limits, notices: Notices
) -> dict[str | None, DefaultSeries]:
    """By grade, or one under None."""
    given: dict[str | None, shapes.DefaultSeries] = dict((request.defaults_by_grade or {}).items())
    require_known(list(map(str, given)), matrix.scale.performing, field="defaults_by_grade")
    if request.defaults is not None:
        given[None] = request.defaults
    first_grade, first = next(iter(given.items()))
    limits.require_periods(len(first.periods))
    require_periods(len(first.periods), of="The series")
    each = draws_for(request.confidence) if request.method == "moments" else _NODES
    limits.require_work(len(given) * len(first.periods) * each * _TRIALS)
    for grade, shape in given.items():
        if shape.periods != first.periods:
            odd = sorted({*shape.periods} ^ {*first.periods})
            fault = f"only one has {odd[0]}" if odd else "they are listed differently"
            raise InvalidInputError(
                "periods_mismatch",
                f'In "defaults_by_grade", the periods of {grade} are not those of {first_grade}: '
                f'{fault}. Give all the same periods, with 0 "obligors" where a grade was empty.',
            )
    return {
        grade: build_series(
            **dict(shape),
            field="defaults" if grade is None else f"defaults_by_grade.{grade}",
            notices=notices,
        )
        for grade, shape in given.items()
    }


def _estimator(request: Request, limits: Limits, notices: Notices) -> _Estimator:
    link, deadline = link_named(request.link, request.df), Deadline(limits.max_solve_seconds)
    fits = DefaultFits(link, request.confidence, deadline, notices)
    if request.method == "rate_mle":
        return partial(fits.rate_mle, floor=request.floor, censor=request.censor_below)
    return fits.binomial_mle if request.method == "binomial_mle" else fits.moments


def _of_pool(series: DefaultSeries, estimator: _Estimator, notices: Notices) -> Estimate:
    series.require_estimable()
    if series.has_few_defaults:
        notices.add(
            "few_defaults", "The series has too few defaults to pin rho down; see its interval."
        )
    return estimator(series)


def _of_grade(series: DefaultSeries | None, estimator: _Estimator) -> Estimate | Unfit:
    if series is None:
        return Unfit("no series")
    if series.has_few_defaults:
        return Unfit("too few defaults" if series.rates.any() else "no defaults")
    series.require_estimable()
    return estimator(series)


def _warn_of_other_pds(
    estimates: Mapping[str, Estimate], matrix: TransitionMatrix, notices: Notices
) -> None:
    in_matrix = dict(zip(matrix.scale.performing, matrix.pd.tolist(), strict=True))
    apart = [
        f"{grade} {pd:.3g} against {in_matrix[grade]:.3g}"
        for grade, estimate in estimates.items()
        if (pd := estimate.pd) and not pd / _FAR_APART <= in_matrix[grade] <= pd * _FAR_APART
    ]
    if apart and matrix.months == YEAR:
        notices.add(
            "pd_differs",
            f"The series' PDs are far from the matrix's: {'; '.join(apart)}. The model keeps the "
            "matrix's. Check that both describe one population, or replace the matrix's PDs.",
        )
