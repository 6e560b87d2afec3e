"""Callers' severities as z on the standard normal scale."""

import numpy as np
from numpy.typing import ArrayLike

from api_schemas.model import ZScale
from models.arrays import Array
from models.stress.protocol import StressModel
from models.stress.severity import require_in_range, z_at


def normal_z(given: ArrayLike, scale: ZScale, model: StressModel, *, field: str) -> Array:
    z = np.array(given, dtype=np.float64, ndmin=1)
    return require_in_range(model.normal_z(z) if scale == "native" else z, field=field)


def z_of_percentiles(given: ArrayLike, *, field: str) -> Array:
    return require_in_range(z_at(np.array(given, dtype=np.float64, ndmin=1)), field=field)
