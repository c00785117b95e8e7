"""A case as an option such as --secure, or a sweep, leaves it. An option's value is checked, and its change noted."""

from contextlib import suppress
from dataclasses import replace
from numbers import Real

import numpy as np

from .._model import CaseError, Ints, System
from .._model.outages import Contingencies
from .._model.schema import MAX_NUMBER
from .emission_cap import EmissionCap
from .switching.rules import Switching

_GIVEN_RATINGS = "given"


def pricing_emission(system: System, price: float) -> System:
    if not (isinstance(price, Real) and 0 <= price <= MAX_NUMBER):
        raise CaseError(f"--emission-price must be a number from 0 to {MAX_NUMBER:g}, not {price!r}")
    if system.emission is None:
        raise CaseError(f"{system.label}: --emission-price needs the units' emission columns, such as emission_linear")
    return system.pricing_emission(float(price)).noting(f"The cost includes emission at a price of {price:g}.")


def capping_emission(system: System, mass: float) -> System:
    at_limits = system.emission.per_hour(np.array([system.units.pmin, system.units.pmax])) if system.emission else 0.0
    if not np.any(at_limits):  # a template's columns are there, but empty
        raise CaseError(f"{system.label}: --emission-cap needs the units' emission columns, such as emission_linear")
    may_be_negative = np.min(at_limits) < 0
    if isinstance(mass, bool) or not (isinstance(mass, Real) and np.isfinite(float(mass))):
        raise CaseError(f"--emission-cap must be a number, not {mass!r}")
    if mass < 0 and not may_be_negative:
        raise CaseError(f"--emission-cap must be 0 or more, not {mass!r}")
    return EmissionCap.changed(system, mass=float(mass)).noting(f"Emission over all periods is capped at {mass:,.10g}.")


def without_losses(system: System) -> System:
    network = system.network and replace(system.network, ac_losses=False)
    return replace(system, losses=None, network=network).noting("Losses are left out, as asked.")


def without_line_limits(system: System) -> System:
    if (network := system.network) is None:
        return system
    network = replace(
        network,
        rating_mw=np.full_like(network.rating_mw, np.inf),
        back_rating_mw=None,
        angle_limits=None,
        tables=network.tables and replace(network.tables, branches=network.tables.branches.without_limits()),
        heeds_caps=False,
    )
    return replace(system, network=network).noting("Line and transformer limits are left out, as asked.")


def secured(system: System, emergency_rating: float | str | None, of_generators: bool) -> System:
    """The same case, to be met after the outage of any one branch, or also of any one generator."""
    if (network := system.network) is None:
        raise CaseError(f"{system.label}: --secure needs a network, and this case has none")
    has_given = network.emergency_mw is not None and not np.isnan(network.emergency_mw).all()
    wants_given = isinstance(emergency_rating, str) and emergency_rating.strip().lower() == _GIVEN_RATINGS
    if wants_given and not has_given:
        raise CaseError(
            f"{system.label}: --emergency-rating {_GIVEN_RATINGS} needs emergency ratings in the case: MATPOWER's "
            "RATE_B, pandapower's max_loading_percent_nminus1, or the column emergency_mw of branches"
        )
    factor = 1.0 if wants_given or emergency_rating is None else _emergency_factor(emergency_rating)
    uses_given = wants_given or (has_given and network.tables is not None)
    return replace(system, network=replace(network, outages=Contingencies(factor, uses_given, of_generators)))


def _emergency_factor(given: float | str) -> float:
    factor = given
    if isinstance(given, str):
        with suppress(ValueError):
            factor = float(given)
    if not (isinstance(factor, Real) and 0 < factor <= MAX_NUMBER):
        raise CaseError(
            f"--emergency-rating must be a positive factor such as 1.25, or the word {_GIVEN_RATINGS} for the "
            f"case's own emergency ratings, not {factor!r}"
        )
    return float(factor)


def costing_only_emission(system: System) -> System:
    """The same case, with its emission as its cost."""
    free = np.zeros(len(system.units.names))
    startups = Switching.of(system).startups
    free_starts = replace(startups, cost=np.zeros(len(startups.cost)))
    system = Switching.changed(system, startups=free_starts)
    system = replace(system, components=tuple(component.free_of_cost() for component in system.components))
    if system.network and (tables := system.network.tables):
        free_flows = replace(tables, branches=replace(tables.branches, cost=0 * tables.branches.cost))
        system = replace(system, network=replace(system.network, tables=free_flows))
    free_fuel = replace(system, units=replace(system.units, fuel_price=free, cost_om=free), fuel_prices=None)
    return free_fuel.pricing_emission(1.0)


def scaling_demand(system: System, factor: float) -> System:
    """Of a network only the loads are scaled: its fixed generation and its shunts stay as they are."""
    demand, network = system.demand, system.network
    if network is None or network.tables:
        area_mw = None if demand.area_mw is None else factor * demand.area_mw
        return replace(system, given_demand=replace(demand, demand_mw=factor * demand.demand_mw, area_mw=area_mw))
    scale = network.load_scale(demand)
    by_load_mw = scale * network.loads.mw
    if not by_load_mw.any():
        raise CaseError(f"{system.label}: a sweep of the demand scales the loads, and this network has none")
    demand_mw = demand.demand_mw + (factor - 1) * by_load_mw.sum(axis=1)
    return replace(system, given_demand=replace(demand, demand_mw=demand_mw, load_factors=factor * scale))


def pricing_fuel(system: System, units: Ints, price: float) -> System:
    """One price in all periods."""
    return _with_fuel_prices(system, units, factor=0.0, added=price)


def scaling_fuel_price(system: System, units: Ints, factor: float) -> System:
    return _with_fuel_prices(system, units, factor, added=0.0)


def _with_fuel_prices(system: System, units: Ints, factor: float, added: float) -> System:
    own, by_period = system.units.fuel_price.copy(), system.fuel_prices
    own[units] = factor * own[units] + added
    if by_period:
        values = by_period.values.copy()
        values[:, units] = factor * values[:, units] + added
        by_period = replace(by_period, values=values, as_given=None)
    return replace(system, units=replace(system.units, fuel_price=own), fuel_prices=by_period)


def without_unit(system: System, unit: int) -> System:
    in_service = system.units.in_service.copy()
    in_service[unit] = False
    return replace(system, units=replace(system.units, in_service=in_service))


def units_that_can_fail(system: System) -> Ints:
    """Those in service, but for the ends of DC lines."""
    can_fail = system.units.in_service.copy()
    if system.network and (links := system.network.links):
        can_fail[links.sender] = can_fail[links.receiver] = False
    return np.flatnonzero(can_fail)
