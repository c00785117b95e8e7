"""A component's costs that are parabolas in one variable, as a program holds them.

None is ever negative, so a method that leaves them out gets a relaxation. `_solvers/formulation/charges.py` has the
form in which each method takes them in.
"""

from dataclasses import dataclass

import numpy as np

from .._model import Floats, Ints, formulas
from .expressions import Expression, Variables


@dataclass(frozen=True, eq=False)
class ChargedCurves:
    """Each costs linear·x + quad·x² per hour, in the solvers' money. Arrays go by curve."""

    name: str
    period: Ints
    argument: Variables  # x
    definition: Expression  # of x, in the outputs and the decisions
    on: Expression  # where it is 0, so is x
    low: Floats  # of x while on, as is the next
    high: Floats
    linear: Floats
    quad: Floats

    def least_with(self, extra_slope: Floats, low: Floats, high: Floats) -> Floats:
        """Of each curve plus this much for each unit of x, between these limits."""
        linear = self.linear + extra_slope
        vertex = np.clip(-linear / (2 * np.where(self.quad > 0, self.quad, np.inf)), low, high)
        return np.asarray(formulas.quadratic(0.0, linear, self.quad, np.array([low, vertex, high])).min(axis=0))
