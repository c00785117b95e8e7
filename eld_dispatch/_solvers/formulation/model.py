"""The part that every program shares: a variable for each output, and the coupling constraints."""

import copy
from dataclasses import dataclass

import numpy as np

from ..._model.parts import TOLERANCE_MW, Bools, Floats, Ints
from ..problem import Problem
from ..program.answer import Answer
from ..program.expressions import ABSENT, Expression, Linear, Variables
from ..program.program import Block, Limit, Program


@dataclass(frozen=True)
class GivingWay:
    """For a diagnosis: how requirements, by name, give way in the last period."""

    elastic: str | None = None  # may be missed, at a cost of 1 per MW
    dropped: tuple[str, ...] = ()


class DispatchModel:
    """Arrays of variables and rows go by period first. The balance and the costs are added by whoever solves it."""

    def __init__(self, problem: Problem, giving_way: GivingWay | None = None, has_flow_variables: bool = False) -> None:
        self.has_flow_variables = has_flow_variables  # see `dc_flows`
        self.flow: Variables | None = None
        self.problem, self.fleet, self.program = problem, problem.fleet, Program()
        self.output = self.program.add_variables("output", self.fleet.low, self.fleet.high)
        self.program.wants_refinement = problem.spans_schedule
        self._giving_way = giving_way or GivingWay()
        self._slacks: dict[tuple[int, ...], Ints] = {}  # by the index of an elastic row: the columns that add and take
        self.coupling_rows: list[Block] = []
        self.coupling_variables: list[tuple[Block, Floats, Floats]] = []  # with their limits as declared
        self.own: dict[str, Variables] = {}  # the same, by name
        if problem.adder is not None:
            self.program.add_cost(problem.adder * self.output)
        for coupling in problem.couplings:
            coupling.add_to(self)
            if problem.chosen_mw is not None:
                coupling.fix_choices(self, problem.chosen_mw)

    def exclusive_pairs(self) -> Variables:
        """A row for each two variables of which only one may be positive."""
        pairs = [coupling.exclusive_pairs(self) for coupling in self.problem.couplings]
        return Variables(np.vstack([np.zeros((0, 2), np.int64), *pairs]))

    def add_choices(self) -> None:
        """A binary for each exclusive pair. Every MILP needs them."""
        program, pairs = self.program, self.exclusive_pairs()
        first_max, second_max = program.high[pairs.columns].T
        is_first = program.add_variables("choice", np.zeros(len(first_max)), 1.0, integer=True)
        program.add_rows("first choice", pairs[:, 0] - first_max * is_first, high=0.0)
        program.add_rows("second choice", pairs[:, 1] + second_max * is_first, high=second_max)

    def evades_choices(self, answer: Answer) -> bool:
        return any(coupling.evades_choices(self, answer) for coupling in self.problem.couplings)

    @property
    def gives_way(self) -> bool:
        return self._giving_way != GivingWay()

    def add_variables(self, name: str, low: Limit, high: Limit, where: Bools) -> Variables:
        """A family's own. Their limits must be finite."""
        variables = self.program.add_variables(name, low, high, where)
        block = self.program.variable_blocks[-1]
        self.coupling_variables.append((block, self.program.low[block.positions], self.program.high[block.positions]))
        self.own[name] = variables
        return variables

    def define(
        self,
        name: str,
        value: Linear,
        low: Limit = -np.inf,
        high: Limit = np.inf,
        where: Bools | bool = True,
        index: tuple[Ints, ...] | None = None,
    ) -> None:
        """Rows that only tie a family's own variables to the outputs."""
        self.coupling_rows.append(self.program.add_rows(name, value, low, high, where, index))

    def require(
        self,
        name: str,
        value: Linear,
        low: Limit = -np.inf,
        high: Limit = np.inf,
        where: Bools | bool = True,
        index: tuple[Ints, ...] | None = None,
    ) -> Block:
        """Rows in MW that the audit checks. These are the ones that are eased, and that give way in a diagnosis.

        A flat array of rows needs an `index`: each one's period, and its subject.
        """
        value = value.expression()
        where = np.broadcast_to(where, value.constant.shape)
        index = np.nonzero(where) if index is None else index
        in_last_period = np.zeros(where.shape, bool)
        in_last_period[where] = index[0] == self.fleet.shape[0] - 1
        if name in self._giving_way.dropped:
            low, high = np.where(in_last_period, -np.inf, low), np.where(in_last_period, np.inf, high)
        if name == self._giving_way.elastic:
            value += self._slack(in_last_period, np.column_stack(index)[in_last_period[where]])
        allowance = self.problem.allowance_mw
        block = self.program.add_rows(name, value, low - allowance, high + allowance, where, index)
        if any(name == coupling.name for coupling in self.problem.couplings):
            self.coupling_rows.append(block)
        return block

    def add_reached(self, output_mw: Floats) -> bool:
        """Add the rows, not yet declared, that these outputs reach. Whether there were any."""
        added = [coupling.add_reached(self, output_mw) for coupling in self.problem.couplings]
        return any(added)

    def first_reached(self, name: str, excess_mw: Floats, subjects: Ints, most: int) -> tuple[Ints, Ints]:
        """The period and subject of the worst limits that are reached and have no row yet, `most` to a period."""
        period, column = np.nonzero(excess_mw > -TOLERANCE_MW)
        subject, periods = subjects[period, column], len(excess_mw)
        known = [block.index[1] * periods + block.index[0] for block in self.program.rows_named(name)]
        is_new = ~np.isin(subject * periods + period, np.concatenate([np.zeros(0, np.int64), *known]))
        order = np.lexsort((-excess_mw[period, column], period))
        order = order[is_new[order]]
        rank = np.arange(len(order)) - np.searchsorted(period[order], period[order])
        return period[order[rank < most]], subject[order[rank < most]]

    def rows_with_duals(self, name: str, duals: Floats) -> tuple[Ints, Ints, Floats]:
        """The period, subject and dual of each row of this name whose dual is not zero."""
        blocks = self.program.rows_named(name)
        rows = np.hstack([np.zeros((3, 0), np.int64), *([*block.index, block.positions] for block in blocks)])
        period, subject, position = rows[:, duals[rows[2]] != 0]
        return period, subject, duals[position]

    def duals_by_index(self, name: str, duals: Floats, shape: tuple[int, ...]) -> Floats:
        """Zero where there is no row, and the sum where there are several."""
        total = np.zeros(shape)
        for block in self.program.rows_named(name):
            total[block.index] += duals[block.positions]
        return total

    def misses(self, answer: Answer) -> dict[tuple[int, ...], float]:
        """By the index of each elastic row: the MW that had to be added to its value."""
        values = np.pad(answer.values, (0, len(self.program.low) - len(answer.values)))  # rows may have come since
        return {index: float(values[added] - values[taken]) for index, (added, taken) in self._slacks.items()}

    def copy(self) -> "DispatchModel":
        other = copy.copy(self)
        other.program = self.program.copy()
        other.coupling_rows, other._slacks = list(self.coupling_rows), dict(self._slacks)
        other.coupling_variables, other.own = list(self.coupling_variables), dict(self.own)
        return other

    def _slack(self, where: Bools, indices: Ints) -> Expression:
        """Rows with the same index, such as the cuts of one balance, share their slack."""
        keys = [tuple(index) for index in indices.tolist()]
        new_keys = [key for key in keys if key not in self._slacks]
        typical_mw = float(np.abs(self.fleet.high - self.fleet.low).mean())
        new = self.program.add_variables("slack", np.zeros((len(new_keys), 2)), np.inf, size=typical_mw)
        self.program.add_cost(new)
        self._slacks.update(zip(new_keys, new.columns, strict=True))
        columns = np.full((*where.shape, 2), ABSENT)
        columns[where] = np.reshape([self._slacks[key] for key in keys], (-1, 2))
        return Variables(columns[..., 0]) - Variables(columns[..., 1])
