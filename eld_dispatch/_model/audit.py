"""The audit: cost and every violation of a dispatch, from the case and the outputs alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from . import formulas
from .parts import TOLERANCE_MW, Floats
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


@dataclass(frozen=True)
class Audit:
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
    )
    worst = max(float(group.violation_mw.max(initial=0.0)) for group in constraints)
    worst = worst if np.isfinite(output_mw).all() else math.inf
    return Audit(output_mw, float(system.cost(output_mw).sum()), loss_mw, constraints, worst)


def _bounded(kind: str, subjects: tuple[str, ...], value: Floats, limit: Floats, sign: int) -> Constraints:
    """`sign` is 1 for an upper limit and -1 for a lower one."""
    return Constraints(kind, subjects, value, limit, np.fmax(sign * (value - limit), 0.0) + 0.0)


def _balance(system: System, output_mw: Floats, loss_mw: Floats) -> Iterator[Constraints]:
    supplied, needed = output_mw.sum(axis=1)[:, None], (system.demand.demand_mw + loss_mw)[:, None]
    yield Constraints("power balance", ("system",), supplied, needed, np.abs(supplied - needed))


def _limits(system: System, output_mw: Floats) -> Iterator[Constraints]:
    yield _bounded("minimum output", system.units.names, output_mw, system.lower_mw, -1)
    yield _bounded("maximum output", system.units.names, output_mw, system.upper_mw, 1)


def _ramps(system: System, output_mw: Floats) -> Iterator[Constraints]:
    units, rise = system.units, output_mw - system.previous_mw(output_mw)
    for kind, change, limit in (("ramp up", rise, units.ramp_up), ("ramp down", -rise, units.ramp_down)):
        if np.isfinite(limit).any():
            yield _bounded(kind, units.names, change, np.where(system.ramp_applies, limit, np.nan), 1)


def _zones(system: System, output_mw: Floats) -> Iterator[Constraints]:
    zones, names = system.zones, system.units.names
    subjects = tuple(
        f"{names[unit]} ({low:g} to {high:g} MW)"
        for unit, low, high in zip(zones.unit, zones.low, zones.high, strict=True)
    )
    p, running = output_mw[:, zones.unit], system.running[:, zones.unit]
    nearest_edge = np.where(running, np.where(p - zones.low <= zones.high - p, zones.low, zones.high), np.nan)
    depth = np.maximum(np.minimum(p - zones.low, zones.high - p), 0.0) * running
    yield Constraints("prohibited zone", subjects, p, nearest_edge, depth)


def _fuel_ranges(system: System, output_mw: Floats) -> Iterator[Constraints]:
    """An output within the unit's limits for which no fuel range gives a cost."""
    if any(system.curves.fuel):
        within_limits = np.clip(output_mw, system.units.pmin, system.units.pmax)
        distance = system.curves.uncovered_mw(within_limits) * system.running
        yield _bounded("gap between fuels", system.units.names, distance, np.where(distance > 0, 0.0, np.nan), 1)


def _reserve(system: System, output_mw: Floats) -> Iterator[Constraints]:
    if system.demand.reserve_mw.any():
        held = formulas.spinning_reserve(system.upper_mw, system.units.reserve_max, output_mw).sum(axis=1)
        yield _bounded("spinning reserve", ("system",), held[:, None], system.demand.reserve_mw[:, None], -1)


def _network(system: System, output_mw: Floats) -> Iterator[Constraints]:
    if (network := system.network) is None:
        return
    linear_loss = output_mw * system.losses.b0 if system.losses else np.zeros_like(output_mw)
    supplied, needed = (
        network.by_island(output_mw)[:, 1:],
        system.island_needs_mw() + network.by_island(linear_loss)[:, 1:],
    )
    slacks = tuple(system.units.names[unit] for unit in network.references[1:])
    yield Constraints("island balance", slacks, supplied, needed, np.abs(supplied - needed))
    flow = np.abs(network.flow_mw(output_mw, system.demand.demand_mw))
    yield _bounded("branch flow", network.branches, flow, np.broadcast_to(network.rating_mw, flow.shape), 1)
