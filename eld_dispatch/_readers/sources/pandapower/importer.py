"""A pandapower net → System."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandapower

from ...._model.errors import CaseError
from ...._model.parts import Demand, Origin
from ...._model.silence import pandapower_silenced
from ...._model.system import System
from ...._model.text import listed
from ...build import Tables, build_system
from ...cells import Findings, label
from .topology import read_network
from .units import dispatchable, flag, numbers, unit_tables

_NOT_MODELLED = (
    "dcline",
    "svc",
    "ssc",
    "tcsc",
    "vsc",
    "vsc_stacked",
    "vsc_bipolar",
    "line_dc",
    "load_dc",
    "source_dc",
    "asymmetric_load",
    "asymmetric_sgen",
)
_DEMAND_COLUMNS = dict.fromkeys(("load", "sgen", "storage"), ("p_mw", "scaling")) | {
    "shunt": ("p_mw", "step"),
    "ward": ("ps_mw", "pz_mw"),
    "xward": ("ps_mw", "pz_mw"),
    "motor": ("pn_mech_mw", "efficiency_percent", "loading_percent", "scaling"),
}
_BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")


def system_from_net(given: Any, name: str | None = None, origin: Origin | None = None) -> System:
    if not isinstance(given, pandapower.pandapowerNet):
        raise CaseError(f"expected a pandapower net, not a {type(given).__name__}")
    name = name or label(given.get("name")) or "network"
    where = origin.name if origin else name
    try:
        with pandapower_silenced():
            return _imported(_own_copy(given), name, where, origin)
    except CaseError:
        raise
    except Exception as error:  # pandapower reports a broken net in many ways
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        raise CaseError(f"{where}: pandapower cannot build a model of this network: {cause}") from None


def _own_copy(net: Any) -> Any:
    """Results and pandapower's templates are most of a net's tables. We neither read nor change them."""
    data = copy.copy(net)
    shared = {name: data.pop(name) for name in list(data) if name.startswith(("_", "res_"))}
    own = copy.deepcopy(data)
    own.update(shared)
    return own


def _imported(net: Any, name: str, where: str, origin: Origin | None) -> System:
    findings = Findings()
    _check(net, where, findings)
    findings.raise_any()
    _settle_fixed_elements(net, findings)
    elements = dispatchable(net)
    network = read_network(net, elements, where, findings)
    drawn = network.load_mw + network.fixed_mw
    tables, unlimited = unit_tables(
        net, elements, network.unit_island >= 0, float(np.abs(drawn).sum()), where, findings
    )
    if len(network.references) > 1:
        findings.notes.append(f"The network has {len(network.references)} islands, each of which balances on its own.")
    system = build_system(Tables(tables), name, origin, findings)
    demand = Demand(("1",), np.array([drawn.sum()]), np.zeros(1))
    return replace(system, given_demand=demand, network=replace(network, unlimited=unlimited), currency="EUR")


def _check(net: Any, where: str, findings: Findings) -> None:
    def refuse(kind: str, chosen: Any, cause: str) -> None:
        if chosen.any():
            findings.problems.append(f"{where}, {kind} {listed(net[kind].index[chosen])}: {cause}")

    def active(kind: str) -> np.ndarray:
        return flag(net[kind], "in_service", True)

    present = {kind for kind, table in net.items() if hasattr(table, "columns") and len(table) and kind[0] != "_"}
    for kind in present.intersection(_NOT_MODELLED):
        refuse(
            kind,
            active(kind),
            "this kind of element is not modelled; take it out of service, or put a load or sgen in its place",
        )
    for kind in present & {"load", "storage"}:
        refuse(
            kind,
            active(kind) & flag(net[kind], "controllable", False),
            f"a controllable {kind} is not modelled; set controllable to False",
        )
    for kind in present & set(_DEMAND_COLUMNS):
        fixed = active(kind) & ~flag(net[kind], "controllable", False)
        for column in _DEMAND_COLUMNS[kind]:
            refuse(kind, fixed & ~np.isfinite(net[kind][column].to_numpy(float)), f"{column} is not a finite number")
    for kind in present & {*_DEMAND_COLUMNS, "gen", "ext_grid", "line", "trafo", "trafo3w", "impedance", "switch"}:
        refuse(kind, net[kind].index.duplicated(), "the index is used twice")
        for column in set(_BUS_COLUMNS) & set(net[kind].columns):
            refuse(kind, ~np.isin(net[kind][column].to_numpy(), net.bus.index), f"its {column} is not in the bus table")
    if not (active("ext_grid").any() or (active("gen") & flag(net.gen, "slack", False)).any()):
        findings.problems.append(f"{where}: there is no slack: no ext_grid in service, and no gen with slack=True")
    if len(net.bus) and not 0 <= net.bus.index.min() <= net.bus.index.max() < 50_000_000:
        findings.problems.append(f"{where}: bus indices must lie between 0 and 50,000,000")
    if "controller" in present:
        findings.notes.append("Controllers are not run: taps and set points stay as saved.")


def _settle_fixed_elements(net: Any, findings: Findings) -> None:
    """Make our copy mean the same to pandapower's power flow as to its OPF."""
    sgens, fixed = net.sgen, ~flag(net.sgen, "controllable", False)
    least, most = numbers(sgens, "min_p_mw"), numbers(sgens, "max_p_mw")
    given = sgens.p_mw.to_numpy(float)
    clipped = np.fmin(np.fmax(given, least), most)
    if (moved := fixed & flag(sgens, "in_service", True) & (clipped != given)).any():
        findings.notes.append(
            f"Fixed sgen {listed(sgens.index[moved])} is held within its limits, as in pandapower's OPF."
        )
        sgens.loc[moved, "p_mw"] = clipped[moved]
    for kind in ("gen", "sgen", "load", "storage"):  # a NaN would spread even from an element that is off
        if len(net[kind]) and net[kind].p_mw.isna().any():
            net[kind]["p_mw"] = net[kind].p_mw.fillna(0.0)
