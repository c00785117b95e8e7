"""A net's AC model, such that a power flow on it gives what `runpp` gives."""

import math
from functools import partial
from typing import Any

import numpy as np
from pandapower.pypower.idx_brch import F_BUS, T_BUS
from pandapower.pypower.idx_bus import BASE_KV, BUS_TYPE, CID_P, CID_Q, CZD_P, CZD_Q, PD, PV, QD, VM
from pandapower.pypower.makeYbus import makeYbus
from scipy import sparse

from ...._model import Bools, CaseError, Floats, Network
from ...._model.ac_grid import AcGrid, AcUnits, BranchEnd, CapabilityCurve, Complexes
from ...._model.silence import pandapower_silenced
from .elements import CONSUMERS, DC_LINE_ENDS, as_generators, flag, in_service_only, numbers, unit_name
from .internal import InternalTables, ac_tables

_HOLD_VOLTAGE = ("ext_grid", "gen", *DC_LINE_ENDS)
_SAME_VOLTAGE = 2e-5  # as a share; about what runpp lets two set points at one bus differ by


def read_ac_grid(network: Network, where: str) -> AcGrid:
    try:
        with pandapower_silenced():
            return _grid(network)
    except Exception as error:  # pandapower reports bad electrical data in many ways
        raise CaseError(f"{where}: the AC power flow cannot run ({error}); --no-losses does without it") from None


def _grid(network: Network) -> AcGrid:
    net = in_service_only(network.net)
    if net.get("user_pf_options", {}).get("tdpf"):
        raise ValueError("tdpf in user_pf_options is not modelled")
    tables = ac_tables(net)
    bus, options = tables.bus, tables.options
    admittance, from_admittance, to_admittance = makeYbus(tables.base_mva, bus, tables.branch)
    load_mva = _load_mva(network)
    fixed_mva = bus[:, PD] + 1j * bus[:, QD]
    np.subtract.at(fixed_mva, network.load_nodes, load_mva)

    current = bus[:, CID_P] + 1j * bus[:, CID_Q]
    impedance = bus[:, CZD_P] + 1j * bus[:, CZD_Q]
    # runpp counts the demand at a slack's own bus at its nominal value.
    current[network.slack_nodes] = impedance[network.slack_nodes] = 0

    # Voltages that no unit holds are those of the xwards' inner nodes.
    is_held = bus[:, BUS_TYPE] == PV
    is_held[network.bus_node] = False

    has_angles = bool(options["calculate_voltage_angles"])
    return AcGrid(
        base_mva=tables.base_mva,
        admittance=sparse.csr_array(admittance),
        load_mva=load_mva,
        fixed_mva=fixed_mva,
        constant_current=current,
        constant_impedance=impedance,
        held_vm_pu=np.where(is_held, bus[:, VM], np.nan),
        units=_units(net, network, options),
        slack_angle=network.slack_angle if has_angles else np.zeros(len(network.references)),
        has_phase_shifts=has_angles,
        ends=(_end(tables, F_BUS, from_admittance), _end(tables, T_BUS, to_admittance)),
        max_loading=_max_loading(tables),
        min_vm_pu=numbers(net.bus.loc[network.buses], "min_vm_pu"),
        max_vm_pu=numbers(net.bus.loc[network.buses], "max_vm_pu"),
    )


def _load_mva(network: Network) -> Complexes:
    loads = network.net.load.loc[network.loads.ids]
    return np.asarray((numbers(loads, "p_mw") + 1j * numbers(loads, "q_mvar")) * numbers(loads, "scaling"))


def _units(net: Any, network: Network, options: dict[str, Any]) -> AcUnits:
    kinds = np.array([kind for kind, _ in network.elements])
    indices = np.array([index for _, index in network.elements])

    sources = {kind: as_generators(net, kind) for kind in dict(network.elements)}
    is_on = network.unit_island >= 0

    def column(name: str, of_kinds: tuple[str, ...], default: float) -> Floats:
        values = np.full(len(kinds), np.nan)
        for kind in sources.keys() & of_kinds:
            chosen = is_on & (kinds == kind)
            values[chosen] = numbers(sources[kind], name)[sources[kind].index.get_indexer(indices[chosen])]
        return np.where(np.isnan(values), default, values)

    limited_kinds = ("gen", "sgen", *DC_LINE_ENDS) if options["enforce_q_lims"] else ()
    leeway_mvar = np.where(np.isin(kinds, ("gen", *DC_LINE_ENDS)), options["delta"], 0.0)
    curves = {
        unit: _capability_curve(net, net[kind].id_q_capability_characteristic[index])
        for unit, (kind, index) in enumerate(network.elements)
        if is_on[unit] and kind in limited_kinds and _has_capability_curve(net, kind, index)
    }
    vm_pu = column("vm_pu", _HOLD_VOLTAGE, np.nan)
    _check_set_points(network, vm_pu, is_on & np.isin(kinds, _HOLD_VOLTAGE))
    return AcUnits(
        vm_pu=vm_pu,
        q_mvar=column("q_mvar", ("sgen", *CONSUMERS), 0.0),
        min_q_mvar=column("min_q_mvar", limited_kinds, -np.inf) - leeway_mvar,
        max_q_mvar=column("max_q_mvar", limited_kinds, np.inf) + leeway_mvar,
        capability_curves=curves,
        saved_mw=column("p_mw", tuple(sources), 0.0) * column("scaling", ("gen", "sgen"), 1.0),
    )


