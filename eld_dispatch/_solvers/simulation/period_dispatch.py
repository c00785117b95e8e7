"""One period of real time, with its commitment given: by the quickest method that suits it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._components import (
    EmissionCap,
    EnergyLimits,
    Limits,
    Ramps,
    ReserveProducts,
    Storage,
    Switching,
    UnservedLoad,
    commits,
)
from ..._components.limits.data import IN_EACH_PERIOD
from ..._model import Bools, Floats, Options, Schedule, Solution, System
from ..._model.money import TYPICAL_PRICE, money_unit
from ..._model.simulation import Piece
from ..._program import Clock, Model, Problem
from ..completion import decisions_in
from ..coupled.local_optimum import Optimum, optimise
from ..formulation import balance, costs
from ..formulation.prices import read_prices
from ..formulation.segments import all_segments, is_curved
from ..plan import run_stages
from ..problem import make_problem
from .steering import Steering

_HARD_PERIOD = Options("exact", gap=1e-4, time_limit=10.0)  # for one that is not convex, or that the QP fails on
_BROKEN_RULE_PRICE = 100  # times a typical price; it must stay below that of unserved load


class NoDispatch(Exception):
    """The message says why a period of real time has none."""


def dispatch(window: System, on: Bools) -> Piece | None:
    """None if no dispatch keeps all the rules."""
    problem = make_problem(window, on[None])
    if (is_stuck := _is_stuck(problem)).any():  # its stop must wait
        window = Steering.changed(window, cap_mw=np.where(is_stuck, np.inf, Steering.of(window).cap_mw))
        problem = make_problem(window, on[None])
    if _is_stuck(problem).any():
        return None
    if problem.is_convex:
        found = _convex_optimum(problem, np.nan_to_num(window.units.p_prev)[None])
        if found is None and _has_straight_rows(problem):
            return None
        if found and found.evades_choices:
            found = _convex_optimum(problem.choosing_as(found.output_mw), found.output_mw)
        if found:
            prices = UnservedLoad.of(window).capped(read_prices(found.model, found.answer.duals, "fixed commitment"))
            return Piece(Schedule(found.output_mw, problem.can_run, decisions_in(found.model, found.answer)), prices)
    solution = _by_all_stages(window, on)
    return Piece(solution.schedule, solution.prices) if solution.audit else None


def dispatch_breaking_rules(window: System, on: Bools) -> Piece:
    """Rules that can no longer be met give way, for the audit to report: one kind if that will do, or else all."""
    window, on = _with_units_freed(window, on)
    for eased in _ever_easier(window):
        if piece := dispatch(eased, on):
            return piece
    raise NoDispatch(f"In real time, in period {window.demand.periods[0]}: {_by_all_stages(eased, on).reason}")


def _has_straight_rows(problem: Problem) -> bool:
    return not (problem.fleet.has_losses or problem.has_curved_rows)


def _convex_optimum(problem: Problem, near_mw: Floats) -> Optimum | None:
    """The QP's interior-point method can fail where the rows leave a mere crumb of room. The simplex method cannot."""
    fleet, segments = problem.fleet, all_segments(problem.fleet)
    near_mw, has_curved_costs = np.clip(near_mw, fleet.low, fleet.high), is_curved(fleet.pieces).any()
    if has_curved_costs or not _has_straight_rows(problem):
        found = optimise(problem, segments, near_mw, Clock(math.inf))
        if found or not _has_straight_rows(problem):
            return found
    model = Model(problem)
    if has_curved_costs:
        costs.add_cost_curves(model, segments.in_parts(fleet.pieces))
    else:
        costs.add_cost_expansion(model, segments, near_mw)
    balance.add_tangent(model, near_mw)
    model.program.prefers_simplex = True
    while (answer := model.program.solve(Clock(math.inf))).outcome == "solved":
        if not model.add_reached(answer.value(model.output)):
            return Optimum(model, answer)
    return None


def _by_all_stages(window: System, on: Bools) -> Solution:
    return run_stages(window, _HARD_PERIOD, Clock(_HARD_PERIOD.seconds_allowed), on=on[None])


def _is_stuck(problem: Problem) -> Bools:
    """By unit: it runs, and has no allowed output."""
    return np.asarray(problem.fleet.low[0] > problem.fleet.high[0])


def _with_units_freed(window: System, on: Bools) -> tuple[System, Bools]:
    """A unit that cannot reach an allowed output jumps to one. If it has none at all, it is off, where it may be."""
    uncapped = Steering.changed(window, cap_mw=np.full(len(on), np.inf))
    is_stuck = _is_stuck(make_problem(uncapped, on[None]))
    if not is_stuck.any():
        return window, on

    def lifted(limit: Floats) -> Floats:
        return np.where(is_stuck, np.inf, limit)

    ramps = Ramps.of(window)
    window = Ramps.changed(window, ramp_up=lifted(ramps.ramp_up), ramp_down=lifted(ramps.ramp_down))
    window = Switching.changed(window, startup_limit=lifted(Switching.of(window).startup_limit))
    window = Steering.changed(window, cap_mw=lifted(Steering.of(window).cap_mw))
    return window, on & ~_is_stuck(make_problem(window, on[None])) if commits(window) else on


def _ever_easier(window: System) -> Iterator[System]:
    yield window
    easiest = window
    for ease in (_without_least_levels, _without_long_limits, _with_reserves_priced, _with_limits_priced):
        if (eased := ease(window)) != window:
            yield eased
        easiest = ease(easiest)
    yield easiest


def _without_least_levels(window: System) -> System:
    empty_mwh = np.zeros(len(Storage.of(window).unit))
    return Storage.changed(window, energy_end_mwh=empty_mwh, energy_min_mwh=empty_mwh)


def _without_long_limits(window: System) -> System:
    if (limits := Limits.of(window)).limit:
        blocks = limits.blocks(window)
        window = Limits.changed(window, blocks_left=blocks.only(limits.has_measure(*IN_EACH_PERIOD)[blocks.limit]))
    window = EmissionCap.changed(window, mass=None)
    return EnergyLimits.changed(window, energy_max_mwh=np.full(window.shape[1], np.inf))


def _with_reserves_priced(window: System) -> System:
    """Spinning reserve is whatever headroom is left."""
    window = replace(window, given_demand=replace(window.demand, reserve_mw=np.zeros(1)))
    return ReserveProducts.changed(window, shortfall_price=_priced(window, ReserveProducts.of(window).shortfall_price))


def _with_limits_priced(window: System) -> System:
    return Limits.changed(window, price=_priced(window, Limits.of(window).price))


def _priced(window: System, price: Floats) -> Floats:
    return np.nan_to_num(price, nan=price_of_last_resort(window))


def price_of_last_resort(window: System) -> float:
    """Far above any usual cost, but below that of shedding load."""
    unserved_price = UnservedLoad.of(window).unserved_price or math.inf
    return min(_BROKEN_RULE_PRICE * TYPICAL_PRICE * money_unit(window), unserved_price / 2)
