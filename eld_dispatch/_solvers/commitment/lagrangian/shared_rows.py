"""The constraints that units share, and that get a price: the balance, reserve and any other component."""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...._components import EmissionCap, Ramps, Reserve, Switching
from ...._model import TOLERANCE_MW, Floats, Ints
from ...._program import BALANCE, Problem
from ...coupled.linear import Relaxation
from .units import Schedules, UnitPrices, UnitPrograms

# The units' dynamic programs cover the first three, but for the reserve's total. A cap's price is searched for apart.
_COVERED = (Switching, Ramps, Reserve, EmissionCap)
_LOSS_ERROR = 1e-4  # of the demand; where the cuts miss more loss than this, another is added
_MOST_LOSS_CUTS = 8


class Count(NamedTuple):
    """A limit on how many of these units run in a period."""

    units: Ints
    period: int
    least: float
    most: float


class SharedRows:
    """A reserve row for each period, and then the rows of the dispatch's linear relaxation.

    The *direct* variables are those that need no dynamic program: plain units' outputs, and the components' own.
    """

    def __init__(self, problem: Problem, units: UnitPrograms) -> None:
        self._problem, self._units = problem, units
        self._relaxation = Relaxation(problem.without(*_COVERED))
        self._output = self._relaxation.model.output.columns.T
        self._on = self._relaxation.model.own["on"].columns.T
        self.constant_cost = float(units.cost_at_zero[units.is_plain].sum())
        self._cuts_left = _MOST_LOSS_CUTS if problem.fleet.has_losses else 0
        self._margin_mw = np.zeros(problem.shape[0])
        self._may_grow = True
        self._read()

    def __len__(self) -> int:
        return len(self.low)

    def add_reached(self, output_mw: Floats) -> bool:
        """Add the branch limits and the cuts of the losses that these outputs call for. Whether there were any."""
        if not self._may_grow:
            return False
        count = len(self)
        self._relaxation.model.add_reached(output_mw)
        if self._cuts_left > 0 and self._loss_error(output_mw) > _LOSS_ERROR:
            self._relaxation.add_cuts(output_mw)
            self._cuts_left -= 1
        if self._problem.shape[0] + len(self._relaxation.model.program.row_low) > count:
            self._read()
        return len(self) > count

    def with_counts(self, counts: Sequence[Count], size_mw: Floats) -> "SharedRows":
        """A copy that ends with a row for each count, and takes no more. The rows are in MW, like the others."""
        rows, terms = copy(self), sparse.lil_array((len(counts), self._matrix.shape[1]))
        row_mw = np.array([max(size_mw[count.units].max(), TOLERANCE_MW) for count in counts])
        for row, count in enumerate(counts):
            terms[row, self._on[count.units, count.period]] = row_mw[row]
        rows._matrix = sparse.csc_array(sparse.vstack([self._matrix, terms]))
        rows.low = np.append(self.low, row_mw * [count.least for count in counts])
        rows.high = np.append(self.high, row_mw * [count.most for count in counts])
        rows.direct_terms = rows._matrix[:, self._is_direct]
        rows.easing = sparse.csc_array(sparse.block_diag([self.easing, sparse.eye_array(len(counts))]))
        rows.is_by_period = np.pad(self.is_by_period, (0, len(counts)))
        rows._has_rows_on_states, rows._may_grow = True, False
        return rows

    def keep_margin(self, output_mw: Floats) -> None:
        """From now on, ask for more reserve in place of more cuts of the losses."""
        fleet = self._problem.fleet
        if fleet.has_losses:
            self._margin_mw = (2 * self._loss_error(output_mw) + _LOSS_ERROR) * np.abs(fleet.demand)
            self._cuts_left = 0
            self._read()

    def prices_from(self, energy_price: Floats, reserve_price: Floats) -> Floats:
        """By row: these on each period's balance and reserve, and none on any other."""
        prices = np.zeros(len(self))
        prices[: len(reserve_price)] = reserve_price
        first_rows = self._relaxation.model.program.rows_named(BALANCE)[0]
        prices[len(energy_price) + first_rows.positions] = energy_price
        return self.allowed(prices)

    def allowed(self, prices: Floats) -> Floats:
        """A row has a positive price only if it has a lower limit, and a negative one only with an upper limit."""
        return np.clip(prices, np.where(self.high < np.inf, -np.inf, 0), np.where(self.low > -np.inf, np.inf, 0))

    def seen_by_units(self, prices: Floats) -> UnitPrices:
        by_column = self._matrix.T @ prices
        for_running = by_column[self._on] if self._has_rows_on_states else None
        return UnitPrices(by_column[self._output], prices[: self._problem.shape[0]], for_running)

    def value_without_units(self, prices: Floats) -> Floats:
        """The terms of the Lagrangian bound that come from the rows' limits and the direct variables."""
        limit = np.where(prices > 0, self.low, np.where(prices < 0, self.high, 0.0))
        reduced_cost = self.direct_cost - self.direct_terms.T @ prices
        best = np.where(reduced_cost > 0, self.direct_low, self.direct_high)
        return np.concatenate([prices * limit, reduced_cost * best, [self.constant_cost]])

    def terms_of(self, schedules: Schedules) -> sparse.csc_array:
        """What each schedule adds to each row."""
        terms = self._terms_in(self._output, schedules.unit, schedules.output_mw)
        if self._has_rows_on_states:
            terms += self._terms_in(self._on, schedules.unit, schedules.on.astype(float))
        reserve = sparse.csc_array(schedules.reserve_mw.T * (self._problem.system.demand.reserve_mw > 0)[:, None])
        reserve.resize(terms.shape)
        return sparse.csc_array(terms + reserve)

    def _terms_in(self, columns: Ints, unit: Ints, values: Floats) -> sparse.csc_array:
        row, period = np.nonzero(values)
        entries = (values[row, period], (columns[unit[row], period], row))
        return self._matrix @ sparse.csc_array(entries, (self._matrix.shape[1], len(unit)))

    def plain_output_mw(self, direct_values: Floats) -> Floats:
        """By unit and period; 0 for the units that are not plain."""
        values = np.zeros(self._matrix.shape[1])
        values[self._is_direct] = direct_values
        return values[self._output]

    def _loss_error(self, output_mw: Floats) -> float:
        """The greatest share of a period's demand that these outputs leave unserved, with their true losses."""
        fleet = self._problem.fleet
        return float(np.max(-fleet.surplus_mw(output_mw) / (np.abs(fleet.demand) + TOLERANCE_MW), initial=0.0))

    def _read(self) -> None:
        program, units = self._relaxation.model.program, self._units
        required_mw = self._problem.system.demand.reserve_mw
        no_terms = sparse.csr_array((len(required_mw), len(program.low)))
        self._matrix = sparse.csc_array(sparse.vstack([no_terms, program.matrix()]))
        self.low = np.append(np.where(required_mw > 0, required_mw + self._margin_mw, -np.inf), program.row_low)
        self.high = np.append(np.full(len(required_mw), np.inf), program.row_high)
        has_terms = np.diff(self._matrix.indptr) > 0
        self._has_rows_on_states = bool(has_terms[self._on].any())
        self._is_direct = has_terms | (program.cost != 0)
        self._is_direct[self._output[units.is_plain]] = True
        self._is_direct[self._output[~units.is_plain]] = self._is_direct[self._on[~units.is_plain]] = False
        cost = program.cost.copy()
        cost[self._output] += units.first_slope
        self.direct_cost, self.direct_terms = cost[self._is_direct], self._matrix[:, self._is_direct]
        self.direct_low, self.direct_high = program.low[self._is_direct], program.high[self._is_direct]
        direct_size = np.maximum(np.abs(self.direct_low), np.abs(self.direct_high))
        self.impossible_cost = 2 * (units.most_cost + np.abs(self.direct_cost) @ direct_size) + 1
        self._group_slacks()

    def _group_slacks(self) -> None:
        """`easing` says which rows each slack eases. A row has its own, but the cuts of one balance share one."""
        periods, slack = self._problem.shape[0], np.full(len(self), -1)
        slack[:periods] = np.arange(periods)
        for block in self._relaxation.model.program.rows_named(BALANCE):
            slack[periods + block.positions] = periods + block.index[0]
        other_count = np.count_nonzero(slack < 0)
        slack[slack < 0] = 2 * periods + np.arange(other_count)
        self.easing = sparse.csc_array((np.ones(len(self)), (np.arange(len(self)), slack)))
        self.is_by_period = np.arange(2 * periods + other_count) < 2 * periods
