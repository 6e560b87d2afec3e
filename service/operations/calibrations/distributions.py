"""The methods that calibrate whole distributions of matrices."""

from service.operations.calibrations.nonparametric import bootstrap, kmeans
from service.operations.calibrations.result import Method
from service.operations.calibrations.two_parameter import two_parameter

METHODS: dict[str, Method] = {
    "two_parameter": two_parameter,
    "kmeans": kmeans,
    "bootstrap": bootstrap,
}
