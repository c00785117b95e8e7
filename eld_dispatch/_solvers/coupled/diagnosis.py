"""Why coupled constraints cannot be met: the first period that fails, the cause, and by how much."""

import numpy as np

from ..._model.formulas import loss_share
from ..._model.parts import Floats
from ..._model.system import System
from ..._model.text import counted, listed, mw
from ..clock import Clock
from ..problem import Problem
from ..screening import in_period
from .linear import LinearModel
from .rows import BALANCE, BRANCH, ISLAND, RAMP, RESERVE, Coupling
from .segments import Segments, all_segments

_CERTAIN_MW = 2e-6  # a smaller miss could be within the audit's tolerance
_MOST_CELLS_AT_ONCE = 50_000
_LEAST_WINDOW, _LEAST_OVERLAP = 168, 48  # periods; a long schedule is examined a stretch at a time


def explain(system: System, problem: Problem, clock: Clock) -> str | None:
    """None unless the problem is proved infeasible. It may hold only the first periods of the system."""
    periods = problem.shape[0]
    for start, failing in _windows(problem):
        if not clock.remaining and failing > _LEAST_WINDOW:
            break
        if periods > 1 and not _is_infeasible(problem.periods(start, failing), clock):
            continue
        served = start
        while failing - served > 1:
            middle = (served + failing) // 2
            served, failing = (
                (served, middle) if _is_infeasible(problem.periods(start, middle), clock) else (middle, failing)
            )
        return _cause(system, problem.periods(start, failing), failing - 1, clock)
    return None


def _windows(problem: Problem) -> list[tuple[int, int]]:
    """Stretches that overlap by twice the time that the slowest unit needs to cross its range; then the whole."""
    periods, ramp = problem.shape[0], np.minimum(problem.ramp_up, problem.ramp_down)
    moving = np.isfinite(ramp) & (ramp > 0) & (problem.high > problem.low)
    crossing = ((problem.high - problem.low)[moving] / np.maximum(ramp[moving], 1e-9)).max(initial=0)
    overlap = int(np.clip(2 * crossing, _LEAST_OVERLAP, max(periods, _LEAST_OVERLAP)))
    step = max(_LEAST_WINDOW, overlap)
    windows = [(max(first - overlap, 0), min(first + step, periods)) for first in range(0, periods, step)]
    return list(dict.fromkeys(windows + [(0, periods)] * (problem.low.size <= _MOST_CELLS_AT_ONCE)))


def _model(problem: Problem, elastic_kind: int | None = None) -> LinearModel:
    model = LinearModel(Coupling(problem), elastic_kind)
    if problem.has_holes:
        ranges = _unbroken_ranges(all_segments(problem))
        broken = ~(ranges.leads & np.roll(ranges.leads, -1))
        model.add_segments(ranges[broken], priced=False, choosing=broken[broken])
    return model


def _unbroken_ranges(segments: Segments) -> Segments:
    opens = segments.leads | (segments.start != np.roll(segments.end, 1))
    return Segments(
        segments.cell[opens], segments.piece[opens], segments.start[opens], segments.end[np.roll(opens, -1)]
    )


def _is_infeasible(problem: Problem, clock: Clock) -> bool:
    return _model(problem).solve(clock.part(0.3, at_least=1.0)) == "infeasible"


def _cause(system: System, problem: Problem, period: int, clock: Clock) -> str | None:
    """Let one kind of constraint give way in the last period, and drop it if that is not enough."""
    when, demand = in_period(system, period), float(problem.demand[-1])
    for kind in (RESERVE, BRANCH, ISLAND, BALANCE, RAMP):
        if not {RESERVE: problem.reserve[-1], BRANCH: len(problem.shift), ISLAND: problem.island_demand.size}.get(
            kind, 1
        ):
            continue
        model = _model(problem, kind)
        outcome = model.solve(clock.part(0.8, at_least=1.0))
        if outcome != "infeasible":
            if not model.bound > _CERTAIN_MW or model.output_mw is None:
                return None
            size = round(model.bound, 5) if model.is_integer and model.bound > 1e-3 else model.bound  # its tolerance
            amount = ("" if outcome == "solved" and not problem.has_losses else "at least ") + mw(size)
            if kind == RAMP:
                return _broken_ramps(system, problem, model.output_mw, when, amount)
            if kind == RESERVE:
                return f"The spinning reserve of {mw(problem.reserve[-1])}{when} cannot be held: it is {amount} short."
            if kind == BRANCH:
                return _overloads(system, problem, model.output_mw[-1], when, amount)
            if kind == ISLAND:
                return _unbalanced_islands(system, problem, model.output_mw[-1], when, amount)
            side = "short" if model.output_mw[-1].sum() < demand + _loss(problem, model.output_mw[-1]) else "too high"
            cause = "ramp limits" if problem.shape[0] > 1 else "the units' limits"
            cause += " and prohibited zones" * problem.has_holes
            return f"Demand of {mw(demand)}{when} cannot be met: {cause} leave supply {amount} {side}."
        problem = _dropped(problem, kind)
    return f"No dispatch{when} keeps every unit within its ramp limits, its availability and its zones."


def _loss(problem: Problem, output: Floats) -> float:
    b_times_p = problem.b[-1] @ output if problem.has_losses else 0.0
    return float(loss_share(output, b_times_p, problem.b0[-1]).sum() + problem.b00[-1])


def _dropped(problem: Problem, kind: int) -> Problem:
    problem = problem.periods(0, problem.shape[0])
    if kind == RESERVE:
        problem.reserve[-1] = 0
    elif kind == BRANCH:
        problem.flow_low[-1], problem.flow_high[-1] = -np.inf, np.inf
    return problem._replace(island_demand=problem.island_demand[:, :0]) if kind == ISLAND else problem


def _broken_ramps(system: System, problem: Problem, output_mw: Floats, when: str, amount: str) -> str:
    rise = output_mw[-1] - output_mw[-2]
    excess = np.maximum(rise - problem.ramp_up[-1], -rise - problem.ramp_down[-1])
    names = listed(system.units.names[unit] for unit in np.flatnonzero(excess > _CERTAIN_MW / 2))
    return f"The units cannot reach their allowed outputs{when}: ramp limits fall {amount} short (unit {names})."


def _overloads(system: System, problem: Problem, output: Floats, when: str, amount: str) -> str:
    assert system.network
    flow = problem.shift @ output
    excess = np.maximum(flow - problem.flow_high[-1], problem.flow_low[-1] - flow)
    worst = [row for row in np.argsort(-excess) if excess[row] > _CERTAIN_MW / 2]
    names = [f"{system.network.branches[problem.branch[row]]} ({mw(round(excess[row], 3))})" for row in worst]
    return (
        f"No dispatch keeps the network within its limits{when}. The least total overload is {amount}, on "
        f"{counted(len(names), 'element')}: {listed(names, 100)}. --no-line-limits dispatches without branch limits."
    )


def _unbalanced_islands(system: System, problem: Problem, output: Floats, when: str, amount: str) -> str:
    assert system.network
    miss = system.network.by_island((output * (1 - problem.b0[-1]))[None])[0, 1:] - problem.island_demand[-1]
    slacks = [system.units.names[unit] for unit in system.network.references[1:][np.abs(miss) > _CERTAIN_MW / 2]]
    return f"The islands cannot all balance{when}: {amount} would have to flow to or from that of {listed(slacks)}."
