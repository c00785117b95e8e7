"""A pandapower net → a case: what is refused in it, and what the user is told of how the rest is read."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandapower

from ...._model import CaseError, Origin, System, listed
from ...._model.silence import pandapower_silenced
from ...._model.text import unique_labels
from ...as_read import CaseAsRead
from ...build import Tables, build_case
from ...cells import Findings, label
from ..networks import on_network
from .elements import BUS_COLUMNS, DC_LINE_ENDS, Element, dispatchable, flag, given_names, in_service_only, numbers
from .objects import is_saved_object
from .topology import read_network
from .units import read_stores, unit_tables

_NOT_MODELLED = ("svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc", "load_dc", "source_dc")
_POWER_COLUMNS = (
    dict.fromkeys(("load", "sgen", "storage"), ("p_mw", "scaling"))
    | dict.fromkeys(("asymmetric_load", "asymmetric_sgen"), ("p_a_mw", "p_b_mw", "p_c_mw", "scaling"))
    | dict.fromkeys(("ward", "xward"), ("ps_mw", "pz_mw"))
    | {
        "shunt": ("p_mw", "step"),
        "motor": ("pn_mech_mw", "efficiency_percent", "loading_percent", "scaling"),
        "dcline": ("p_mw", "loss_percent", "loss_mw"),
    }
)
_CONNECTED = (*_POWER_COLUMNS, "gen", "ext_grid", "line", "trafo", "trafo3w", "impedance", "switch")
_VOLTAGE_SHARES = ("const_z_p_percent", "const_i_p_percent")
_LARGEST_BUS_INDEX = 50_000_000  # pandapower makes an array as long as the largest
_PLACEHOLDER_MVA = 99.999  # what pandapower's built-in cases give a transformer that had no rating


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
    _check_net(live, where, findings)
    findings.raise_any()
    _note_assumptions(live, findings.notes)
    _hold_fixed_sgens(net, live, findings)
    elements = dispatchable(net)
    network = replace(read_network(live, elements, where, findings), net=net)
    tables, unlimited = unit_tables(network, live, where, findings)
    if len(network.references) > 1:
        findings.notes.append(f"The network has {len(network.references)} islands, each of which balances on its own.")
    case = on_network(build_case(Tables(tables), name, origin, findings), network, unlimited)
    system = _known_by_names(replace(case.system, currency="EUR"), net, elements)
    return replace(case, system=system, network_stores=read_stores(net, elements, system.units, where))


def _known_by_names(system: System, net: Any, elements: list[Element]) -> System:
    """A name must be just one unit's, and not another's identifier."""
    kinds = {kind for kind, _ in elements} - set(DC_LINE_ENDS)
    by_kind = {kind: dict(zip(net[kind].index, given_names(net[kind]), strict=True)) for kind in kinds}
    names = [label(by_kind[kind][index]) if kind in kinds else "" for kind, index in elements]
    identifiers = system.units.positions
    other_names = {name: unit for name, unit in unique_labels(names).items() if name not in identifiers}
    unclear = [own for unit, own in enumerate(names) if own and own not in other_names and identifiers.get(own) != unit]
    if unclear:
        names_listed = listed(map(repr, dict.fromkeys(unclear)))
        system = system.noting(f"More than one unit goes by {names_listed}, so refer to those as in 'gen 0'.")
    return replace(system, units=replace(system.units, other_names=tuple(other_names.items())))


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


def _check_net(net: Any, where: str, findings: Findings) -> None:
    """Here and in `_note_assumptions`, the net holds only the elements in service."""

    def refuse(kind: str, chosen: Any, cause: str) -> None:
        if chosen.any():
            findings.problems.append(f"{where}, {kind} {listed(net[kind].index[chosen])}: {cause}")

    present = {kind for kind in (*_NOT_MODELLED, *_CONNECTED) if len(net.get(kind, ()))}
    for kind in sorted(present.intersection(_NOT_MODELLED)):
        cure = "take it out of service, or put a load or sgen in its place"
        refuse(kind, np.ones(len(net[kind]), bool), f"this kind of element is not modelled; {cure}")
    for kind in sorted(present.intersection(_POWER_COLUMNS)):
        is_dispatched = flag(net[kind], "controllable", False) & (kind in ("load", "sgen", "storage"))
        for column in _POWER_COLUMNS[kind]:
            refuse(kind, ~is_dispatched & ~np.isfinite(numbers(net[kind], column)), f"{column} is not a finite number")
    for kind in sorted(present.intersection(_CONNECTED)):
        refuse(kind, net[kind].index.duplicated(), "the index is used twice")
        for column in net[kind].columns.intersection(BUS_COLUMNS):
            refuse(kind, ~np.isin(net[kind][column].to_numpy(), net.bus.index), f"its {column} is not in the bus table")
    refuse("dcline", numbers(net.dcline, "loss_percent") >= 100, "loss_percent must be below 100")
    refuse("dcline", numbers(net.dcline, "max_p_mw") < 0, "max_p_mw is negative; the sign of p_mw sets the direction")
    for kind in ("load", "storage"):
        is_crossed = numbers(net[kind], "min_p_mw") > numbers(net[kind], "max_p_mw")
        refuse(kind, is_crossed & flag(net[kind], "controllable", False), "min_p_mw is above max_p_mw")
    if not (len(net.ext_grid) or flag(net.gen, "slack", False).any()):
        findings.problems.append(f"{where}: there is no slack: no ext_grid in service, and no gen with slack=True")
    if len(net.bus) and not 0 <= net.bus.index.min() <= net.bus.index.max() < _LARGEST_BUS_INDEX:
        findings.problems.append(f"{where}: bus indices must lie between 0 and {_LARGEST_BUS_INDEX:,}")


def _note_assumptions(net: Any, notes: list[str]) -> None:
    if len(controllers := net.get("controller", ())):
        notes.append("Controllers are not run: taps and set points stay as saved.")
        if len(foreign := controllers.index[controllers["object"].map(is_saved_object).astype(bool)]):
            notes.append(
                f"Controller {listed(foreign)} holds a class that is not pandapower's own, so it is kept as saved. "
                "It can run once the written net is loaded with pandapower's from_json."
            )
    is_limited = numbers(net.trafo, "max_loading_percent") > 0
    if len(unrated := net.trafo.index[is_limited & (numbers(net.trafo, "sn_mva") == _PLACEHOLDER_MVA)]):
        notes.append(
            f"Trafo {listed(unrated)}: {_PLACEHOLDER_MVA} MVA is held as a limit, but looks like a placeholder for "
            "no rating. To lift it, set max_loading_percent to NaN there."
        )
    follows_voltage = np.any([np.nan_to_num(numbers(net.load, share)) != 0 for share in _VOLTAGE_SHARES], axis=0)
    if follows_voltage.any() and net.get("user_pf_options", {}).get("voltage_depend_loads", True):
        notes.append(
            f"Load {listed(net.load.index[follows_voltage])} is voltage-dependent. The demand is its power at 1 pu; "
            "with AC losses, what it draws above or below that is counted in the loss."
        )
    if len(idle := net.dcline.index[numbers(net.dcline, "p_mw") == 0]):
        notes.append(
            f"Dcline {listed(idle)} has p_mw 0, so as in pandapower it sends from to_bus to from_bus. "
            "Any positive p_mw turns it round."
        )
    if flag(net.storage, "controllable", False).any():
        notes.append("In a dispatch of one period, the state of charge of controllable storage is no limit.")
