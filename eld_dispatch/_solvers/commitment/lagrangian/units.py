"""Each unit on its own: its most profitable schedule at given prices. Arrays here go by unit, then by period."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...._components import Ramps, Reserve, Switching
from ...._model import Bools, Floats, Ints
from ...._program import Clock, Problem, for_kernels
from ...formulation.piecewise import MIDDLE, point_outputs, point_values
from ...formulation.segments import is_curved
from ..program import first_segments
from .curves import lower_hulls, make_knots
from .unit_program import make_cells, make_schedules, make_totals, make_units, make_workspace, schedule_units

_PARTS = 8  # of a curved cost


class UnitPrices(NamedTuple):
    """What a unit earns."""

    energy: Floats  # by unit and period
    reserve: Floats  # by period
    running: Floats | None = None  # by unit and period, from rows that hold `on`


@dataclass(frozen=True)
class Schedules:
    """Each row is one unit's, and keeps all of that unit's own rules, except its prohibited zones."""

    unit: Ints
    on: Bools
    output_mw: Floats
    reserve_mw: Floats
    cost: Floats  # by a convex curve that is nowhere above the true one

    def __len__(self) -> int:
        return len(self.unit)

    def __getitem__(self, rows: Ints | Bools) -> "Schedules":
        return Schedules(self.unit[rows], self.on[rows], self.output_mw[rows], self.reserve_mw[rows], self.cost[rows])

    def earnings(self, prices: UnitPrices) -> Floats:
        earned = (prices.energy[self.unit] * self.output_mw).sum(axis=1) + self.reserve_mw @ prices.reserve
        return np.asarray(earned + self.earned_by_running(prices))

    def earned_by_running(self, prices: UnitPrices) -> Floats | float:
        return 0.0 if prices.running is None else (prices.running[self.unit] * self.on).sum(axis=1)

    def distinct(self) -> "Schedules":
        row_of = {
            (unit, mw.tobytes(), on.tobytes()): row
            for row, (unit, mw, on) in enumerate(zip(self.unit, self.output_mw, self.on, strict=True))
        }
        return self[np.array(list(row_of.values()), np.int64)]

    def joined(self, other: "Schedules") -> "Schedules":
        return Schedules(
            unit=np.concatenate([self.unit, other.unit]),
            on=np.concatenate([self.on, other.on]),
            output_mw=np.concatenate([self.output_mw, other.output_mw]),
            reserve_mw=np.concatenate([self.reserve_mw, other.reserve_mw]),
            cost=np.concatenate([self.cost, other.cost]),
        )


class UnitPrograms:
    def __init__(self, problem: Problem, clock: Clock) -> None:
        periods = problem.shape[0]
        self._knots, self._knot_cell, first_knot, knot_count = _cost_curves(problem, clock)
        self._cells = _cell_table(problem, first_knot)
        self._units = _unit_table(problem, self._cells)
        rest_h = problem.system.period_hours * np.arange(periods + 1)
        self._start_costs = _start_cost_after(problem, np.tile(rest_h, (problem.shape[1], 1)))
        self._work = make_workspace(periods, int(knot_count.max()))
        self.is_plain = _has_no_rules_of_its_own(problem) & (knot_count <= 2).all(axis=1)
        self.scheduled = np.flatnonzero(~self.is_plain)

        # A line through each cell's first knot: the whole cost of a plain unit.
        first = self._knots[first_knot]
        self.first_slope = np.where(knot_count > 1, first["slope"], 0.0)
        self.cost_at_zero = np.where(knot_count > 0, first["cost"] - self.first_slope * first["mw"], 0.0)
        self.cost_at_most = np.where(knot_count > 0, self._knots["cost"][first_knot + knot_count - 1], 0.0)
        switching = _start_costs(problem).max(axis=0) + self._units["stop_cost"]
        dearest = np.maximum(np.abs(self.cost_at_most), np.where(knot_count > 0, np.abs(first["cost"]), 0.0))
        self.most_cost = float(dearest.sum() + periods * switching.sum())  # of any schedules, by the convex curves
        with clock.loading():  # a call for no units compiles the kernel
            self.best(
                self.scheduled[:0],
                UnitPrices(self.first_slope, np.zeros(periods)),
                problem.must_run.T,
                problem.can_run.T,
            )

    def best(self, chosen: Ints, prices: UnitPrices, must_run: Bools, can_run: Bools) -> tuple[Schedules, Floats]:
        """The chosen units' schedules, and a bound on each one's cost less earnings: infinite if it has no schedule."""
        periods, knots = len(prices.reserve), self._knots
        if prices.running is not None:
            knots = knots.copy()
            knots["cost"][:-1] -= prices.running.T.ravel()[self._knot_cell]
        rows, totals = make_schedules(len(chosen) * periods).reshape(-1, periods), make_totals(len(chosen))
        earnings = for_kernels(prices.energy), for_kernels(prices.reserve)
        fixings = for_kernels(must_run), for_kernels(can_run)
        tables = self._units, self._cells, knots, self._start_costs
        schedule_units(chosen, *tables, *earnings, *fixings, self._work, rows, totals)
        values = np.where((must_run & ~can_run)[chosen].any(axis=1), np.inf, totals["value"])
        found = Schedules(chosen, rows["on"], rows["output"], rows["reserve"], totals["cost"])
        return replace(found, cost=found.cost + found.earned_by_running(prices)), values


def _cost_curves(problem: Problem, clock: Clock) -> tuple[np.ndarray, Ints, Ints, Ints]:
    """The knots of the cells' convex costs, and each one's cell. Then by unit and period: the first, and how many."""
    pieces, segments = problem.when_on.pieces, first_segments(problem, _PARTS)
    cost = point_values(pieces, segments)
    points_mw = point_outputs(segments)
    is_needed = np.ones(cost.shape, bool)
    is_needed[:, MIDDLE] = is_curved(pieces)[segments.piece]
    cell = np.broadcast_to(segments.cell[:, None], cost.shape)[is_needed]
    points_mw, cost = points_mw[is_needed], cost[is_needed]
    order = np.lexsort((cost, points_mw, cell))
    first_point = np.searchsorted(cell[order], np.arange(problem.can_run.size + 1))
    knots = make_knots(len(cell) + 1)
    knots["slope"][-1] = np.inf  # for cells that have no points
    with clock.loading():
        lower_hulls(first_point, points_mw[order], cost[order], knots)
    first_knot, last_knots = first_point[:-1], np.flatnonzero(knots["slope"] == np.inf)
    count = np.where(np.diff(first_point) > 0, last_knots[np.searchsorted(last_knots, first_knot)] + 1 - first_knot, 0)
    return knots, cell[order], first_knot.reshape(problem.shape).T, count.reshape(problem.shape).T


def _start_costs(problem: Problem) -> Floats:
    """By kind of start and by unit."""
    return Switching.of(problem.system).start_kinds()[1] / problem.money_per_period


def _start_cost_after(problem: Problem, rest_h: Floats) -> Floats:
    """`rest_h` has a row for each unit."""
    return for_kernels(Switching.of(problem.system).start_cost_after(rest_h.T).T / problem.money_per_period)


def _cell_table(problem: Problem, first_knot: Ints) -> np.ndarray:
    system, (periods, count) = problem.system, problem.shape
    initial_h = Switching.of(system).initial_h
    cells = make_cells(count * periods).reshape(count, periods)
    cells["low"] = problem.when_on.low.T
    ceiling_mw = problem.ceiling_mw if Reserve.of(system).reserve_within_ramps else system.upper_mw
    cells["ceiling"] = np.minimum(ceiling_mw, problem.when_on.high + system.demand.reserve_mw[:, None]).T
    cells["ceiling"] = np.maximum(cells["ceiling"], problem.when_on.high.T)
    cells["available"] = system.available.T
    cells["first_knot"] = first_knot
    rested_h = np.where(initial_h < 0, -initial_h, np.inf)[:, None] + system.period_hours * np.arange(periods)
    cells["first_start_cost"] = _start_cost_after(problem, rested_h)
    cells["first_start_cost"][np.isnan(initial_h), 0] = np.inf  # to be on at once is then no start
    return cells


def _unit_table(problem: Problem, cells: np.ndarray) -> np.ndarray:
    system, units = problem.system, make_units(problem.shape[1])
    given, ramps, reserve = Switching.of(system), Ramps.of(system), Reserve.of(system)
    widest_mw = cells["ceiling"].max(axis=1) - cells["low"].min(axis=1)
    was_on = given.initial_h > 0
    units["ramp_up"] = np.minimum(ramps.ramp_up, widest_mw)
    units["ramp_down"] = np.minimum(ramps.ramp_down, widest_mw)
    units["startup_limit"] = given.startup_limit
    units["shutdown_limit"] = given.shutdown_limit
    units["stopping_mw"] = np.minimum(given.shutdown_limit, ramps.stopping_mw(system))
    units["reserve_max"] = reserve.most_mw(system)
    units["reserve_within_ramps"] = reserve.reserve_within_ramps
    units["up_periods"], units["down_periods"] = given.least_periods(system)
    units["stop_cost"] = given.shutdown_cost / problem.money_per_period
    units["least_start_cost"] = _start_costs(problem).min(axis=0)
    units["may_begin_on"] = was_on | np.isnan(given.initial_h)
    units["cost_of_beginning_off"] = np.where(was_on, np.inf, 0.0)
    units["cost_of_stopping_at_once"] = np.where(was_on, units["stop_cost"], np.inf)
    return units


def _has_no_rules_of_its_own(problem: Problem) -> Bools:
    """By unit: it always runs, holds no reserve, and nothing ties its periods. Such are wind, sun and stores."""
    system, fleet = problem.system, problem.when_on
    switching, ramps, top_mw = Switching.of(system), Ramps.of(system), fleet.high.max(axis=0)
    is_decided = (problem.must_run == problem.can_run).all(axis=0)
    holds_no_reserve = (Reserve.of(system).most_mw(system) == 0) | (not system.demand.reserve_mw.any())
    switches_freely = (switching.shutdown_cost == 0) & (_start_costs(problem) == 0).all(axis=0)
    switches_freely &= np.minimum(switching.startup_limit, switching.shutdown_limit) >= top_mw
    ramps_freely = np.minimum(ramps.ramp_up, ramps.ramp_down) >= top_mw - fleet.low.min(axis=0)
    return np.asarray(is_decided & holds_no_reserve & switches_freely & ramps_freely)
