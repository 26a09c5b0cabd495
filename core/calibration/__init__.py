"""The roughness that matches field measurements: `calibrate(CalibrationProblem(network, observations))`."""

from .observations import Observation, read_observations
from .problem import CalibrationProblem
from .result import CalibrationResult
from .solve import METHODS, calibrate

__all__ = ["METHODS", "CalibrationProblem", "CalibrationResult", "Observation", "calibrate", "read_observations"]
