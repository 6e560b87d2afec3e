"""The figures that a validator needs of a calibration, whatever shows them."""
