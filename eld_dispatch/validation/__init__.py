"""Evidence that the engine which solves dispatch is the published CDMDE. See docs/validation.md."""

from ._functions import FUNCTIONS
from ._quick import quick_check
from ._study import run_study

__all__ = ["FUNCTIONS", "quick_check", "run_study"]
