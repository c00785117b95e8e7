"""A case that came from pandapower, as a MATPOWER case with the same DC model and the same AC power flow."""

from dataclasses import replace

import numpy as np

from .._components import Ramps
from .._components.network.results import unserved_by_bus
from .._model import Bools, CaseError, Floats, Ints, Network, Solution, System, listed
from .._model import matpower as mp
from .._model.ac_grid import AcGrid, Complexes
from .._model.matpower import MatpowerCase
from .matpower import ac_grid_to_convert, angles_degrees

_SAME = 1e-9  # the relative difference that is only rounding
_USUAL_VM_PU = (0.9, 1.1)  # MATPOWER needs limits on every bus


class _NoEquivalentError(Exception):
    """Something that MATPOWER's format cannot hold."""


def case_of_net(system: System, on: Bools, period: int) -> MatpowerCase:
    """Before any dispatch. It has a bus for each node, and a generator for each unit."""
    network = system.network
    assert network
    grid = ac_grid_to_convert(network)
    try:
        _check(system, network, grid)
        numbers = _node_numbers(network)
        branch, branch_shunt = _branches(network, grid, numbers)
        gencost = _costs(system, on, period)
    except _NoEquivalentError as error:
        raise CaseError(f"{system.label}: a MATPOWER case cannot hold {error}; write the net as .json") from None
    gen = _generators(system, on, network, grid, numbers, period)
    bus = _buses(system, network, grid, branch_shunt, period)
    bus[:, mp.BUS_I] = numbers
    # MATPOWER holds a dispatchable load's power factor, and pandapower its Mvar, which therefore joins the bus's load.
    is_load = mp.is_dispatchable_load(gen)
    np.subtract.at(bus[:, mp.QD], network.unit_node[is_load], gen[is_load, mp.QG])
    gen[is_load, mp.QG : mp.QMIN + 1] = 0
    bus[network.unit_node[(gen[:, mp.GEN_STATUS] > 0) & ~np.isnan(grid.units.vm_pu)], mp.BUS_TYPE] = mp.PV
    bus[network.slack_nodes, mp.BUS_TYPE] = mp.REF
    node_names = dict(reversed(list(zip(network.bus_node.tolist(), network.bus_names, strict=True))))
    names: dict[str, mp.Value] = {
        "bus_name": [[node_names.get(node, "")] for node in range(len(bus))],
        "gen_name": [[name] for name in system.real_names],
        "branch_name": [[name] for name in network.branches],
    }
    gen, gencost = gen[system.real_units], gencost[system.real_units]
    return MatpowerCase(grid.base_mva, bus, gen, branch, gencost, np.zeros((0, mp.INPUT_COLUMNS["dcline"])), names)


def dispatched_case_of_net(solution: Solution, period: int) -> MatpowerCase:
    network = solution.system.network
    assert network
    assert solution.audit
    case = case_of_net(solution.system, solution.on, period)
    gen, bus = case.gen.copy(), case.bus.copy()
    gen[:, mp.PG] = solution.audit.output_mw[period, solution.system.real_units]
    np.subtract.at(bus[:, mp.PD], network.bus_node, unserved_by_bus(solution)[period])
    bus[network.bus_node, mp.VA] = angles_degrees(solution)[period]
    if solution.ac:
        bus[network.bus_node, mp.VM] = solution.ac.vm_pu[period]
    return replace(case, gen=gen, bus=bus)


def _check(system: System, network: Network, grid: AcGrid) -> None:
    units = grid.units
    has_ramps = np.isfinite([Ramps.of(system).ramp_up, Ramps.of(system).ramp_down]).any(axis=0)
    for is_present, what in (
        (network.links is not None, "this net's DC lines"),
        (grid.constant_current.any() or grid.constant_impedance.any(), "loads that depend on the voltage"),
        (not np.isnan(grid.held_vm_pu).all(), "an xward's voltage source"),
        (np.isfinite([units.min_q_mvar, units.max_q_mvar]).any() or units.capability_curves, "enforce_q_lims"),
        (system.curves.valve_amp.any(), "valve points"),
        ((has_ramps & ~np.isnan(system.units.p_prev)).any(), "ramp limits from an earlier output"),
    ):
        if is_present:
            raise _NoEquivalentError(what)


def _node_numbers(network: Network) -> Ints:
    """MATPOWER counts from 1, so a bus's number is its index plus 1. Inner nodes follow."""
    numbers = np.zeros(network.circuit.node_count, np.int64)
    nodes, first_buses = np.unique(network.bus_node, return_index=True)
    numbers[nodes] = network.buses[first_buses] + 1
    is_inner = numbers == 0
    numbers[is_inner] = network.buses.max() + 2 + np.arange(np.count_nonzero(is_inner))
    return numbers