def _check_set_points(network: Network, vm_pu: Floats, holds_voltage: Bools) -> None:
    first_at_node: dict[int, int] = {}
    for unit in np.flatnonzero(holds_voltage).tolist():
        first = first_at_node.setdefault(network.unit_node[unit], unit)
        if math.isnan(vm_pu[unit]):
            raise ValueError(f"{unit_name(*network.elements[unit])} has no vm_pu")
        if not math.isclose(vm_pu[unit], vm_pu[first], rel_tol=_SAME_VOLTAGE):
            names = " and ".join(unit_name(*network.elements[either]) for either in (first, unit))
            raise ValueError(f"{names} hold one bus at different voltages")


def _has_capability_curve(net: Any, kind: str, index: int) -> bool:
    if "q_capability_characteristic" not in net or kind in DC_LINE_ENDS:
        return False
    return bool(flag(net[kind].loc[[index]], "reactive_capability_curve", False)[0])


def _capability_curve(net: Any, curve_index: int) -> CapabilityCurve:
    row = net.q_capability_characteristic.loc[curve_index]
    if not callable(row.q_min_characteristic):
        raise ValueError("a capability curve is not of one of pandapower's own classes")
    return partial(_both_at, row.q_min_characteristic, row.q_max_characteristic)


def _both_at(least: Any, most: Any, output_mw: float) -> tuple[float, float]:
    return float(least(output_mw)), float(most(output_mw))


def _end(tables: InternalTables, side: int, admittance: Any) -> BranchEnd:
    node = tables.branch[:, side].real.astype(np.int64)
    parts = [_ratings(kind, table, side) for kind, table in tables.branch_elements.items()]
    rated_ka, rated_mva = np.hstack([np.zeros((2, 0)), *parts])[:, tables.kept]
    if tables.options["trafo_loading"] not in ("current", "power"):
        raise ValueError("trafo_loading in user_pf_options must be 'current' or 'power'")
    rates_power = ~np.isnan(rated_mva) & (tables.options["trafo_loading"] == "power")
    rating_mva = np.where(rates_power, rated_mva, np.sqrt(3) * rated_ka * tables.bus[node, BASE_KV])
    return BranchEnd(node, sparse.csr_array(admittance), rating_mva / tables.base_mva, rates_power)


def _ratings(kind: str, table: Any, side: int) -> Floats:
    """The rated kA and, for a transformer, the rated MVA at this end of a table's branches. NaN is no rating."""
    unrated = np.full((2, len(table)), np.nan)
    derating = numbers(table, "df") * numbers(table, "parallel")

    def winding(mva: Floats, name: str) -> Floats:
        return np.array([mva / (np.sqrt(3) * numbers(table, f"vn_{name}_kv")), mva])

    if kind == "line":
        return np.array([numbers(table, "max_i_ka") * derating, unrated[1]])
    if kind == "trafo":
        return winding(numbers(table, "sn_mva") * derating, "hv" if side == F_BUS else "lv")
    if kind == "trafo3w":  # three branches, hv → star point → mv and lv, each rated at its outer end
        hv, mv, lv = (winding(numbers(table, f"sn_{name}_mva"), name) for name in ("hv", "mv", "lv"))
        return np.hstack([hv, unrated, unrated] if side == F_BUS else [unrated, mv, lv])
    return unrated


def _max_loading(tables: InternalTables) -> Floats:
    parts = [
        np.tile(numbers(table, "max_loading_percent"), 3 if kind == "trafo3w" else 1)
        for kind, table in tables.branch_elements.items()
    ]
    percent = np.concatenate([np.zeros(0), *parts])[tables.kept]
    return np.where(percent > 0, percent / 100, 1.0)
