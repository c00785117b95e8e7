"""A case's AC model, as MATPOWER's power flow has it by default: reactive limits are not enforced."""

from functools import partial

import numpy as np
from scipy import sparse

from ...._model import Bools, CaseError, Floats, Ints, Network
from ...._model import matpower as mp
from ...._model.ac_grid import AcGrid, AcUnits, BranchEnd
from ...._model.matpower import MatpowerCase
from .case import Places, unit_place, unit_rows


def read_ac_grid(network: Network, places: Places, live_buses: Bools, live_branches: Bools) -> AcGrid:
    case: MatpowerCase = network.net
    try:
        _check(case, places, live_buses, live_branches)
        units = _units(network, case.bus[live_buses, mp.BUS_TYPE], places)
    except CaseError as error:
        raise CaseError(*error.problems, "The AC power flow needs this; --no-losses does without it") from None
    bus, branch = case.bus[live_buses], case.branch[live_branches]
    from_node, to_node = network.circuit.from_node, network.circuit.to_node
    at_from, at_to = _incidence(from_node, len(bus)), _incidence(to_node, len(bus))

    # A π section, behind an ideal transformer at the from end.
    series = 1 / (branch[:, mp.BR_R] + 1j * branch[:, mp.BR_X])
    own = series + 0.5j * branch[:, mp.BR_B]
    ratio = mp.tap_ratio(branch) * np.exp(1j * np.radians(branch[:, mp.SHIFT]))
    diagonal = sparse.diags_array
    from_admittance = diagonal(own / np.abs(ratio) ** 2) @ at_from - diagonal(series / ratio.conj()) @ at_to
    to_admittance = diagonal(own) @ at_to - diagonal(series / ratio) @ at_from
    shunt = (bus[:, mp.GS] + 1j * bus[:, mp.BS]) / case.base_mva

    rating_pu = np.where(branch[:, mp.RATE_A] > 0, branch[:, mp.RATE_A] / case.base_mva, np.nan)
    rates_power = np.ones(len(branch), bool)
    nothing = np.zeros(len(bus), complex)
    return AcGrid(
        base_mva=case.base_mva,
        admittance=sparse.csr_array(at_from.T @ from_admittance + at_to.T @ to_admittance + diagonal(shunt)),
        load_mva=network.loads.mw + 1j * bus[network.loads.bus, mp.QD],
        fixed_mva=nothing,
        constant_current=nothing,
        constant_impedance=nothing,
        held_vm_pu=np.full(len(bus), np.nan),
        units=units,
        slack_angle=network.slack_angle,
        has_phase_shifts=True,
        ends=(
            BranchEnd(from_node, sparse.csr_array(from_admittance), rating_pu, rates_power),
            BranchEnd(to_node, sparse.csr_array(to_admittance), rating_pu, rates_power),
        ),
        max_loading=np.ones(len(branch)),
        min_vm_pu=np.where(bus[:, mp.VMIN] > 0, bus[:, mp.VMIN], np.nan),
        max_vm_pu=np.where(bus[:, mp.VMAX] > 0, bus[:, mp.VMAX], np.nan),
    )


def _check(case: MatpowerCase, places: Places, live_buses: Bools, live_branches: Bools) -> None:
    places.require_numbers("bus", case.bus, live_buses, QD=mp.QD, BS=mp.BS)
    places.require_numbers("branch", case.branch, live_branches, BR_R=mp.BR_R, BR_B=mp.BR_B)
    has_no_impedance = (case.branch[:, [mp.BR_R, mp.BR_X]] == 0).all(axis=1)
    places.refuse("branch", live_branches & has_no_impedance, "r and x are both 0; give it a small reactance")


def _incidence(node: Ints, node_count: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(node)), (np.arange(len(node)), node)), shape=(len(node), node_count))


def _units(network: Network, bus_type: Floats, places: Places) -> AcUnits:
    case: MatpowerCase = network.net
    gen, running = unit_rows(case), network.unit_island >= 0
    is_dc_line = np.arange(len(gen)) >= len(case.gen)
    holding_nodes = np.append(network.slack_nodes, network.unit_node[running & is_dc_line])
    holds_voltage = running & ((bus_type[network.unit_node] != mp.PQ) | np.isin(network.unit_node, holding_nodes))
    injects_mvar = running & ~holds_voltage
    is_voltage = (gen[:, mp.VG] > 0) & np.isfinite(gen[:, mp.VG])
    if len(lacking := np.flatnonzero(holds_voltage & ~is_voltage)):
        raise CaseError(f"{unit_place(case, places, lacking[0])}: the voltage set point must be a positive number")
    places.require_numbers("gen", gen, injects_mvar, QG=mp.QG)
    share = mp.reactive_share(gen)
    loads = np.flatnonzero(injects_mvar & ~np.isnan(share)).tolist()
    return AcUnits(
        vm_pu=np.where(holds_voltage, gen[:, mp.VG], np.nan),
        q_mvar=np.where(injects_mvar, gen[:, mp.QG], 0.0),
        min_q_mvar=np.full(len(gen), -np.inf),
        max_q_mvar=np.full(len(gen), np.inf),
        capability_curves={unit: partial(_at_power_factor, share[unit]) for unit in loads},
        saved_mw=np.nan_to_num(gen[:, mp.PG], posinf=0.0, neginf=0.0),
    )


def _at_power_factor(mvar_per_mw: float, output_mw: float) -> tuple[float, float]:
    return mvar_per_mw * output_mw, mvar_per_mw * output_mw