def _branches(network: Network, grid: AcGrid, numbers: Ints) -> tuple[Floats, Complexes]:
    """The matrix, found from each branch's four admittances, and by node their part of the diagonal of Ybus."""
    circuit, rows = network.circuit, np.arange(len(network.branches))
    branch = np.zeros((len(rows), mp.INPUT_COLUMNS["branch"]))
    diagonal = np.zeros(circuit.node_count, complex)
    if not len(rows):
        return branch, diagonal
    ends = circuit.from_node, circuit.to_node
    y_ff, y_ft, y_tf, y_tt = (end.admittance[rows, node] for end in grid.ends for node in ends)
    turn = np.exp(1j * circuit.shift_rad)
    with np.errstate(all="ignore"):
        tap = np.sqrt(np.abs(y_tt / y_ff))
        series = -y_ft * tap / turn
        impedance, charging = 1 / series, 2 * (y_tt - series).imag
        own = series + 0.5j * charging
        fits = _same(own, y_tt) & _same(own / tap**2, y_ff) & _same(-series / (tap * turn), y_tf)
        fits &= _same(impedance.imag * tap, circuit.reactance_pu)
    if not fits.all():
        names = listed(network.branches[row] for row in rows[~fits])
        raise _NoEquivalentError(f"the model of {names}: its branches have no iron loss, leakage or asymmetry")
    branch[:, mp.F_BUS], branch[:, mp.T_BUS] = numbers[circuit.from_node], numbers[circuit.to_node]
    branch[:, mp.BR_R], branch[:, mp.BR_X], branch[:, mp.BR_B] = impedance.real, impedance.imag, charging
    branch[:, mp.RATE_A] = np.where(np.isfinite(network.rating_mw), network.rating_mw, 0.0)
    branch[:, mp.TAP] = np.where(_same(tap, np.ones(len(rows))) & (circuit.shift_rad == 0), 0.0, tap)
    branch[:, mp.SHIFT] = np.degrees(circuit.shift_rad)
    branch[:, [mp.BR_STATUS, mp.ANGMIN, mp.ANGMAX]] = 1, -mp.NO_ANGLE_LIMIT_DEGREES, mp.NO_ANGLE_LIMIT_DEGREES
    np.add.at(diagonal, np.append(*ends), np.append(y_ff, y_tt))
    return branch, diagonal


def _same(ours: np.ndarray, theirs: np.ndarray) -> Bools:
    return np.isclose(ours, theirs, rtol=_SAME, atol=0)


def _buses(system: System, network: Network, grid: AcGrid, branch_shunt: Complexes, period: int) -> Floats:
    bus = np.zeros((network.circuit.node_count, mp.INPUT_COLUMNS["bus"]))
    bus[:, [mp.BUS_TYPE, mp.BUS_AREA, mp.VM, mp.ZONE, mp.VMIN, mp.VMAX]] = mp.PQ, 1, 1, 1, *_USUAL_VM_PU
    drawn_mva = grid.fixed_mva.copy()
    np.add.at(drawn_mva, network.load_nodes, network.load_scale(system.demand)[period] * grid.load_mva)
    shunt_mva = np.round((grid.admittance.diagonal() - branch_shunt) * grid.base_mva, 7)  # less the rounding
    bus[:, mp.PD], bus[:, mp.QD] = drawn_mva.real, drawn_mva.imag
    bus[:, mp.GS], bus[:, mp.BS] = shunt_mva.real, shunt_mva.imag
    bus[network.bus_node, mp.BASE_KV] = network.net.bus.vn_kv.loc[network.buses]
    for column, limit in ((mp.VMIN, grid.min_vm_pu), (mp.VMAX, grid.max_vm_pu)):
        bus[network.bus_node[~np.isnan(limit)], column] = limit[~np.isnan(limit)]
    return bus


def _generators(system: System, on: Bools, network: Network, grid: AcGrid, numbers: Ints, period: int) -> Floats:
    is_on = on[period].copy()
    is_on[network.references] = True
    holds_voltage = ~np.isnan(grid.units.vm_pu)
    held_vm_pu = np.full(network.circuit.node_count, np.nan)
    held_vm_pu[network.unit_node[is_on & holds_voltage]] = grid.units.vm_pu[is_on & holds_voltage]
    below, above = system.unlimited & on[period]
    above = above & (system.upper_mw[period] == system.units.pmax)

    gen = np.zeros((len(is_on), mp.INPUT_COLUMNS["gen"]))
    gen[:, mp.GEN_BUS], gen[:, mp.GEN_STATUS], gen[:, mp.MBASE] = numbers[network.unit_node], is_on, grid.base_mva
    gen[:, mp.VG] = np.nan_to_num(held_vm_pu[network.unit_node], nan=1.0)
    gen[:, mp.QG] = grid.units.q_mvar
    gen[:, [mp.QMIN, mp.QMAX]] = -np.inf, np.inf
    gen[:, mp.PMIN] = np.where(below, -np.inf, system.lower_mw[period] * on[period])
    gen[:, mp.PMAX] = np.where(above, np.inf, system.upper_mw[period] * on[period])
    return gen


def _costs(system: System, on: Bools, period: int) -> Floats:
    curves, units = system.curves, system.units
    price = np.where(on[period], units.fuel_price, 0.0)[curves.unit]
    const, quad = price * curves.cost_const, price * curves.cost_quad
    linear = price * curves.cost_linear + units.cost_om[curves.unit]
    rows = []
    for ranges in np.split(np.arange(len(curves.unit)), curves.first_rows[1:]):
        first = ranges[0]
        if len(ranges) == 1:
            rows.append([mp.POLYNOMIAL, 0, 0, 3, quad[first], linear[first], const[first]])
            continue
        # A net's only costs with several ranges are straight segments that meet.
        output_mw, on_line = np.append(curves.pmin[first], curves.pmax[ranges]), np.append(first, ranges)
        points = np.column_stack([output_mw, const[on_line] + linear[on_line] * output_mw])
        rows.append([mp.PW_LINEAR, 0, 0, len(points), *points.ravel()])
    width = max(map(len, rows))
    return np.array([row + [0] * (width - len(row)) for row in rows], dtype=float)
