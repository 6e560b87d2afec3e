"""The methods that calibrate whole distributions of matrices."""

import numpy as np

from api_schemas.calibrations.distributions import BootstrapCalibration
from models.notices import Notices
from service.operations.calibrations.result import Calibrated, Method
from service.operations.context import Context
from service.operations.history_input import inline_history


def _bootstrap(request: BootstrapCalibration, context: Context, _: Notices) -> Calibrated:
    source = inline_history(request.history, context.limits)
    history, default = source.value, source.value.scale.default_index
    worst_first = np.argsort(-history.values[:, :default, default].sum(axis=1), kind="stable")
    model = {"kind": "bootstrap", "matrices": history.values[worst_first]}
    fit = {"periods": [history.periods[place] for place in worst_first]}
    return Calibrated(history.average, model, fit, (source,))


METHODS: dict[str, Method] = {"bootstrap": _bootstrap}
