"""A statement that can be solved."""

from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np

from .answer import Answer, Basis
from .clock import Clock
from .statement import Statement

if TYPE_CHECKING:
    from .highs_solver import HighsSolver

_MOST_RETRIED_VARIABLES = 2_000


class Program(Statement):
    """It may be changed after a solve and solved again; an LP then starts from its last basis."""

    _highs: "HighsSolver | None" = None

    def solve(self, clock: Clock, gap: float = 0.0) -> Answer:
        """By the clock's deadline: with PIQP if a quadratic cost was added, else with HiGHS. `gap` is a MILP's."""
        is_linear = not any(len(weights) for _, _, weights in self.quadratic_terms)
        if self.quadratic_terms and not (is_linear and self.prefers_simplex):
            with clock.loading():  # scipy and the solvers take longer to load than most solves do
                from .piqp_solver import solve_quadratic
            answer = solve_quadratic(self, clock)
            # Where the rows leave a mere crumb of room, only the simplex method finds a point.
            if answer.has_point or not is_linear or len(self.low) > _MOST_RETRIED_VARIABLES or clock.expired:
                return answer
        if self._highs is None:
            with clock.loading():
                from .highs_solver import HighsSolver
            self._highs = HighsSolver()
        answer = self._highs.solve(self, clock, gap)
        if not self.proves_nothing:
            return answer
        return replace(answer, bound=-np.inf, outcome="stopped" if answer.outcome == "infeasible" else answer.outcome)

    def basis(self) -> Basis:
        """Of the LP that was last solved."""
        assert self._highs
        return self._highs.basis(self)

    def copy(self) -> Self:
        other = super().copy()
        other._highs = None
        return other
