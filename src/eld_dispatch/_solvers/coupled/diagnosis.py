"""Why coupled constraints cannot be met: the first period that fails, the cause, and by how much."""

import numpy as np

from ..._model.formulas import loss_share
from ..._model.parts import Floats
from ..._model.system import System
from ..._model.text import counted, listed, mw
from ..clock import Clock
from ..problem import HIGH, LOW, Problem
from ..screening import in_period
from .linear import LinearModel
from .rows import BALANCE, BRANCH, ISLAND, RESERVE, Coupling
from .segments import Segments, all_segments

_CERTAIN_MW = 2e-6  # a smaller miss could be within the audit's tolerance
_WINDOW, _OVERLAP = 168, 48  # long schedules are examined a week at a time


def explain(system: System, problem: Problem, clock: Clock) -> str | None:
    """None unless the problem is proved infeasible. It may hold only the first periods of the system."""
    periods = problem.shape[0]
    for stop in range(_WINDOW, periods + _WINDOW, _WINDOW):
        start, failing = max(stop - _WINDOW - _OVERLAP, 0), min(stop, periods)
        if not clock.remaining and stop > _WINDOW:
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


def _model(problem: Problem, elastic_kind: int | None = None) -> LinearModel:
    model = LinearModel(Coupling(problem), elastic_kind)
    joined = (problem.pieces[LOW, 1:] == problem.pieces[HIGH, :-1]) | np.isin(
        np.arange(1, problem.first[-1]), problem.first
    )
    if not joined.all():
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
    for kind in (RESERVE, BRANCH, ISLAND, BALANCE):
        if not {RESERVE: problem.reserve[-1], BRANCH: len(problem.shift), ISLAND: problem.island_demand.size}.get(
            kind, 1
        ):
            continue
        model = _model(problem, kind)
        outcome = model.solve(clock.part(0.8, at_least=1.0))
        if outcome != "infeasible":
            if not model.bound > _CERTAIN_MW or model.output_mw is None:
                return None
            amount = ("" if outcome == "solved" and not problem.has_losses else "at least ") + mw(model.bound)
            if kind == RESERVE:
                return f"The spinning reserve of {mw(problem.reserve[-1])}{when} cannot be held: it is {amount} short."
            if kind == BRANCH:
                return _overloads(system, problem, model.output_mw[-1], when, amount)
            if kind == ISLAND:
                return _unbalanced_islands(system, problem, model.output_mw[-1], when, amount)
            side = "short" if model.output_mw[-1].sum() < demand + _loss(problem, model.output_mw[-1]) else "too high"
            cause = "ramp limits" if problem.shape[0] > 1 else "the units' limits"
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
