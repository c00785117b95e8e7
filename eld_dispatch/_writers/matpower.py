"""The dispatch as a MATPOWER case, and that case as a .m or .mat file."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._components.network.results import unserved_by_bus
from .._model import AcGrid, CaseError, Floats, Ints, Network, Solution
from .._model import matpower as mp
from .._model.matpower import MatpowerCase

_IDENTIFIER = re.compile(r"[A-Za-z]\w{0,62}", re.ASCII)
_HEADINGS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max ramp_agc ramp_10 ramp_30 "
    "ramp_q apf",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
    "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
}


def dispatched_case(solution: Solution, period: int) -> MatpowerCase:
    """The MATPOWER case that was solved, with the outputs, loads and voltages of this period."""
    system, network = solution.system, solution.system.network
    assert network
    assert solution.audit
    case: MatpowerCase = network.net
    output_mw = solution.audit.output_mw[period]
    rows = case.bus_rows(network.buses.astype(float))

    bus = case.bus.copy()
    bus[rows[network.loads.bus], mp.PD : mp.QD + 1] *= network.load_scale(system.demand)[period][:, None]
    bus[rows, mp.PD] -= unserved_by_bus(solution)[period]
    bus[:, mp.BUS_TYPE] = _bus_types(case, network, rows)
    bus[rows, mp.VA] = angles_degrees(solution)[period]
    if solution.ac:
        bus[rows, mp.VM] = solution.ac.vm_pu[period]

    dcline = case.dcline.copy()
    ends = slice(len(case.gen), len(case.gen) + 2 * len(dcline))
    dcline[:, [mp.DC_PF, mp.DC_PT]] = output_mw[ends].reshape(-1, 2) * [-1, 1]
    gen, gencost = _generators(case, solution, output_mw, period)
    return replace(case, bus=bus, gen=gen, gencost=gencost, dcline=dcline)


def angles_degrees(solution: Solution) -> Floats:
    """By period and bus: those of the AC flow, or else of the DC model."""
    network = solution.system.network
    assert network
    assert solution.audit
    if solution.ac:
        return solution.ac.va_degree
    return np.degrees(network.node_angles(solution.audit.output_mw, solution.system.demand)[:, network.bus_node])


def ac_grid_to_convert(network: Network) -> AcGrid:
    try:
        return network.read_ac_grid(network)
    except CaseError as error:
        raise CaseError(*error.problems, "Converting the network needs sound AC data even with --no-losses") from None


def _bus_types(case: MatpowerCase, network: Network, supplied_rows: Ints) -> Floats:
    """One reference bus in each island, so that a power flow balances as the dispatch did."""
    types = np.full(len(case.bus), float(mp.ISOLATED))
    types[supplied_rows] = np.minimum(case.bus[supplied_rows, mp.BUS_TYPE], mp.PV)
    types[supplied_rows[network.slack_nodes]] = mp.REF
    return types


def _generators(case: MatpowerCase, solution: Solution, output_mw: Floats, period: int) -> tuple[Floats, Floats]:
    system = solution.system
    network, real = system.network, slice(len(case.gen))
    assert network
    gen, gencost = case.gen.copy(), case.gencost.copy()
    running, upper_mw = solution.on[period, real], solution.upper_mw[period, real]
    gen[:, mp.PG] = output_mw[real]
    share = mp.reactive_share(gen)
    gen[:, mp.QG] = np.where(np.isnan(share), gen[:, mp.QG], share * gen[:, mp.PG])
    is_derated = running & (upper_mw < system.units.pmax[real])
    gen[is_derated, mp.PMAX] = upper_mw[is_derated]
    for unit in np.flatnonzero(system.units.in_service[real] & ~running):
        if unit not in network.references:
            gen[unit, mp.GEN_STATUS] = 0
            continue
        # A slack that is off still holds its voltage, but makes nothing and costs nothing.
        gen[unit, [mp.PMIN, mp.PMAX]] = 0
        if len(gencost):
            gencost[unit] = 0
            gencost[unit, [mp.MODEL, mp.NCOST]] = mp.POLYNOMIAL, min(2, gencost.shape[1] - mp.COST)
    return gen, gencost


def _fields(case: MatpowerCase) -> dict[str, Any]:
    matrices = {"bus": case.bus, "gen": case.gen, "branch": case.branch}
    optional = {name: matrix for name, matrix in (("gencost", case.gencost), ("dcline", case.dcline)) if len(matrix)}
    return {"version": "2", "baseMVA": np.array([[case.base_mva]])} | matrices | optional | _plain(case.other_fields)


def _plain(struct: dict[str, Any]) -> dict[str, Any]:
    """Without what only a .mat file can hold, such as objects, and names that would be code in a .m file."""
    kept = {}
    for name, value in struct.items():
        cells = [cell for row in value for cell in row] if isinstance(value, list) else [value]
        if not _IDENTIFIER.fullmatch(name):
            continue
        if isinstance(value, dict):
            kept[name] = _plain(value)
        elif all(isinstance(cell, str | np.ndarray) for cell in cells):
            kept[name] = value
    return kept


def m_text(case: MatpowerCase, stem: str) -> str:
    name = stem if _IDENTIFIER.fullmatch(stem) else "dispatched_case"
    lines = [f"function mpc = {name}", "% A MATPOWER case, dispatched by eld-dispatch."]
    return "\n".join(lines + _assignments("mpc", _fields(case))) + "\n"


def _assignments(struct: str, fields: dict[str, Any]) -> list[str]:
    lines = []
    for name, value in fields.items():
        if isinstance(value, dict):
            lines += _assignments(f"{struct}.{name}", value)
            continue
        lines.append("")
        if struct == "mpc" and name in _HEADINGS:
            lines.append("\t".join(["%", *_HEADINGS[name].split()]))
        lines.append(f"{struct}.{name} = {_literal(value)};")
    return lines


def _literal(value: Any) -> str:
    if isinstance(value, str):
        on_one_line = "".join(character if character.isprintable() else " " for character in value)
        return "'" + on_one_line.replace("'", "''") + "'"
    if isinstance(value, list):
        return "{\n" + _rows([[_literal(cell) for cell in row] for row in value]) + "}"
    if value.size == 1:
        return _number(float(value.item()))
    if not value.size:
        return "[]"
    return "[\n" + _rows([[_number(number) for number in row] for row in value.astype(float).tolist()]) + "]"


def _rows(rows: list[list[str]]) -> str:
    return "".join("\t" + "\t".join(row) + ";\n" for row in rows)


def _number(number: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(number + 0.0).removesuffix(".0").replace("inf", "Inf").replace("nan", "NaN")


def save_mat(case: MatpowerCase, path: Path) -> None:
    from scipy.io import savemat

    with path.open("wb") as file:
        savemat(file, {"mpc": _for_scipy(_fields(case))}, long_field_names=True, do_compression=True)


def _for_scipy(value: Any) -> Any:
    """It saves an array of objects as a cell array."""
    if isinstance(value, dict):
        return {name: _for_scipy(field) for name, field in value.items()}
    if not isinstance(value, list):
        return value
    cells = np.empty((len(value), len(value[0]) if value else 0), dtype=object)
    for row, column in np.ndindex(cells.shape):
        cells[row, column] = value[row][column]
    return cells
