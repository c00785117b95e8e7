"""The finite sizes that stand in for a unit's limits where the case gives none."""

from dataclasses import replace

import numpy as np

from .parts import Bools, Floats
from .system import System

_NO_LOAD_LOSS_MW = 1.0  # what a network may draw with no demand


def has_placeholder_limits(system: System) -> bool:
    return bool(system.unlimited.any())


def largest_placeholder_mw(system: System) -> float:
    return float(np.abs([system.units.pmin, system.units.pmax])[system.unlimited].max(initial=0))


def with_placeholder_limits(system: System, size_mw: float) -> System:
    """Move the placeholders out to this size, and with them the ends of the cost curves."""
    below, above = system.unlimited
    units, curves = system.units, system.curves
    pmin = np.where(below, -size_mw, units.pmin)
    pmax = np.where(above, size_mw, units.pmax)
    curves = replace(
        curves,
        pmin=np.where(curves.pmin == units.pmin[curves.unit], pmin[curves.unit], curves.pmin),
        pmax=np.where(curves.pmax == units.pmax[curves.unit], pmax[curves.unit], curves.pmax),
    )
    return replace(system, units=replace(units, pmin=pmin, pmax=pmax), curves=curves)


def unlimited_beyond(system: System, output_mw: Floats, size_mw: float) -> Bools:
    """The units that make or absorb more than this on a side where they have no limit."""
    below, above = system.unlimited
    absorbs_more = output_mw.min(axis=0) < -size_mw
    makes_more = output_mw.max(axis=0) > size_mw
    return np.asarray((below & absorbs_more) | (above & makes_more))


def far_out(system: System, output_mw: Floats) -> Bools:
    """The units with a missing limit that make or absorb more than the demand and all given limits can explain."""
    given_limits_mw = np.abs([system.units.pmin, system.units.pmax])[~system.unlimited].sum()
    demand_and_losses_mw = 2 * np.abs(system.demand.demand_mw).max()  # at the very most
    return unlimited_beyond(system, output_mw, given_limits_mw + demand_and_losses_mw + _NO_LOAD_LOSS_MW)
