"""What the requests of all calibration methods share."""

from api_schemas.base import Shape, Text
from api_schemas.stored import Name


class NamedCalibration(Shape):
    name: Name
    description: Text = ""
