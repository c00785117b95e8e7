"""A long horizon in overlapping windows. Each keeps its first days, and hands its state on to the next."""

from dataclasses import replace

import numpy as np

from ..._components import Limits, Ramps, ReserveProducts, Switching
from ..._model import Bools, Floats, Options, Schedule, System
from ..._program import Clock, Model, Problem
from ..._program.answer import Basis
from ..completion import audit_outputs, decisions_in
from ..coupled.linear import Relaxation
from ..coupled.local_optimum import optimise_without_ripple
from ..formulation.piecewise import point_outputs, point_values
from ..plan import run_stages
from ..problem import make_problem
from .diving import Dive
from .program import USUAL_PARTS, CommitmentProgram, first_segments
from .search import CommitmentSearch

STAGE = "commitment in windows"

_KEPT_PERIODS, _LEAST_LOOK_AHEAD = 72, 12
_LONGEST_LOOK_AHEAD = 48
_KEPT_CELLS, _KEPT_CELLS_WITH_ROWS = (
    3_600,
    1_800,
)  # periods × units that may be off; an LP's time grows faster than this
_LEAST_MILP_SECONDS = 1.0  # with less for a window, the rounded LP is taken as it is
_MOST_MILP_CELLS = 2_000  # of open states
_WINDOW_GAP, _RESCUE_GAP = 1e-4, 1e-2
_MOST_ROUNDED_UNITS = 100  # that may be off
_LEAST_PRICED_SECONDS_PER_CELL, _PRICED_WINDOW_GAP = 4e-4, 1e-3  # with less time, the prices are only estimated
_ESTIMATE_SHARE = 0.4
_ROUGH_PLAN_SHARE = 0.3  # if that is too little, stores and reservoirs are used evenly
_PLANNED_SHARE = 0.9  # of a window's even share of the time left, so that a hard one late on still has some
_AT_ONCE_SHARE, _LEAST_SECONDS = 0.02, 0.3  # of the time left, to dispatch a window that was rounded at once
_RESCUE_SHARE = 0.3  # of the time left, for a window that rounding does not solve

_ROUNDING = 1e-10  # of the sizes of the bound's terms


def is_long(search: CommitmentSearch) -> bool:
    return search.problem.shape[0] > _kept_periods(search.problem) + _LONGEST_LOOK_AHEAD


