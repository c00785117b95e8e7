"""A pandapower net → a case."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandapower

from ...._model.errors import CaseError
from ...._model.parts import Origin
from ...._model.silence import pandapower_silenced
from ...._model.text import listed
from ...as_read import CaseAsRead
from ...build import Tables, build_case
from ...cells import Findings, label
from ..networks import on_network
from .checks import check_net, note_assumptions
from .flexible import as_generators, dispatchable, read_links
from .service import in_service_only
from .storage import read_stores
from .topology import read_network
from .units import flag, numbers, unit_tables


def case_from_net(given: Any, name: str | None = None, origin: Origin | None = None) -> CaseAsRead:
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


def _imported(net: Any, name: str, where: str, origin: Origin | None) -> CaseAsRead:
    findings = Findings()
    _fill_blanks(net)
    live = in_service_only(net)
    check_net(live, where, findings)
    findings.raise_any()
    note_assumptions(live, findings.notes)
    _hold_fixed_sgens(net, live, findings)
    elements = dispatchable(net)
    network = read_network(live, elements, where, findings)
    network = replace(network, net=net, links=read_links(live, elements, network.unit_island >= 0))
    sources = {kind: as_generators(live, kind) for kind in dict(elements)}
    tables, unlimited = unit_tables(net, sources, elements, network, where, findings)
    if len(network.references) > 1:
        findings.notes.append(f"The network has {len(network.references)} islands, each of which balances on its own.")
    case = on_network(build_case(Tables(tables), name, origin, findings), network, unlimited)
    system = replace(case.system, currency="EUR")
    return replace(case, system=system, network_stores=read_stores(net, elements, system.units, where))


def _fill_blanks(net: Any) -> None:
    """Blanks that pandapower would misread: a NaN spreads even from an element that is off, or is dispatched."""
    for kind, table in net.items():
        has_flags = not kind.startswith(("_", "res_")) and "in_service" in getattr(table, "columns", ())
        if has_flags and table.in_service.dtype != bool:
            table["in_service"] = flag(table, "in_service", True)
    for kind in ("gen", "sgen", "load", "storage"):
        table = net[kind]
        is_unused = ~flag(table, "in_service", True) | flag(table, "controllable", False) | (kind == "gen")
        for column, neutral in (("p_mw", 0.0), ("q_mvar", 0.0), ("scaling", 1.0)):
            if column in table and (is_blank := is_unused & table[column].isna().to_numpy()).any():
                table.loc[is_blank, column] = neutral


def _hold_fixed_sgens(net: Any, live: Any, findings: Findings) -> None:
    """Make our copy mean the same to pandapower's power flow as to its OPF."""
    sgens = live.sgen
    given = numbers(sgens, "p_mw")
    clipped = np.fmin(np.fmax(given, numbers(sgens, "min_p_mw")), numbers(sgens, "max_p_mw"))
    is_moved = ~flag(sgens, "controllable", False) & (clipped != given)
    if len(moved := sgens.index[is_moved]):
        findings.notes.append(f"Fixed sgen {listed(moved)} is held within its limits, as in pandapower's OPF.")
        net.sgen.loc[moved, "p_mw"] = sgens.loc[moved, "p_mw"] = clipped[is_moved]
