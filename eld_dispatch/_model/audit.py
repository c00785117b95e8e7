"""The audit: cost and every violation of a dispatch, from the case and the outputs alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from . import formulas
from .network import Network
from .outages import Outages
from .parts import TOLERANCE_MW, Floats
from .schema import MAX_NUMBER
from .system import System

# Outputs typed to six decimals can be off by exactly the tolerance, which floating point must not tip over.
VIOLATED_ABOVE_MW = TOLERANCE_MW + 1e-11


@dataclass(frozen=True)
class Constraints:
    """Constraints of one kind: a row per period, a column per subject. Where none applies the limit is not finite."""

    kind: str
    subjects: tuple[str, ...]
    value_mw: Floats
    limit_mw: Floats
    violation_mw: Floats
    measure: str = "MW"  # of the value and the limit


@dataclass(frozen=True)
class Audit:
    """What a dispatch costs, and how it stands against every constraint."""

    output_mw: Floats
    cost: float
    loss_mw: Floats
    constraints: tuple[Constraints, ...]
    violation_mw: float  # the largest

    @property
    def feasible(self) -> bool:
        return self.violation_mw <= VIOLATED_ABOVE_MW


def audit(system: System, output_mw: Floats) -> Audit:
    loss_mw = system.loss_mw(output_mw)
    constraints = (
        *_balance(system, output_mw, loss_mw),
        *_limits(system, output_mw),
        *_ramps(system, output_mw),
        *_zones(system, output_mw),
        *_fuel_ranges(system, output_mw),
        *_reserve(system, output_mw),
        *_network(system, output_mw),
        *_links(system, output_mw),
        *_energy(system, output_mw),
        *_emission_cap(system, output_mw),
        *_commitment(system, output_mw),
    )
    worst = max(float(group.violation_mw.max(initial=0.0)) for group in constraints)
    if not np.isfinite(output_mw).all():
        worst = math.inf
    cost = float(system.cost(output_mw).sum() + system.switching_cost.sum())
    return Audit(output_mw, cost, loss_mw, constraints, worst)


def _at_most(kind: str, subjects: tuple[str, ...], value: Floats, limit: Floats) -> Constraints:
    return Constraints(kind, subjects, value, limit, _positive_part(value - limit))


def _at_least(kind: str, subjects: tuple[str, ...], value: Floats, limit: Floats) -> Constraints:
    return Constraints(kind, subjects, value, limit, _positive_part(limit - value))


def _equal(kind: str, subjects: tuple[str, ...], value: Floats, target: Floats) -> Constraints:
    return Constraints(kind, subjects, value, target, np.abs(value - target))


def _positive_part(excess: Floats) -> Floats:
    """Zero also where the excess is NaN, as it is where no limit applies."""
    return np.where(excess > 0, excess, 0.0)


def _balance(system: System, output_mw: Floats, loss_mw: Floats) -> Iterator[Constraints]:
    supplied = output_mw.sum(axis=1)
    needed = system.demand.demand_mw + loss_mw
    yield _equal("power balance", ("system",), supplied[:, None], needed[:, None])


def _limits(system: System, output_mw: Floats) -> Iterator[Constraints]:
    yield _at_least("minimum output", system.units.names, output_mw, system.lower_mw)
    yield _at_most("maximum output", system.units.names, output_mw, system.upper_mw)


def _ramps(system: System, output_mw: Floats) -> Iterator[Constraints]:
    units = system.units
    rise = output_mw - system.previous_mw(output_mw)
    for kind, change, limit in (("ramp up", rise, units.ramp_up), ("ramp down", -rise, units.ramp_down)):
        if np.isfinite(limit).any():
            yield _at_most(kind, units.names, change, np.where(system.ramp_applies, limit, np.nan))


def _zones(system: System, output_mw: Floats) -> Iterator[Constraints]:
    zones, names = system.zones, system.units.names
    subjects = tuple(
        f"{names[unit]} ({low:g} to {high:g} MW)"
        for unit, low, high in zip(zones.unit, zones.low, zones.high, strict=True)
    )
    p, running = output_mw[:, zones.unit], system.running[:, zones.unit]
    above_low, below_high = p - zones.low, zones.high - p
    nearest_edge = np.where(above_low <= below_high, zones.low, zones.high)
    depth = _positive_part(np.minimum(above_low, below_high))
    limit = np.where(running, nearest_edge, np.nan)
    yield Constraints("prohibited zone", subjects, p, limit, np.where(running, depth, 0.0))


def _fuel_ranges(system: System, output_mw: Floats) -> Iterator[Constraints]:
    """An output within the unit's limits for which no fuel range gives a cost."""
    if any(system.curves.fuel):
        within_limits = np.clip(output_mw, system.units.pmin, system.units.pmax)
        distance = np.where(system.running, system.curves.uncovered_mw(within_limits), 0.0)
        limit = np.where(distance > 0, 0.0, np.nan)  # so that only the outputs in a gap are listed
        yield _at_most("gap between fuels", system.units.names, distance, limit)


def _reserve(system: System, output_mw: Floats) -> Iterator[Constraints]:
    if system.demand.reserve_mw.any():
        ceiling_mw = system.reserve_ceiling_mw(output_mw)
        held = formulas.spinning_reserve(ceiling_mw, system.units.reserve_max, output_mw).sum(axis=1)
        yield _at_least("spinning reserve", ("system",), held[:, None], system.demand.reserve_mw[:, None])