def _kept_periods(problem: Problem) -> int:
    if not _are_rounded(problem):
        return _KEPT_PERIODS
    most_cells = _KEPT_CELLS_WITH_ROWS if has_rows_by_unit(problem) else _KEPT_CELLS
    return int(np.clip(most_cells // max(_open_units(problem), 1), _LEAST_LOOK_AHEAD, _KEPT_PERIODS))


def _open_units(problem: Problem) -> int:
    return int((problem.can_run & ~problem.must_run).any(axis=0).sum())


def _are_rounded(problem: Problem) -> bool:
    """Whether the windows' LPs are. Otherwise the windows are solved by prices."""
    return has_rows_by_unit(problem) or _open_units(problem) <= _MOST_ROUNDED_UNITS


def has_rows_by_unit(problem: Problem) -> bool:
    """Rows that the units' dynamic programs do not know. Each would need a price, and there are too many."""
    return problem.has_curved_rows or any(side for component in problem.components for _, side in component.decisions)


def solve_in_windows(search: CommitmentSearch, clock: Clock) -> None:
    system, (periods, units) = search.problem.system, search.problem.shape
    longest_rule = int(np.max(Switching.of(system).least_periods(system)))
    kept = _kept_periods(search.problem)
    look_ahead = max(min(longest_rule, _LONGEST_LOOK_AHEAD if kept == _KEPT_PERIODS else 0), _LEAST_LOOK_AHEAD)
    plan = rough_plan(search.problem, clock.part(_ROUGH_PLAN_SHARE))
    whole = plan.copy() if plan else Schedule(np.zeros((periods, units)), np.zeros((periods, units), bool))
    rounding = _WindowDives(search.problem) if _are_rounded(search.problem) else None
    for first in range(0, periods, kept):
        clock.report(STAGE, first / periods)
        own = slice(first, min(first + kept + look_ahead, periods))
        own_share = clock.part(min(kept / (periods - first), 1.0) * _PLANNED_SHARE)
        done, found = whole.select(slice(first)) if first else None, None
        for held_back in (plan, None) if plan else (None,):  # a window that cannot do with its part may use all
            if found or clock.expired:
                break
            problem = make_problem(system.window(own, done, held_back))
            if first:
                problem = _keeping_first_period(problem, whole.on[first])
            if rounding:
                found = rounding.solve(problem, first, own_share, clock)
            else:
                found = _solve_by_prices(problem, own_share, clock)
        if found is None:
            search.offer(STAGE, None, None)
            return
        whole.overwrite(own, found)
        if own.stop == periods:
            break
    search.offer(STAGE, whole.on, whole.output_mw, whole.decisions)
    if rounding:
        search.prove(rounding.prices.bound())


def rough_plan(problem: Problem, clock: Clock) -> Schedule | None:
    """When stores and reservoirs are used, from a dispatch in which any unit may make anything up to its limit."""
    components = problem.without(Switching, Ramps, ReserveProducts).components
    components = tuple(own.without_counts() if isinstance(own, Limits) else own for own in components)
    relaxed = replace(problem, components=components, open_fleet=None, must_run=problem.can_run)
    if not relaxed.spans_schedule:
        return None
    steady_mw = relaxed.steady_outputs()
    found = optimise_without_ripple(relaxed, steady_mw, clock)
    if found is None:
        return Schedule(steady_mw, problem.can_run)
    return Schedule(found.output_mw, problem.can_run, decisions_in(found.model, found.answer))


def _keeping_first_period(problem: Problem, on: Bools) -> Problem:
    """The reserve that the period before holds may rest on this commitment."""
    must_run, can_run = np.zeros(problem.shape, bool), np.ones(problem.shape, bool)
    must_run[0] = can_run[0] = on
    return problem.committing(must_run, can_run)


class _WindowDives:
    """Each window's LP starts from the last one's basis. It is rounded in steps if there is time, or else at once."""

    def __init__(self, whole: Problem) -> None:
        self.prices = WindowPrices(whole)
        self._basis: Basis | None = None
        self._seconds_for_steps = 0.0  # when they were last taken

    def solve(self, problem: Problem, first: int, own_share: Clock, clock: Clock) -> Schedule | None:
        dive, best = Dive(problem, clock, self._basis), None
        self._basis = None if has_rows_by_unit(problem) else dive.basis  # presolve saves such an LP more
        if not dive.is_solved:
            return None
        self.prices.take(dive.model, dive.answer.duals, first)
        if own_share.remaining < self._seconds_for_steps:
            best = _dispatched(problem.system, dive.round_at_once(), clock.part(_AT_ONCE_SHARE, _LEAST_SECONDS))
        if best is None:
            began = clock.elapsed
            core = dive.of_core(clock)
            rounded = (core and core.round_in_steps(clock, own_share)) or dive.round_in_steps(clock)
            best = _passing(problem.system, rounded.on, rounded.output_mw, clock) if rounded else None
            self._seconds_for_steps = clock.elapsed - began
        return _improved(problem, best, own_share, clock)


def _improved(problem: Problem, best: Schedule | None, own_share: Clock, clock: Clock) -> Schedule | None:
    """By a MILP, if there is time for one or rounding has failed."""
    window = problem.system
    if clock.expired or (best and (own_share.remaining < _LEAST_MILP_SECONDS or problem.open_cells > _MOST_MILP_CELLS)):
        return best
    program = CommitmentProgram(problem, by_segment=False)
    if best:
        found = program.solve(own_share, _WINDOW_GAP, start=best.on)
    else:
        found = program.solve(clock.part(_RESCUE_SHARE, own_share.remaining), _RESCUE_GAP)
    return _passing(window, found.on, found.output_mw, clock) or best


def _solve_by_prices(problem: Problem, own_share: Clock, clock: Clock) -> Schedule | None:
    """For a large fleet."""
    with clock.loading():
        from .lagrangian.stage import commit_roughly, solve_by_prices

    search = CommitmentSearch(problem, Options("exact", gap=_PRICED_WINDOW_GAP), clock)
    if own_share.remaining > _LEAST_PRICED_SECONDS_PER_CELL * problem.can_run.size:
        solve_by_prices(search, own_share)
    if search.best_on is None and not clock.expired:
        commit_roughly(search, clock.part(_RESCUE_SHARE, own_share.remaining), own_share.part(_ESTIMATE_SHARE))
    best = search.ledger.best
    return best.schedule if best else None


def _passing(window: System, on: Bools | None, output_mw: Floats | None, clock: Clock) -> Schedule | None:
    """A program's own outputs may miss the losses, or lie in a zone. The commitment is then dispatched."""
    if on is None or output_mw is None:
        return None
    checked = audit_outputs(window, output_mw, on)
    return checked.schedule if checked.feasible else _dispatched(window, on, clock.part(_RESCUE_SHARE))


def _dispatched(window: System, on: Bools, clock: Clock) -> Schedule | None:
    solution = run_stages(window, Options("exact", gap=_RESCUE_GAP), clock, on=on)
    return solution.schedule if solution.audit else None


class WindowPrices:
    """A bound, from the prices that the windows' LPs have left on what units share. Any prices will do.

    Each unit runs wherever that pays, free of its minimum times and starts, so the bound is quick but not close.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._model = problem, Relaxation(problem.without(Switching, Ramps, Limits)).model
        self._row_price = np.zeros(len(self._model.program.row_low))

    def take(self, window: Model, duals: Floats, first: int) -> None:
        """From the window that starts in this period. A later one replaces them where the two overlap."""
        program, periods = self._model.program, window.fleet.shape[0]
        duals = duals * window.problem.money_unit / self._model.problem.money_unit
        for name in dict.fromkeys(block.name for block in program.row_blocks):
            rows = program.rows_named(name)[0]
            for own in window.program.rows_named(name)[:1]:
                price_of = dict(zip(_labels(own.index, first), duals[own.positions].tolist(), strict=True))
                inside = (rows.index[0] >= first) & (rows.index[0] < first + periods)
                labels = _labels(tuple(axis[inside] for axis in rows.index), 0)
                self._row_price[rows.positions[inside]] = [price_of.get(label, 0.0) for label in labels]

    def bound(self) -> float:
        """In the problem's money."""
        program, output, on = self._model.program, self._model.output.columns, self._model.own["on"].columns
        limit = np.where(self._row_price > 0, program.row_low, program.row_high)
        price, limit = np.where(np.isfinite(limit), self._row_price, 0.0), np.where(np.isfinite(limit), limit, 0.0)
        reduced_cost = program.cost - price @ program.matrix()
        own_variables = np.minimum(reduced_cost * program.low, reduced_cost * program.high)
        by_cell = self._least_by_cell(reduced_cost[output], reduced_cost[on])
        terms = np.concatenate([price * limit, np.delete(own_variables, np.append(output, on)), by_cell])
        return float(terms.sum() - _ROUNDING * np.abs(terms).sum())

    def _least_by_cell(self, per_mw: Floats, for_running: Floats) -> Floats:
        """Of cost less earnings."""
        problem, segments = self._problem, first_segments(self._problem, USUAL_PARTS)
        value = point_values(problem.when_on.pieces, segments)
        value += per_mw.ravel()[segments.cell, None] * point_outputs(segments)
        if_on = np.full(problem.can_run.size, np.inf)
        np.minimum.at(if_on, segments.cell, value.min(axis=1) + for_running.ravel()[segments.cell])
        return np.where((problem.must_run & problem.can_run).ravel(), if_on, np.minimum(if_on, 0.0))


def _labels(index: tuple[np.ndarray, ...], first: int) -> list[tuple[int, ...]]:
    return list(zip((index[0] + first).tolist(), *(axis.tolist() for axis in index[1:]), strict=True))
