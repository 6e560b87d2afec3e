"""Any model's matrix under a chosen asset correlation."""

from dataclasses import replace

import numpy as np

from models.stress.one_factor import OneFactorModel
from models.stress.protocol import StressModel


def with_rho(model: StressModel, rho: float) -> OneFactorModel:
    """One rho for all grades, under the model's own link, or probit where it has none."""
    by_grade = np.full(model.base.scale.default_index, rho)
    if isinstance(model, OneFactorModel):
        return replace(model, rho=by_grade)
    return OneFactorModel(model.base, by_grade)
