"""One unit's states in a SCIP model: on or off, its starts and stops, their costs, and its minimum times."""

from dataclasses import dataclass
from typing import Any

import pyscipopt
from statement import Statement, Unit


@dataclass(frozen=True)
class States:
    """By period, a binary variable, or the number 0 or 1 where there is no choice."""

    on: list[Any]
    starts: list[Any]
    stops: list[Any]


def is_never(state: Any) -> bool:
    return isinstance(state, int) and state == 0


def add_states(model: pyscipopt.Model, case: Statement, unit: Unit) -> States:
    if not case.commit:
        never = [0] * case.periods
        return States([int(available) for available in unit.available], starts=never, stops=never)
    on = [_add_on(model, unit, period) for period in range(case.periods)]
    starts = [model.addVar(vtype="B") for _ in on]
    stops = [model.addVar(vtype="B", obj=unit.row["shutdown_cost"]) for _ in on]
    was_on, _ = unit.initial_state(on[0])
    for before, now, start, stop in zip([was_on, *on[:-1]], on, starts, stops, strict=True):
        model.addCons(start - stop == now - before)
        model.addCons(start + stop <= 1)
    states = States(on, starts, stops)
    for period, available in enumerate(unit.available):
        _add_rest_before_start(model, case, unit, states, period)
        if available:  # an outage may cut a run short
            _add_run_before_stop(model, case, unit, states, period)
    return states


def _add_on(model: pyscipopt.Model, unit: Unit, period: int) -> Any:
    if unit.held_on[period] or not unit.available[period]:
        return int(unit.available[period])
    return model.addVar(vtype="B")


def _add_run_before_stop(model: pyscipopt.Model, case: Statement, unit: Unit, states: States, period: int) -> None:
    """A stop in this period rules out every start that is too recent."""
    was_on, initial_hours = unit.initial_state(states.on[0])
    if initial_hours + period * case.hours < unit.row["min_up_h"]:
        model.addCons(states.stops[period] + was_on <= 1)
    for first in range(period):
        if (period - first) * case.hours < unit.row["min_up_h"]:
            model.addCons(states.stops[period] + states.starts[first] <= 1)


def _add_rest_before_start(model: pyscipopt.Model, case: Statement, unit: Unit, states: States, period: int) -> None:
    """A start in this period ends exactly one rest that is long enough, and pays for that rest's length.

    Naming the rest keeps the cost exact even where a colder start is the cheaper one.
    """
    was_on, initial_hours = unit.initial_state(states.on[0])
    # Each rest has its first period in the schedule, its hours, and whether it began.
    rests = [(0, initial_hours + period * case.hours, 1 - was_on)]
    rests += [(first, (period - first) * case.hours, states.stops[first]) for first in range(period)]
    choices = []
    for first, hours, began in rests:
        if hours < unit.row["min_down_h"]:
            continue
        chosen = model.addVar(vtype="B", obj=unit.start_cost(hours))
        model.addCons(chosen <= began)
        for on in states.on[first:period]:
            model.addCons(chosen + on <= 1)
        choices.append(chosen)
    model.addCons(pyscipopt.quicksum(choices) == states.starts[period])
