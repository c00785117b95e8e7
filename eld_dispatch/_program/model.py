"""The one model of dispatch and commitment, into which each component writes its rows.

Dispatch is commitment with `on`, `start` and `stop` held constant, so a rule that is written in them holds for both.
"""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from .._model import TOLERANCE_MW, Bools, Floats, Ints
from .amounts import AmountCurves, CurvedAmount, Measure
from .answer import Answer
from .charged_curves import ChargedCurves
from .expressions import ABSENT, Expression, Linear, NamedBlock, Variables, constants, spread
from .problem import Problem
from .program import Program
from .statement import Limit

Side = Literal["up", "down"]
BALANCE = "balance"


@dataclass(frozen=True)
class GivingWay:
    """Which components' requirements, or the balance, give way. They do so in the last period."""

    elastic: tuple[str, ...] = ()  # may be missed, at a cost of 1 per MW
    dropped: tuple[str, ...] = ()
    in_all_periods: bool = False


class Model:
    """Arrays go by period first. The balance and the running costs are added by whoever solves it."""

    def __init__(self, problem: Problem, giving_way: GivingWay | None = None, has_flow_variables: bool = False) -> None:
        self.problem, self.system, self.fleet, self.program = problem, problem.system, problem.fleet, Program()
        self.has_flow_variables = has_flow_variables  # see `dc_flows`
        self.giving_way, self._counts_charges = giving_way or GivingWay(), giving_way is None
        self.output = self.program.add_variables("output", self.fleet.low, self.fleet.high)
        self.own: dict[str, Variables] = {}  # every other array of variables, by name
        self.own_blocks: list[tuple[NamedBlock, Floats, Floats]] = []  # the same, with their limits as declared
        self.component_rows: list[NamedBlock] = []
        self.exclusive_pairs = Variables(np.zeros((0, 2), np.int64))
        self.on, self.start, self.stop = self._states()
        self.claims_must_ramp = False  # upward claims must be within reach of the ramps and of a start's limit
        self.sustained: dict[Side, Linear] = {}  # MWh: the claims, times the hours that each must be kept up
        self.amounts: dict[Measure, CurvedAmount] = {}
        self.charged_curves: list[ChargedCurves] = []
        self._charges: list[Expression] = []
        self._claims: dict[Side, Linear] = {}
        self._author = BALANCE  # whose rows are being added
        self._slacks: dict[tuple[Any, ...], Ints] = {}  # by elastic row: the columns that add and take
        self.program.wants_refinement = problem.spans_schedule
        self.program.proves_nothing = problem.is_out_of_scale
        if problem.adder is not None:
            self.program.add_cost(problem.adder * self.output)
        for component in sorted(problem.components, key=lambda component: component.follows_claims):
            with self._written_by(component.name):
                component.formulate(self)
        for side, claimed in self._claims.items():
            self.define("headroom", self.room(side), low=0.0, where=claimed.expression().has_terms)

    # What a component writes with.

    def decide(self, name: str, low: Limit, high: Limit, where: Bools | bool = True) -> Variables:
        """Variables of a component's own, shaped like the arguments. Their limits must be finite."""
        self.own[name] = variables = self.program.add_variables(name, low, high, where)
        block = self.program.variable_blocks[-1]
        self.own_blocks.append((block, self.program.low[block.positions], self.program.high[block.positions]))
        return variables

    def require(
        self,
        name: str,
        value: Linear,
        low: Linear | Limit = -np.inf,
        high: Linear | Limit = np.inf,
        where: Bools | bool = True,
        index: tuple[Ints, ...] | None = None,
    ) -> None:
        """low ≤ value ≤ high, in MW, as the audit checks it. These rows are eased, and give way in a diagnosis.

        Rows go by period, then by subject. A flat array of them needs an `index`: each one's period and subject.
        """
        low, high = _plain(low), _plain(high)
        if isinstance(low, Linear) or isinstance(high, Linear):
            self._require_side(name, value, low, where, low=0.0)
            self._require_side(name, value, high, where, high=0.0)
            return
        value = value.expression()
        if index is None and len(value.constant) != self.fleet.shape[0]:
            raise ValueError(f"{name} needs a row for each period; they may have gaps, so step with model.previous")
        where = spread(where, value.constant.shape)
        index = np.nonzero(where) if index is None else index
        gives_way = np.zeros(value.constant.shape, bool)
        gives_way[where] = self.giving_way.in_all_periods | (index[0] == self.fleet.shape[0] - 1)
        if self._author in self.giving_way.dropped:
            low, high = np.where(gives_way, -np.inf, low), np.where(gives_way, np.inf, high)
        if self._author in self.giving_way.elastic:
            value += self._slack(name, gives_way, np.column_stack(index)[gives_way[where]])
        allowance = self.problem.allowance_mw
        block = self.program.add_rows(name, value, low - allowance, high + allowance, where, index)
        if name != BALANCE:
            self.component_rows.append(block)

    def define(
        self,
        name: str,
        value: Linear,
        low: Limit = -np.inf,
        high: Limit = np.inf,
        where: Bools | bool = True,
        index: tuple[Ints, ...] | None = None,
    ) -> None:
        """Rows that only tie variables to one another, and never give way."""
        self.component_rows.append(self.program.add_rows(name, value, low, high, where, index))

    def charge(self, per_hour: Linear) -> None:
        """Add to the cost, in the case's money. It must have no constant part."""
        own = per_hour * (1 / self.problem.money_unit)
        self._charges.append(own)
        if self._counts_charges:
            self.program.add_cost(own)

    def charge_curve(
        self, name: str, value: Linear, limits: Floats, linear: Floats, quad: Floats, on: Linear, where: Bools
    ) -> None:
        """Add linear·value + quad·value² to the cost, in the case's money. It may be concave, but never negative.

        `limits` are the least and the greatest value where `on` is 1. Where that is 0, the value must be 0.
        """
        if not (self._counts_charges and where.any()):
            return
        low, high = limits
        argument = self.decide(name, np.minimum(low, 0), np.maximum(high, 0), where)
        self.define(name, argument - value, 0.0, 0.0, where)
        money_unit, period = self.problem.money_unit, np.nonzero(where)[0]
        terms = low[where], high[where], linear[where] / money_unit, quad[where] / money_unit
        expressions = value[where].expression(), on[where].expression()
        self.charged_curves.append(ChargedCurves(name, period, argument[where], *expressions, *terms))

    def amount(self, measure: Measure, where: Bools | bool = True, reward: Floats | float = 0.0) -> Linear:
        """Per hour, by period and unit: the fuel burnt, or the mass emitted. `amounts.py` explains the reward."""
        curves = AmountCurves.of(self.problem, measure)
        is_wanted = where & self.problem.can_run
        is_curved = is_wanted & ~curves.is_straight & (curves.fleet.low < curves.fleet.high)
        intercept, slope = (np.where(is_wanted & ~is_curved, term, 0.0) for term in curves.line())
        line = intercept * self.on + slope * self.output
        if not is_curved.any():
            return line
        known = self.amounts.get(measure) or CurvedAmount.nowhere(curves)
        self.amounts[measure] = known.extended(self.program, is_curved, reward)
        return self.amounts[measure].variables.only(is_curved) + line

    def claim(self, side: Side, held_mw: Linear, sustain_h: float = 0.0) -> None:
        """Take this much of each unit's room to rise or to fall. All claims on a side share one row."""
        self._claims[side] = self._claims[side] + held_mw if side in self._claims else held_mw
        if sustain_h:
            self.sustained[side] = sustain_h * held_mw + self.sustained.get(side, 0.0)

    def room(self, side: Side, wanted_mw: Limit = 0.0) -> Linear:
        """What the claims so far leave of it. Room beyond `wanted_mw` may go uncounted, which keeps the rows small."""
        problem, claimed = self.problem, self._claims.get(side, constants(np.zeros(self.fleet.shape)))
        useful_mw = self._most(claimed) + wanted_mw
        if side == "down":
            floor_mw = np.maximum(self.system.lower_mw[problem.periods], problem.when_on.low - useful_mw)
            return self.output - floor_mw * self.on - claimed
        ceiling_mw = problem.ceiling_mw if self.claims_must_ramp else self.system.upper_mw[problem.periods]
        return np.minimum(ceiling_mw, problem.when_on.high + useful_mw) * self.on - self.output - claimed

    def ramping_claims(self) -> tuple[Linear, Floats]:
        """What ramps and a start's limit must allow for on top of the output, and the most that both come to."""
        high_mw = self.problem.when_on.high
        if not (self.claims_must_ramp and "up" in self._claims):
            return constants(np.zeros(high_mw.shape)), high_mw
        return self._claims["up"], np.minimum(self.problem.ceiling_mw, high_mw + self._most(self._claims["up"]))

    def previous(self, values: Linear) -> Linear:
        """Each period's row is that of the period before, or zero where the model does not hold that one."""
        earlier = values[np.maximum(np.arange(self.fleet.shape[0]) - 1, 0)].expression()
        return earlier * self.problem.follows.reshape(-1, *[1] * (earlier.constant.ndim - 1))

    def exclude_both(self, first: Variables, second: Variables) -> None:
        """Of each pair, which have lower limits of 0, only one may be positive."""
        pairs = np.column_stack([first.columns, second.columns])
        self.exclusive_pairs = Variables(np.vstack([self.exclusive_pairs.columns, pairs]))

    def first_reached(self, name: str, excess_mw: Floats, subjects: Ints, most: int) -> tuple[Ints, Ints]:
        """The period and subject of the worst limits that are reached and have no row yet, `most` to a period."""
        period, column = np.nonzero(excess_mw > -TOLERANCE_MW)
        subject = subjects[period, column]
        if not len(period):
            return period, subject
        is_new = ~self.has_row(name, period, subject)
        order = np.lexsort((-excess_mw[period, column], period))
        order = order[is_new[order]]
        rank = np.arange(len(order)) - np.searchsorted(period[order], period[order])
        return period[order[rank < most]], subject[order[rank < most]]

    def has_row(self, name: str, period: Ints, subject: Ints) -> Bools:
        periods = self.fleet.shape[0]
        known = [block.index[1] * periods + block.index[0] for block in self.program.rows_named(name)]
        return np.isin(subject * periods + period, np.concatenate([np.zeros(0, np.int64), *known]))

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

    # What a method solves with.

    def add_reached(self, output_mw: Floats) -> bool:
        """Add the rows, not yet declared, that these outputs reach. Whether there were any."""
        has_added = False
        for component in self.problem.components:
            with self._written_by(component.name):
                has_added |= component.add_reached(self, output_mw)
        return has_added

    def charges(self) -> Floats:
        """By variable: the components' part of its cost."""
        cost = np.zeros(len(self.program.low))
        for own in self._charges:
            np.add.at(cost, own.column, own.coefficient)
        return cost

    def add_choices(self) -> None:
        """A binary for each exclusive pair. Every MILP needs them."""
        program, pairs = self.program, self.exclusive_pairs
        first_max, second_max = program.high[pairs.columns].T
        is_first = program.add_variables("choice", np.zeros(len(first_max)), 1.0, integer=True)
        program.add_rows("first choice", pairs[:, 0] - first_max * is_first, high=0.0)
        program.add_rows("second choice", pairs[:, 1] + second_max * is_first, high=second_max)

    def evades_choices(self, answer: Answer) -> bool:
        """Whether this answer rests on both of some exclusive pair being positive."""
        return any(component.evades_choices(self, answer) for component in self.problem.components)

    def misses(self, answer: Answer) -> dict[tuple[Any, ...], float]:
        """By each elastic row's name and index: the MW that had to be added to its value."""
        values = np.pad(answer.values, (0, len(self.program.low) - len(answer.values)))  # rows may have come since
        return {index: float(values[added] - values[taken]) for index, (added, taken) in self._slacks.items()}

    def copy(self) -> "Model":
        other = copy.copy(self)
        other.program = self.program.copy()
        other.component_rows, other._slacks = list(self.component_rows), dict(self._slacks)
        other.own_blocks, other.own = list(self.own_blocks), dict(self.own)
        return other

    def _states(self) -> tuple[Linear, Linear, Linear]:
        problem = self.problem
        if not problem.is_committing:
            return constants(problem.can_run), constants(problem.may_start), constants(problem.may_stop)
        on = self.decide("on", (problem.must_run & problem.can_run).astype(float), problem.can_run.astype(float))
        return on, self.decide("start", 0.0, 1.0, problem.may_start), self.decide("stop", 0.0, 1.0, problem.may_stop)

    @contextmanager
    def _written_by(self, author: str) -> Iterator[None]:
        self._author = author
        yield
        self._author = BALANCE

    def _require_side(self, name: str, value: Linear, limit: Linear | Limit, where: Bools | bool, **side: Any) -> None:
        excess = value - limit
        applies = np.isfinite(excess.constant)
        excess = replace(excess, constant=np.where(applies, excess.constant, 0.0))
        self.require(name, excess, where=where & applies, **side)

    def _most(self, values: Linear) -> Floats:
        """That each entry can come to, by its variables' limits."""
        own = values.expression()
        limit = np.where(own.coefficient > 0, self.program.high[own.column], self.program.low[own.column])
        total = np.bincount(own.entry, own.coefficient * limit, own.constant.size)
        return own.constant + total.reshape(own.constant.shape)

    def _slack(self, name: str, where: Bools, indices: Ints) -> Expression:
        """Rows with the same name and index, such as the cuts of one balance, share their slack."""
        keys = [(name, *index) for index in indices.tolist()]
        new_keys = [key for key in keys if key not in self._slacks]
        typical_mw = float(np.abs(self.fleet.high - self.fleet.low).mean())
        new = self.program.add_variables("slack", np.zeros((len(new_keys), 2)), np.inf, size=typical_mw)
        self.program.add_cost(new)
        self._slacks.update(zip(new_keys, new.columns, strict=True))
        columns = np.full((*where.shape, 2), ABSENT)
        columns[where] = np.reshape([self._slacks[key] for key in keys], (-1, 2))
        return Variables(columns[..., 0]) - Variables(columns[..., 1])


def _plain(limit: Linear | Limit) -> Linear | Limit:
    """A limit that holds no variable, as an array. Two such limits share one row."""
    if isinstance(limit, Expression) and not limit.coefficient.any():
        return limit.constant
    return limit
