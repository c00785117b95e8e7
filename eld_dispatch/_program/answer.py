"""What a solver gives back: its answer in the program's own units, and a basis for a similar LP to start from."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from .._model import Floats
from .expressions import ABSENT, NamedBlock, Variables

Outcome = Literal["solved", "infeasible", "unbounded", "stopped"]


@dataclass(frozen=True, eq=False)
class Answer:
    """The arrays are empty where there is no point. A MILP that was stopped may have both a point and a bound."""

    outcome: Outcome
    bound: float = -np.inf  # on the objective, from an LP or a MILP
    values: Floats = field(default_factory=lambda: np.zeros(0))
    duals: Floats = field(default_factory=lambda: np.zeros(0))  # the objective's slope in each row's binding limit
    reduced_costs: Floats = field(default_factory=lambda: np.zeros(0))  # and in each variable's

    @property
    def has_point(self) -> bool:
        return len(self.values) > 0

    def value(self, variables: Variables) -> Floats:
        return np.where(variables.columns == ABSENT, 0.0, self.values[variables.columns])

    def reduced_cost(self, variables: Variables) -> Floats:
        return np.where(variables.columns == ABSENT, np.inf, self.reduced_costs[variables.columns])

    def with_idle_rows(self, row_count: int, outcome: Outcome) -> "Answer":
        """For a program that has since gained rows: a dual of zero on each of those keeps the bound true."""
        return replace(self, outcome=outcome, duals=np.pad(self.duals, (0, row_count - len(self.duals))))


@dataclass(frozen=True)
class Statuses:
    """The solver's status of each variable, or of each row."""

    blocks: list[NamedBlock]
    values: list[Any]

    def carried_to(self, blocks: list[NamedBlock], count: int, default: Any) -> list[Any]:
        """Blocks are matched by name and order, and from their ends: schedules differ most in their first periods."""
        source = np.full(count, len(self.values))
        unmatched = list(self.blocks)
        for block in blocks:
            twin = next((own for own in unmatched if own.name == block.name), None)
            if twin is None:
                continue
            unmatched.remove(twin)
            if shared := min(len(block.positions), len(twin.positions)):
                source[block.positions[-shared:]] = twin.positions[-shared:]
        values = [*self.values, default]
        return [values[position] for position in source.tolist()]


@dataclass(frozen=True)
class Basis:
    variables: Statuses
    rows: Statuses
