"""One period's observation, and the one-factor model that it is set against."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from api_schemas.histories import History
from api_schemas.implied import Observation
from api_schemas.matrices import Matrix
from api_schemas.model import Model, WithModel
from models.arrays import Array
from models.calibration.matrix_fit import (
    MatrixFit,
    Observed,
    warn_of_equal_weights,
    warn_of_impossible_cells,
)
from models.errors import InvalidInputError, NoSolutionError
from models.horizon.roots import RootMethod
from models.horizon.stressed import over_period
from models.notices import Notices
from models.preparation.correspondence import require_same_grades
from models.scale import Scale, require_known
from models.stress.one_factor import OneFactorModel
from service.operations.answers import Resolved, digest_of
from service.operations.context import Context
from service.operations.inputs.histories import inline_history


@dataclass(frozen=True)
class ObservedMatrix:
    observed: Observed
    model: OneFactorModel
    """Over the observed period."""


def model_of(
    request: Observation, shape: Model | None, context: Context
) -> Resolved[OneFactorModel]:
    matrix = request.matrix
    if (pd := request.pd) is not None:
        matrix = Matrix(grades=["Pool", "Default"], values=[[1 - pd, pd]], unit="fraction")
    source = context.model_of(
        WithModel(matrix=matrix, model=shape, calibration=request.calibration)
    )
    if not isinstance(source.value, OneFactorModel):
        raise InvalidInputError(
            "not_one_factor",
            f"{request.calibration} is not a one-factor model, so it has no rho, and no single z "
            'stands behind an observation. Give its "matrix" and a "model" instead.',
        )
    return cast(Resolved[OneFactorModel], source)


def over_months(
    model: OneFactorModel,
    months: int,
    notices: Notices,
    *,
    first_default: bool,
    method: RootMethod = "pd_preserving",
) -> OneFactorModel:
    periodic = over_period(model, months, method=method, notices=notices)
    return cast(OneFactorModel, periodic.first_default if first_default else periodic.migration)


def pool_mix(request: Observation, scale: Scale) -> Array:
    """The shares of the performing grades in the pool that a default rate is of."""
    amounts = request.exposures
    if amounts is None:
        amounts = {request.grade or scale.performing[0]: 1.0}
    require_known(list(amounts), scale.performing, field="grade" if request.grade else "exposures")
    mix = np.array([amounts.get(grade, 0.0) for grade in scale.performing])
    if not mix.any():
        raise InvalidInputError("no_exposure", '"exposures" are all 0. Give the pool some.')
    return np.asarray(mix / mix.sum())


def observation_of(
    request: Observation, model: OneFactorModel, context: Context, notices: Notices
) -> Resolved[ObservedMatrix] | None:
    if request.observed is None:
        return None
    source = context.matrix(request.observed)
    matrix, scale = source.value, source.value.scale
    model = over_months(model, matrix.months, notices, first_default=False)
    require_same_grades(model.base.scale, scale, field="observed")
    given = request.observed
    if request.obligors is not None:
        weights = np.array([scale.by_performing_grade(request.obligors, field="obligors")])
    elif isinstance(given, Matrix) and given.unit == "counts":
        as_history = History(**{**dict(given), "values": [given.values]}, periods=["observed"])
        weights = inline_history(as_history, context.limits).value.weights
    else:
        weights = np.ones((1, scale.default_index))
        warn_of_equal_weights(notices)
    observed = Observed.of(matrix.values[None], weights)
    warn_of_impossible_cells(model.base, observed, notices)
    references = {"observed": source.references["matrix"]} if source.references else {}
    digest = digest_of(source.digest, weights)
    return Resolved(ObservedMatrix(observed, model), digest, source.notices, references)


def require_z(fit: MatrixFit) -> MatrixFit:
    if not fit.has_data[0]:
        raise NoSolutionError(
            "no_implied_z",
            'z moves no row of "observed" that has obligors: rho is 0, or the grades have one '
            "outcome each.",
        )
    if fit.is_unbounded[0]:
        raise NoSolutionError(
            "z_unbounded",
            'In "observed" every obligor ends in the best state that its grade can reach, or every '
            "one in the worst, so z is infinite. Pool more obligors.",
        )
    return fit
