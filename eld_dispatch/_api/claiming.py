"""A checked dispatch beside what its paper claims for it, and the variants of the data that the claims fit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._components.heat.data import DECISION as HEAT
from .._components.heat.data import cogeneration_units
from .._model import VIOLATED_ABOVE_MW, Schedule, Solution, System
from .._model.audit import audit
from .._model.claims import CheckedFigure, Printed, VariantFit
from .._model.methods import GivenMethod
from .._readers.papers.variants import Variant
from .cost_shape import CostShape

_FLOAT_NOISE = 1e-12  # of a figure


def with_claims(checked: Solution, method: GivenMethod, variants: Sequence[Variant]) -> Solution:
    if checked.audit is None:
        return checked
    rounding_mw = method.rounding.amount if method.rounding else 0.0
    claims = _claims(checked.system, checked.schedule, method.printed, rounding_mw)
    if HEAT in checked.schedule.decisions and HEAT not in method.given.schedule.decisions:  # the cheapest was taken
        claims = tuple(replace(claim, least=_least_with_any_heat(claim, checked, method)) for claim in claims)
    checked = replace(checked, claims=claims)
    if checked.status != "infeasible" and not any(claim.is_false for claim in claims):
        return checked
    return replace(checked, variants=tuple(_fits(checked, variants, rounding_mw)))


def _least_with_any_heat(claim: CheckedFigure, checked: Solution, method: GivenMethod) -> float | None:
    """A cogeneration unit at 0 MW that is taken as off could have run for its heat alone, and more cheaply."""
    if not claim.is_cost:
        return None
    if not method.given.open_states[:, cogeneration_units(checked.system)].any():
        return claim.true
    is_bounded = claim.printed.figure == "cost" and checked.lower_bound is not None
    return checked.lower_bound if is_bounded else -np.inf


def _claims(
    system: System, schedule: Schedule, printed: Sequence[Printed], rounding_mw: float
) -> tuple[CheckedFigure, ...]:
    if not printed:
        return ()
    true = _figures(system, schedule)
    reach = {name: _FLOAT_NOISE * abs(value) for name, value in true.items()}
    for schedules in _moved_in_turn(system, schedule, rounding_mw):
        moved = [_figures(system, own) for own in schedules]
        for name, value in true.items():
            reach[name] += max(abs(own[name] - value) for own in moved)
    return tuple(CheckedFigure(own, true[own.figure], reach[own.figure]) for own in printed)


def _moved_in_turn(system: System, schedule: Schedule, step_mw: float) -> Iterator[list[Schedule]]:
    """Each output and each heat a step up and a step down. So a jump in cost between two fuels counts too.

    An output also goes to any valve point within the step, where its cost is lower than at either end.
    """
    if not step_mw:
        return
    [output_mw] = schedule.output_mw  # only one period has claims
    within_step = np.column_stack([output_mw - step_mw, output_mw + step_mw])
    valve_points = CostShape(system).valve_points(within_step)
    for unit in system.real_units:
        is_moved = np.arange(system.shape[1]) == unit
        places_mw = [*within_step[unit], *valve_points[unit]]
        yield [replace(schedule, output_mw=np.where(is_moved, place_mw, schedule.output_mw)) for place_mw in places_mw]
    heat_mwth = schedule.decisions.get(HEAT, np.zeros((1, 0)))
    for step in step_mw * np.eye(heat_mwth.shape[1]):
        yield [replace(schedule, decisions=schedule.decisions | {HEAT: heat_mwth + sign * step}) for sign in (1, -1)]


def _figures(system: System, schedule: Schedule) -> dict[str, float]:
    other_costs = {name: float(part.sum()) for name, part in system.other_costs(schedule).items()}
    fuel_cost = float(system.fuel_cost(schedule)[:, system.real_units].sum())
    return {
        "cost": float(system.cost(schedule).sum()) + sum(other_costs.values()),
        "fuel_cost": fuel_cost + other_costs.get("boiler_cost", 0.0),  # a paper's has the boilers' too
        "loss_mw": float(system.loss_mw(schedule.output_mw).sum()),
        "generation_mw": float(schedule.output_mw[:, system.real_units].sum()),
        "emission": float(system.emitted(schedule).sum()),
    }


def _fits(checked: Solution, variants: Sequence[Variant], rounding_mw: float) -> Iterator[VariantFit]:
    """A variant fits if it mends some faults and adds none, or if a false cost is its optimum."""
    printed = [claim.printed for claim in checked.claims]
    false_costs = [claim.printed for claim in checked.claims if claim.is_cost and claim.is_false]
    own_optimum = checked.optimum.cost if checked.optimum else None
    false_costs = [cost for cost in false_costs if not _is_printed_as(own_optimum, cost)]  # that needs no other data
    faults = _faults(checked.system, checked.schedule, printed, rounding_mw) if variants else []
    for variant in variants:
        left = _faults(variant.system, checked.schedule, printed, rounding_mw)
        if set(left) < set(faults):
            yield VariantFit(variant.name, tuple(fault for fault in faults if fault not in left), explains_all=not left)
        elif any(_is_printed_as(variant.optimum, cost) for cost in false_costs):
            yield VariantFit(variant.name, (), explains_all=False)


def _is_printed_as(cost: float | None, printed: Printed) -> bool:
    return cost is not None and abs(printed.value - cost) <= printed.last_digit


def _faults(system: System, schedule: Schedule, printed: Sequence[Printed], rounding_mw: float) -> list[str]:
    """The false figures, and the rules that are missed by more than all rounding together. No solver is asked."""
    most_mw = system.shape[1] * rounding_mw + VIOLATED_ABOVE_MW
    false = [claim.printed.figure for claim in _claims(system, schedule, printed, rounding_mw) if not claim.holds]
    broken = [group.kind for group in audit(system, schedule).constraints if (group.violation_mw > most_mw).any()]
    return list(dict.fromkeys([*false, *broken]))
