"""What operations work with: the limits, the store, and the inputs that requests name."""

from collections.abc import Hashable
from threading import Lock

from cachetools import LRUCache

from api_schemas.matrices import Matrix
from api_schemas.model import WithMatrix, WithModel
from models.matrix import TransitionMatrix
from models.stress.protocol import StressModel
from service.limits import Limits
from service.operations.answers import Resolved
from service.operations.matrix_input import inline_matrix, stored_matrix
from service.operations.model_input import calibrated_model, one_factor_model
from service.storage.versions import Store

_MODELS_KEPT = 256


class Context:
    def __init__(self, limits: Limits, store: Store) -> None:
        self.limits = limits
        self.store = store
        self._models: LRUCache[Hashable, Resolved[StressModel]] = LRUCache(_MODELS_KEPT)
        self._lock = Lock()

    def matrix(self, given: Matrix | str) -> Resolved[TransitionMatrix]:
        if isinstance(given, Matrix):
            return inline_matrix(given, self.limits)
        return stored_matrix(self.store.matrices.get(given), "matrix")

    def matrix_of(self, request: WithMatrix) -> Resolved[TransitionMatrix]:
        if request.matrix is not None:
            return self.matrix(request.matrix)
        return stored_matrix(self.store.calibrations.get(str(request.calibration)), "calibration")

    def model_of(self, request: WithModel) -> Resolved[StressModel]:
        if model := self.kept_model(request):
            return model
        if request.model is not None:
            model = one_factor_model(self.matrix_of(request), request.model)
        else:
            model = calibrated_model(self.store.calibrations.get(str(request.calibration)))
        # Kept under the version that was found, so that a bare name is looked up every time.
        pinned = request.model_copy(update=dict(model.references))
        with self._lock:
            self._models[_key(pinned)] = model
        return model

    def kept_model(self, request: WithModel) -> Resolved[StressModel] | None:
        """The model, if it is at hand without the database or any solving."""
        key = _key(request)
        with self._lock:
            return self._models.get(key)


def _key(request: WithModel) -> Hashable:
    matrix = request.matrix
    return (
        matrix.model_dump_json() if isinstance(matrix, Matrix) else matrix,
        request.model and request.model.model_dump_json(),
        request.calibration,
    )
