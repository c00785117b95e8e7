"""The workbook's list of constraints: the violated ones, then those that bind, with their prices, then the rest."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._components import EmissionCap, Limits
from .._components.network.ac_branches import AcBranches
from .._components.network.branches import Branches
from .._model import Bools, Columns, Floats, Section, Solution
from .._model.audit import OUTPUT_LIMITS, Constraints
from .report import MOST_SHEET_ROWS
from .result_tables import constraint_table, in_own_measures

CONSTRAINTS = "Constraints"
_LISTED_FIRST = ("power balance", "island balance", "heat balance", "emission cap")


class Binding(NamedTuple):
    """By period and subject, as the group of constraints is."""

    binds: Bools
    price: Floats  # NaN where the solve does not give it


def is_shortened(solution: Solution) -> bool:
    return solution.system.shape[0] > 1 and _count(solution) > MOST_SHEET_ROWS


def _count(solution: Solution) -> int:
    assert solution.audit
    return sum(int(np.isfinite(group.limit_mw).sum()) for group in solution.audit.constraints)


def all_constraints(solution: Solution) -> Section:
    assert solution.audit
    binding, shortened = _binding_constraints(solution), is_shortened(solution)
    keep = partial(_violated_or_tightest, binding) if shortened else None
    table = constraint_table(solution, keep, lambda group: binding[group.kind]._asdict())
    order = _order(table)
    binds, price = table.pop("binds"), table.pop("price")
    columns = in_own_measures(table)
    remarks = []
    if solution.audit.feasible:
        columns["binds"] = np.where(binds, "yes", "no")
    if np.isfinite(price).any():
        columns[_price_column(solution)] = price
        remarks.append(_on_prices(solution))
    if shortened:
        remarks.append(
            f"All {_count(solution):,} constraints were audited. "
            "Listed are the violated ones, and each one's dearest or else its tightest period."
        )
    return Section(CONSTRAINTS, {name: values[order] for name, values in columns.items()}, " ".join(remarks))


def _price_column(solution: Solution) -> str:
    """Its header says what the prices are per."""
    if Limits.of(solution.system).limit:
        return "price_in_own_measure"
    return "shadow_price" if EmissionCap.of(solution.system).mass is None else "price_of_any_limit"


def _order(table: Columns) -> np.ndarray:
    """Of those that bind, the balances and the cap lead. The others follow by price, and those without one last."""
    leads = table["binds"] & np.isin(table["constraint"], _LISTED_FIRST)
    price = np.where(leads, np.inf, np.nan_to_num(table["price"], nan=-np.inf))
    return np.lexsort((-price, ~table["binds"], ~table["violated"]))  # the last key sorts first


def _violated_or_tightest(binding: dict[str, Binding], group: Constraints) -> Bools:
    margin = np.where(group.violation_mw > 0, -group.violation_mw, np.abs(group.value_mw - group.limit_mw))
    tightest = np.nan_to_num(margin, nan=np.inf).argmin(axis=0)
    price = np.nan_to_num(binding[group.kind].price, nan=-np.inf)
    listed = np.where(price.max(axis=0) > 0, price.argmax(axis=0), tightest)
    return group.violated | (np.arange(len(margin))[:, None] == listed)


def _on_prices(solution: Solution) -> str:
    assert solution.prices
    said = "A shadow price is the cost of one more MW of demand, or the saving from easing a limit; blank if not known."
    if solution.prices.kind == "convex hull":
        return f"{said} Costs are not convex here, so these are the prices of their convex hull."
    if solution.prices.kind == "fixed commitment":
        return f"{said} These hold with the same units running."
    return said


def _binding_constraints(solution: Solution) -> dict[str, Binding]:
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
            # The last AC round may move a flow after its pricing.
            if isinstance(group.component, Branches | AcBranches):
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
