from ._result import Confidence, Curve
from ._settings import ConfidenceSettings
from ._technique import CONFIDENCE_LADDER

__all__ = ["CONFIDENCE_LADDER", "Confidence", "ConfidenceSettings", "Curve"]
