"""A long horizon in overlapping windows. Each keeps its first days, and hands its state on to the next."""

from dataclasses import replace

import numpy as np

from ..._model.audit import audit
from ..._model.operation import ByPeriod, Switches
from ..._model.options import Options
from ..._model.parts import Availability, Bools, Demand, Floats
from ..._model.system import System
from ..clock import Clock
from ..plan import run_stages
from ..program.basis import Basis
from .diving import Dive
from .problem import CommitmentProblem, make_commitment_problem, periods_in
from .program import CommitmentProgram
from .search import Search
from .window_bound import WindowPrices

STAGE = "commitment in windows"

_KEPT_PERIODS, _LEAST_LOOK_AHEAD = 72, 12
_LONGEST_LOOK_AHEAD = 48
_LEAST_MILP_SECONDS = 1.0  # with less for a window, the rounded LP is taken as it is
_WINDOW_GAP, _RESCUE_GAP = 1e-4, 1e-2
_MOST_ROUNDED_CELLS = 5_000  # periods × units; a larger window is solved by prices
_LEAST_PRICED_SECONDS_PER_CELL, _PRICED_WINDOW_GAP = 4e-4, 1e-3  # with less time, the prices are only estimated
_ESTIMATE_SHARE = 0.4
_PLANNED_SHARE = 0.9  # of a window's even share of the time left, so that a hard one late on still has some
_AT_ONCE_SHARE, _LEAST_SECONDS = 0.02, 0.3  # of the time left, to dispatch a window that was rounded at once
_RESCUE_SHARE = 0.3  # of the time left, for a window that rounding does not solve


def is_long(search: Search) -> bool:
    network = search.problem.system.network
    has_losses_by_period = network is not None and network.bus_share is not None
    return search.problem.shape[0] > _KEPT_PERIODS + _LONGEST_LOOK_AHEAD and not has_losses_by_period


def solve_in_windows(search: Search, clock: Clock) -> None:
    system, (periods, units) = search.problem.system, search.problem.shape
    longest_rule = periods_in(np.maximum(system.units.min_up_h, system.units.min_down_h), system.period_hours).max()
    look_ahead = int(np.clip(longest_rule, _LEAST_LOOK_AHEAD, _LONGEST_LOOK_AHEAD))
    on, output_mw = np.zeros((periods, units), bool), np.zeros((periods, units))
    is_large = (_KEPT_PERIODS + look_ahead) * units > _MOST_ROUNDED_CELLS
    rounding = None if is_large else _Rounding(search.problem)
    for first in range(0, periods, _KEPT_PERIODS):
        clock.report(STAGE, first / periods)
        stop = min(first + _KEPT_PERIODS + look_ahead, periods)
        window = _window(system, first, stop, on, output_mw)
        own_share = clock.part(min(_KEPT_PERIODS / (periods - first), 1.0) * _PLANNED_SHARE)
        # The first period's commitment stays, since the reserve that the period before holds may rest on it.
        problem, first_on = make_commitment_problem(window), on[first] if first else None
        if rounding is None:
            found = _solve_by_prices(problem, first_on, own_share, clock)
        else:
            found = rounding.solve(problem, first, first_on, own_share, clock)
        if found is None:
            search.offer(STAGE, None, None)
            return
        on[first:stop], output_mw[first:stop] = found
        if stop == periods:
            break
    search.offer(STAGE, on, output_mw)
    if rounding:
        search.prove(rounding.prices.bound())


class _Rounding:
    """Each window's LP starts from the last one's basis. It is rounded in steps if there is time, or else at once."""

    def __init__(self, whole: CommitmentProblem) -> None:
        self.prices = WindowPrices(whole)
        self._basis: Basis | None = None
        self._seconds_for_steps = 0.0  # when they were last taken

    def solve(
        self, problem: CommitmentProblem, first: int, first_on: Bools | None, own_share: Clock, clock: Clock
    ) -> tuple[Bools, Floats] | None:
        dive, best = Dive(problem, clock, first_on, self._basis), None
        self._basis = dive.basis
        if not dive.is_solved:
            return None
        self.prices.take(dive.model, dive.answer.duals, first)
        if own_share.remaining < self._seconds_for_steps:
            best = _dispatched(problem.system, dive.round_at_once(), clock.part(_AT_ONCE_SHARE, _LEAST_SECONDS))
        if best is None:
            began = clock.elapsed
            rounded = dive.round_in_steps(clock)
            best = _passing(problem.system, rounded.on, rounded.output_mw, clock) if rounded else None
            self._seconds_for_steps = clock.elapsed - began
        return _improved(problem, first_on, best, own_share, clock)


