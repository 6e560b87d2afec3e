"""Stored distributions of matrices as stress models."""

import numpy as np

from models.matrix import TransitionMatrix
from models.stress.bootstrap import BootstrapModel
from models.stress.protocol import StressModel
from service.operations.answers import Answer, Resolved


def distribution_model(matrix: Resolved[TransitionMatrix], stored: Answer) -> Resolved[StressModel]:
    model = BootstrapModel(matrix.value, np.array(stored["matrices"]))
    parameters = {"model": {"kind": stored["kind"]}}
    return Resolved(model, matrix.digest, matrix.notices, matrix.references, parameters)
