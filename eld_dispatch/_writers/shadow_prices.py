"""Which of the audited constraints bind, and their shadow prices. A price that the solve does not give is NaN."""

from typing import NamedTuple

import numpy as np

from .._model.audit import Constraints
from .._model.parts import Bools, Floats
from .._model.solution import Solution
from .._model.system import System
from .network import branch_table, bus_prices, priced_above
from .operation import price_at_units
from .result_tables import NEAR_MW, OUTPUT_LIMITS, violated
from .security import outage_table

_BRANCH_LIMITS = {"branch flow": "rating", "AC branch flow": "rating", "flow at angle limit": "angle"}
_RAMPS = ("ramp up", "ramp down")
_SWITCHING_LIMITS = ("start-up limit", "shut-down limit")


class Binding(NamedTuple):
    """By period and subject, as the group of constraints is."""

    binds: Bools
    price: Floats


def binding_constraints(solution: Solution) -> dict[str, Binding]:
    """By the kind of constraint."""
    assert solution.audit
    groups = solution.audit.constraints
    at_limit = {group.kind: _at_limit(solution.system, group) for group in groups}
    found = {}
    for group in groups:
        price = np.full(group.value_mw.shape, np.nan)
        binds = at_limit[group.kind]
        if solution.prices:
            price[:] = _price(solution, group, at_limit)
            if group.kind in _BRANCH_LIMITS:  # the last AC round may move a flow a little after it was priced
                binds = binds | (price > 0)
        found[group.kind] = Binding(binds, np.where(binds, price, np.nan))
    return found


def _at_limit(system: System, group: Constraints) -> Bools:
    near = NEAR_MW
    if group.measure == "MWh":
        near *= system.period_hours * system.shape[0]
    elif group.measure == "mass":
        near *= system.emission_per_mw
    at_limit = (np.abs(group.value_mw - group.limit_mw) <= near) & ~violated(group)
    return at_limit & system.running if group.kind in OUTPUT_LIMITS else at_limit


def _price(solution: Solution, group: Constraints, at_limit: dict[str, Bools]) -> Floats | float:
    prices, network = solution.prices, solution.system.network
    assert prices
    if group.kind == "power balance":
        return prices.balance[:, None]
    if group.kind == "island balance" and network:
        return bus_prices(solution)[:, network.unit_bus[network.references[1:]]]
    if group.kind == "emission cap" and prices.emission_cap is not None:
        return prices.emission_cap
    if group.kind in _BRANCH_LIMITS:
        return _branch_price(solution, group)
    if group.kind == "flow after outage":
        return _outage_price(solution, group)
    if group.kind in OUTPUT_LIMITS:
        return _output_limit_price(solution, group.kind, at_limit)
    return np.nan


def _branch_price(solution: Solution, group: Constraints) -> Floats:
    network, table = solution.system.network, branch_table(solution)
    assert network
    by_branch = (solution.system.shape[0], len(network.branches))
    is_this_limit = table["binding"].reshape(by_branch) == _BRANCH_LIMITS[group.kind]
    price = np.where(is_this_limit, table["shadow_price"].reshape(by_branch), 0.0)
    if group.kind != "AC branch flow":
        return np.where(np.isfinite(group.limit_mw), price, np.nan)
    assert network.ac_limits
    # A branch is limited at both ends and has one price, which goes to the tighter end.
    branch, room = network.ac_limits.branch, group.limit_mw - group.value_mw
    least_room = np.full(by_branch, np.inf)
    np.minimum.at(least_room.T, branch, room.T)
    return np.where(room == least_room[:, branch], price[:, branch], np.nan)


def _outage_price(solution: Solution, group: Constraints) -> Floats:
    table, price = outage_table(solution), np.full(group.value_mw.shape, np.nan)
    rows = {period: row for row, period in enumerate(solution.system.demand.periods)}
    if len(rows) < len(price):  # repeated labels do not say which period is meant
        return price
    columns = {subject: column for column, subject in enumerate(group.subjects)}
    pairs = zip(table["period"], table["branch"], table["outage"], table["shadow_price"], strict=True)
    for period, branch, outage, shadow_price in pairs:
        if (subject := f"{branch} without {outage}") in columns:
            price[rows[period], columns[subject]] = shadow_price
    return price


def _output_limit_price(solution: Solution, kind: str, at_limit: dict[str, Bools]) -> Floats | float:
    """The price where the unit stands less its incremental cost, if no other constraint shares that difference."""
    system, prices = solution.system, solution.prices
    assert solution.audit and prices
    if solution.status != "optimal" or not (prices.kind == "marginal" or _has_convex_commitment(solution)):
        return np.nan
    output_mw = solution.audit.output_mw
    margin = price_at_units(solution) - system.incremental_cost(output_mw)
    if system.emission and system.emission_cap is not None and at_limit["emission cap"].any():
        if prices.emission_cap is None:
            return np.nan
        margin -= prices.emission_cap * system.emission.slope(output_mw)
    saving = margin if kind == "maximum output" else -margin
    is_fixed = system.lower_mw == system.upper_mw  # the difference then belongs to the other limit
    is_explained = (saving >= -priced_above(prices)) | is_fixed
    return np.where(is_explained & ~_held_by_others(system, at_limit), np.maximum(saving, 0.0), np.nan)


def _has_convex_commitment(solution: Solution) -> bool:
    assert solution.prices
    curves = solution.system.curves
    if solution.prices.kind != "fixed commitment" or curves.valve_amp.any() or len(solution.system.zones.unit):
        return False
    goes_on = np.diff(curves.unit) == 0
    slope_rises = (np.diff(curves.cost_linear) >= 0) & (np.diff(curves.cost_quad) >= 0)
    return bool((curves.cost_quad >= 0).all() and slope_rises[goes_on].all())


def _held_by_others(system: System, at_limit: dict[str, Bools]) -> Bools:
    """By period and unit: a constraint with a price of its own, which is not known, also acts on the output."""
    held = np.zeros(system.shape, bool)
    for kind in (*_RAMPS, *_SWITCHING_LIMITS):
        if kind in at_limit:
            held |= at_limit[kind]
            held[:-1] |= at_limit[kind][1:]  # these reach back to the period before
    if "spinning reserve" in at_limit:
        held |= at_limit["spinning reserve"]
        if system.reserve_within_ramps:
            held[:-1] |= at_limit["spinning reserve"][1:]
    if "energy limit" in at_limit:
        held |= at_limit["energy limit"].any(axis=0)
    held[:, system.storage.unit] = True
    if system.network and (links := system.network.links):
        held[:, links.sender] = held[:, links.receiver] = True
    return held