def _improved(
    problem: CommitmentProblem,
    first_on: Bools | None,
    best: tuple[Bools, Floats] | None,
    own_share: Clock,
    clock: Clock,
) -> tuple[Bools, Floats] | None:
    """By a MILP, if there is time for one or rounding has failed."""
    window = problem.system
    if clock.expired or (best and own_share.remaining < _LEAST_MILP_SECONDS):
        return best
    program = CommitmentProgram(problem, *problem.fixing_first(first_on), by_segment=False)
    if best:
        found = program.solve(own_share, _WINDOW_GAP, start=best[0])
    else:
        found = program.solve(clock.part(_RESCUE_SHARE, own_share.remaining), _RESCUE_GAP)
    return _passing(window, found.on, found.output_mw, clock) or best


def _solve_by_prices(
    problem: CommitmentProblem, first_on: Bools | None, own_share: Clock, clock: Clock
) -> tuple[Bools, Floats] | None:
    """For a large fleet."""
    with clock.loading():
        from .lagrangian.stage import commit_roughly, solve_by_prices

    must_run, can_run = problem.fixing_first(first_on)
    problem = replace(problem, must_run=problem.must_run | must_run, can_run=problem.can_run & can_run)
    search = Search(problem, Options("exact", gap=_PRICED_WINDOW_GAP), clock)
    if own_share.remaining > _LEAST_PRICED_SECONDS_PER_CELL * problem.can_run.size:
        solve_by_prices(search, own_share)
    if search.best_on is None and not clock.expired:
        commit_roughly(search, clock.part(_RESCUE_SHARE, own_share.remaining), own_share.part(_ESTIMATE_SHARE))
    best = search.ledger.best
    return None if best is None or search.best_on is None else (search.best_on, best.output_mw)


def _passing(window: System, on: Bools | None, output_mw: Floats | None, clock: Clock) -> tuple[Bools, Floats] | None:
    """A program's own outputs may miss the losses, or lie in a zone. The commitment is then dispatched."""
    if on is None or output_mw is None:
        return None
    if audit(window.committed(on), output_mw).feasible:
        return on, output_mw
    return _dispatched(window, on, clock.part(_RESCUE_SHARE))


def _dispatched(window: System, on: Bools, clock: Clock) -> tuple[Bools, Floats] | None:
    solution = run_stages(window.committed(on), Options("exact", gap=_RESCUE_GAP), clock)
    return (on, solution.audit.output_mw) if solution.audit else None


def _window(system: System, first: int, stop: int, on: Bools, output_mw: Floats) -> System:
    """These periods as a case of their own, in the state that the schedule so far leaves."""
    demand, units, storage, hours = system.demand, system.units, system.storage, system.period_hours
    own, periods = slice(first, stop), system.shape[0]
    labels = tuple(map(str, range(first, stop)))
    if first:
        hours_before = Switches.of(on[: first + 1], units, hours).hours_before[first]
        initial_h = np.where(on[first - 1], hours_before, -hours_before)
        units = replace(units, initial_h=initial_h, p_prev=np.where(on[first - 1], output_mw[first - 1], np.nan))
        level_mwh = np.clip(storage.level_mwh(output_mw[:first], hours)[-1], 0, storage.energy_max_mwh)
        storage = replace(storage, energy_start_mwh=level_mwh)
    energy_left_mwh = np.maximum(units.energy_max_mwh - hours * output_mw[:first].sum(axis=0), 0)
    if stop < periods:
        storage = replace(storage, energy_end_mwh=np.minimum(storage.energy_end_mwh, storage.energy_start_mwh))
    factors = None if demand.load_factors is None else demand.load_factors[own]
    return replace(
        system,
        units=replace(units, energy_max_mwh=energy_left_mwh * (stop - first) / (periods - first)),
        storage=storage,
        given_demand=Demand(labels, demand.demand_mw[own], demand.reserve_mw[own], load_factors=factors),
        availability=Availability(labels, system.available_mw[own]),
        minimum=ByPeriod(labels, system.must_take_mw[own]),
        fuel_prices=ByPeriod(labels, system.fuel_price[own]) if system.fuel_prices else None,
    )