def _energy(system: System, output_mw: Floats) -> Iterator[Constraints]:
    """Values and limits are in MWh. A violation is the MW that, over all periods, would make up the excess."""
    units, storage, hours = system.units, system.storage, system.period_hours
    is_last = np.arange(len(output_mw))[:, None] == len(output_mw) - 1
    groups = []
    if np.isfinite(units.energy_max_mwh).any():
        made_mwh = hours * np.cumsum(output_mw, axis=0)
        groups.append(_at_most("energy limit", units.names, made_mwh, np.where(is_last, units.energy_max_mwh, np.nan)))
    if len(storage.unit):
        stores, level_mwh = tuple(units.names[unit] for unit in storage.unit), storage.level_mwh(output_mw, hours)
        groups.append(
            _at_most("store full", stores, level_mwh, np.broadcast_to(storage.energy_max_mwh, level_mwh.shape))
        )
        groups.append(_at_least("store empty", stores, level_mwh, np.zeros(level_mwh.shape)))
        groups.append(_at_least("final level", stores, level_mwh, np.where(is_last, storage.energy_end_mwh, np.nan)))
    for group in groups:
        yield replace(group, violation_mw=group.violation_mw / (hours * len(output_mw)), measure="MWh")


def _emission_cap(system: System, output_mw: Floats) -> Iterator[Constraints]:
    """The value is the emission so far, which has a limit in the last period."""
    if system.emission_cap is not None:
        emitted = np.cumsum(system.emitted(output_mw).sum(axis=1))[:, None]
        limit = np.full(emitted.shape, np.nan)
        limit[-1] = system.emission_cap
        group = _at_most("emission cap", ("system",), emitted, limit)
        yield replace(group, violation_mw=group.violation_mw / system.emission_per_mw, measure="mass")


def _commitment(system: System, output_mw: Floats) -> Iterator[Constraints]:
    """The minimum times are in hours, and must-run is 1 or 0; so are their violations."""
    switches, units = system.switches, system.units
    if switches is None:
        return
    names, chosen_stops = units.names, switches.stops & system.available
    hours = np.minimum(switches.hours_before, MAX_NUMBER)
    up_time = _at_least("minimum up time", names, hours, np.where(chosen_stops, units.min_up_h, np.nan))
    down_time = _at_least("minimum down time", names, hours, np.where(switches.starts, units.min_down_h, np.nan))
    yield from (replace(up_time, measure="h"), replace(down_time, measure="h"))
    is_missing = system.must_run & ~system.running
    yield replace(_at_least("must run", names, np.zeros(system.shape), np.where(is_missing, 1.0, np.nan)), measure="")
    yield _at_most("start-up limit", names, output_mw, np.where(switches.starts, units.startup_limit, np.nan))
    before_mw = np.nan_to_num(system.previous_mw(output_mw))
    yield _at_most("shut-down limit", names, before_mw, np.where(chosen_stops, units.shutdown_limit, np.nan))


def _links(system: System, output_mw: Floats) -> Iterator[Constraints]:
    if system.network and (links := system.network.links):
        sent, received = -output_mw[:, links.sender], output_mw[:, links.receiver]
        arriving = (1 - links.loss_share) * sent - links.standing_loss_mw(system.running)
        yield _equal("DC line transfer", links.names, received, arriving)


def _network(system: System, output_mw: Floats) -> Iterator[Constraints]:
    if (network := system.network) is None:
        return
    linear_loss = output_mw * system.losses.b0 if system.losses else np.zeros_like(output_mw)
    # The first island is left out: it balances if the others and the whole system do.
    supplied = network.by_island(output_mw)[:, 1:]
    needed = system.island_needs_mw() + network.by_island(linear_loss)[:, 1:]
    slacks = tuple(system.units.names[unit] for unit in network.references[1:])
    yield _equal("island balance", slacks, supplied, needed)
    flow = network.flow_mw(output_mw, system.demand)
    yield _at_most("branch flow", network.branches, np.abs(flow), np.broadcast_to(network.dc_rating_mw, flow.shape))
    if limits := network.ac_limits:
        ends = tuple(network.branches[branch] for branch in limits.branch)
        flow_mva = np.abs(limits.flow_mva(output_mw))
        yield _at_most("AC branch flow", ends, flow_mva, np.broadcast_to(limits.limit_mva, flow_mva.shape))
    if network.outages:
        yield _after_outages(network, network.outages, flow)
    if network.angle_limits is not None:
        least, most = network.flows_at_angle_limits_mw()
        is_nearer_most = most - flow <= flow - least
        value, limit = np.where(is_nearer_most, flow, -flow), np.where(is_nearer_most, most, -least)
        yield _at_most("flow at angle limit", network.branches, value, limit)


def _after_outages(network: Network, outages: Outages, flow_mw: Floats) -> Constraints:
    """Every outage is checked. A branch is listed with its worst, in the periods in which that is the worst."""
    greatest_mw, lost = outages.worst(flow_mw)
    period, branch = np.nonzero((lost >= 0) & np.isfinite(network.rating_mw))
    pairs, column = np.unique(np.column_stack([branch, lost[period, branch]]), axis=0, return_inverse=True)
    value, limit = np.zeros((len(flow_mw), len(pairs))), np.full((len(flow_mw), len(pairs)), np.nan)
    value[period, column.ravel()] = greatest_mw[period, branch]
    limit[period, column.ravel()] = outages.emergency_rating * network.rating_mw[branch]
    subjects = tuple(f"{network.branches[own]} without {network.branches[other]}" for own, other in pairs.tolist())
    return _at_most("flow after outage", subjects, value, limit)
