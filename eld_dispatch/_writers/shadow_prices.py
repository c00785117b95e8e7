"""Which of the audited constraints bind, and their shadow prices. A price that the solve does not give is NaN."""

from typing import NamedTuple

import numpy as np

from .._components.emission_cap import EmissionCap
from .._components.network.ac_branches import AcBranches
from .._components.network.branches import Branches
from .._model.audit import OUTPUT_LIMITS, Constraints
from .._model.parts import Bools, Floats
from .._model.solution import Solution


class Binding(NamedTuple):
    """By period and subject, as the group of constraints is."""

    binds: Bools
    price: Floats


def binding_constraints(solution: Solution) -> dict[str, Binding]:
    """By the kind of constraint."""
    assert solution.audit
    groups = solution.audit.constraints
    at_limit = {group.kind: _at_limit(solution, group) for group in groups}
    found = {}
    for group in groups:
        price = np.full(group.value_mw.shape, np.nan)
        binds = at_limit[group.kind]
        if solution.prices:
            price[:] = _price(solution, group, at_limit)
            if isinstance(
                group.component, Branches | AcBranches
            ):  # the last AC round may move a flow after its pricing
                binds = binds | (price > 0)
        found[group.kind] = Binding(binds, np.where(binds, price, np.nan))
    return found


def _at_limit(solution: Solution, group: Constraints) -> Bools:
    at_limit = group.at_limit & ~group.violated
    return at_limit & solution.on if group.kind in OUTPUT_LIMITS else at_limit


def _price(solution: Solution, group: Constraints, at_limit: dict[str, Bools]) -> Floats | float:
    assert solution.prices
    if group.component:
        return group.component.shadow_price(solution, group)
    if group.kind in OUTPUT_LIMITS:
        return _output_limit_price(solution, group.kind, at_limit)
    return solution.prices.balance[:, None] if group.kind == "power balance" else np.nan


def _output_limit_price(solution: Solution, kind: str, at_limit: dict[str, Bools]) -> Floats | float:
    """The price where the unit stands less its incremental cost, if no other constraint shares that difference."""
    system, prices = solution.system, solution.prices
    assert solution.audit and prices
    if solution.status != "optimal" or not (prices.kind == "marginal" or _has_convex_commitment(solution)):
        return np.nan
    output_mw = solution.audit.output_mw
    margin = solution.price_at_units - system.incremental_cost(solution.schedule)
    if system.emission and np.any(at_limit.get(EmissionCap.name, False)):
        if prices.emission_cap is None:
            return np.nan
        margin -= prices.emission_cap * system.emission.slope(output_mw)
    saving = margin if kind == "maximum output" else -margin
    is_fixed = system.lower_mw == system.upper_mw  # the difference then belongs to the other limit
    is_explained = (saving >= -prices.least_binding) | is_fixed
    return np.where(is_explained & ~_held_by_others(solution, at_limit), np.maximum(saving, 0.0), np.nan)


def _has_convex_commitment(solution: Solution) -> bool:
    assert solution.prices
    curves = solution.system.curves
    if solution.prices.kind != "fixed commitment" or curves.valve_amp.any() or len(solution.system.zones.unit):
        return False
    goes_on = np.diff(curves.unit) == 0
    slope_rises = (np.diff(curves.cost_linear) >= 0) & (np.diff(curves.cost_quad) >= 0)
    return bool((curves.cost_quad >= 0).all() and slope_rises[goes_on].all())


def _held_by_others(solution: Solution, at_limit: dict[str, Bools]) -> Bools:
    """By period and unit: a constraint with a price of its own, which is not known, also acts on the output."""
    assert solution.audit
    held = np.zeros(solution.system.shape, bool)
    for component in solution.system.components:
        own = {group.kind: at_limit[group.kind] for group in solution.audit.constraints if group.component is component}
        held |= component.holds_outputs(solution.system, own)
    return held
