"""What an AC power flow needs to know of a network, as plain arrays. Nodes, branches and units are the Network's."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .parts import Bools, Floats, Ints

Complexes = NDArray[np.complex128]
CapabilityCurve = Callable[[float], tuple[float, float]]  # a unit's MW → its least and greatest Mvar


@dataclass(frozen=True, eq=False)
class BranchEnd:
    """One end of every branch."""

    node: Ints
    admittance: Any  # Yf or Yt: sparse, from the nodes' voltages to the current that enters here
    rating_pu: Floats  # NaN for none
    rates_power: Bools  # the rating is of apparent power; otherwise it is of current

    def carried(self, voltage: Complexes) -> Floats:
        """What is rated, per unit."""
        current = np.abs(self.admittance @ voltage)
        return np.where(self.rates_power, current * np.abs(voltage[self.node]), current)

    def loading(self, voltage: Complexes) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(self.carried(voltage) / self.rating_pu)

    def entering(self, voltage: Complexes) -> Floats:
        """The active power, per unit."""
        return np.asarray((voltage[self.node] * np.conj(self.admittance @ voltage)).real)

    def slopes(self, voltage: Complexes, branches: Ints) -> tuple[Floats, Floats]:
        """Of what these branches carry: by each node's angle, and by its voltage magnitude."""
        admittance, own_vm = self.admittance[branches], np.abs(voltage[self.node[branches]])
        current, rates_power = admittance @ voltage, self.rates_power[branches]
        along_current = np.exp(-1j * np.angle(current)) * np.where(rates_power, own_vm, 1.0)
        terms = along_current[:, None] * admittance.toarray() * voltage
        by_magnitude = terms.real / np.abs(voltage)
        by_magnitude[np.arange(len(branches)), self.node[branches]] += np.where(rates_power, np.abs(current), 0.0)
        return -terms.imag, by_magnitude


@dataclass(frozen=True, eq=False)
class AcUnits:
    """A unit either holds its node's voltage, or is a negative load with a fixed reactive output."""

    vm_pu: Floats  # NaN for a negative load
    q_mvar: Floats  # of a negative load
    min_q_mvar: Floats  # infinite where there is no limit, or limits are not enforced
    max_q_mvar: Floats
    capability_curves: dict[int, CapabilityCurve]  # by unit; they replace its limits
    saved_mw: Floats  # the outputs that the network came with

    def reactive_limits_mvar(self, output_mw: Floats) -> tuple[Floats, Floats]:
        least, most = self.min_q_mvar.copy(), self.max_q_mvar.copy()
        for unit, curve in self.capability_curves.items():
            least[unit], most[unit] = curve(output_mw[unit])
        return least, most


@dataclass(frozen=True, eq=False)
class AcGrid:
    base_mva: float
    admittance: Any  # Ybus: sparse, per unit, shunts included
    load_mva: Complexes  # by each of the network's loads
    fixed_mva: Complexes  # by node: all else that is drawn, less fixed generation
    # The ZIP model, by node: the shares of the demand that go with V and with V². The real part is for P.
    constant_current: Complexes
    constant_impedance: Complexes
    held_vm_pu: Floats  # by node: a voltage that is held by something other than a unit; otherwise NaN
    units: AcUnits
    slack_angle: Floats  # by island, in radians
    has_phase_shifts: bool  # if they are left out, the DC model's angles are no guide to the AC flow's
    ends: tuple[BranchEnd, BranchEnd]
    max_loading: Floats  # by branch, as a share of its rating
    min_vm_pu: Floats  # by bus; NaN for no limit
    max_vm_pu: Floats

    def loading(self, voltage: Complexes) -> Floats:
        """By branch, at its more heavily loaded end."""
        from_end, to_end = self.ends
        return np.fmax(from_end.loading(voltage), to_end.loading(voltage))
