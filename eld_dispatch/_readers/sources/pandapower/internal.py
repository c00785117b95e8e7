"""pandapower's internal bus and branch tables, which its own power flows solve. Its private functions stay here."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandapower.auxiliary import _init_rundcpp_options, _init_runpp_options
from pandapower.pd2ppc import _pd2ppc

from ...._model import Ints
from .elements import CONSUMERS, flag

# The options of runpp that change the network's equations, with its defaults. A net's user_pf_options override them.
_BRANCH_OPTIONS = {"trafo_model": "t", "switch_rx_ratio": 2, "trafo3w_losses": "hv", "trafo_loading": "current"}
_AC_OPTIONS = {
    "calculate_voltage_angles": True,
    "enforce_q_lims": False,
    "voltage_depend_loads": True,
    "consider_line_temperature": False,
    "delta_q": 0,
}


@dataclass(frozen=True)
class InternalTables:
    """Columns are MATPOWER's. Only supplied nodes, and branches in service, have a row."""

    bus: np.ndarray
    branch: np.ndarray
    base_mva: float
    node_of: Ints  # by bus index; beyond the last row for a bus that is not supplied
    branch_elements: dict[str, Any]  # the net's tables from which branches are made, in order
    kept: Ints  # which of those branches have a row
    options: dict[str, Any]


def dc_tables(net: Any) -> InternalTables:
    work = _working_copy(net)
    _init_rundcpp_options(work, recycle=None, check_connectivity=True, **_chosen(net, _BRANCH_OPTIONS))
    return _converted(work, net)


def ac_tables(net: Any) -> InternalTables:
    work = _working_copy(net)
    work.ext_grid["va_degree"] = 0.0  # pandapower refuses two angles at one bus, but only a reference's angle counts
    _init_runpp_options(
        work,
        algorithm="nr",
        init="flat",
        max_iteration="auto",
        tolerance_mva=0.0,
        enforce_p_lims=False,
        check_connectivity=True,
        numba=False,
        lightsim2grid=False,
        **_chosen(net, _BRANCH_OPTIONS | _AC_OPTIONS),
    )
    return _converted(work, net)


def _chosen(net: Any, defaults: dict[str, Any]) -> dict[str, Any]:
    given = net.get("user_pf_options", {})
    return {name: given.get(name, default) for name, default in defaults.items()}


def _working_copy(net: Any) -> Any:
    """A net that pandapower may write to, with the dispatched elements taken out of the demand."""
    work = copy.copy(net)
    for name in ("bus", "gen", "ext_grid", "sgen", "line", "trafo", "trafo3w"):
        work[name] = net[name].copy()
    for name in ("line", "trafo", "trafo3w"):
        if "max_loading_percent" not in net[name]:
            work[name]["max_loading_percent"] = np.nan  # or a power flow's model would rate the branch at 100 MVA
    work.sgen["in_service"] = flag(net.sgen, "in_service", True) & ~flag(net.sgen, "controllable", False)
    for kind in CONSUMERS:  # they stay in service, as runpp averages the voltage dependence of a bus's loads
        if (is_dispatched := flag(net[kind], "controllable", False)).any():
            work[kind] = net[kind].assign(scaling=np.where(is_dispatched, 0.0, net[kind].scaling))
    _balance_phases(work)
    work._pd2ppc_lookups = {name: np.array([], np.int64) for name in ("bus", "bus_dc", "ext_grid", "gen", "branch")}
    return work


def _balance_phases(work: Any) -> None:
    """Asymmetric elements become wards with the sum of their phases. runpp counts that sum, and the DC model must."""
    for kind, sign in (("asymmetric_load", 1), ("asymmetric_sgen", -1)):
        table = work[kind]
        if table.empty:
            continue
        p_mw = sign * table.scaling * (table.p_a_mw + table.p_b_mw + table.p_c_mw)
        q_mvar = sign * table.scaling * (table.q_a_mvar + table.q_b_mvar + table.q_c_mvar)
        wards = table[["bus", "in_service"]].assign(ps_mw=p_mw, qs_mvar=q_mvar, pz_mw=0.0, qz_mvar=0.0)
        work["ward"] = pd.concat([work.ward[wards.columns], wards], ignore_index=True)
        work[kind] = table.iloc[:0]


def _converted(work: Any, net: Any) -> InternalTables:
    work._options["numba"] = False  # compiling would take longer than the work
    work._options |= _chosen(net, {"neglect_open_switch_branches": False})
    _, case = _pd2ppc(work)
    lookups = work._pd2ppc_lookups
    return InternalTables(
        bus=case["bus"],
        branch=case["branch"],
        base_mva=float(case["baseMVA"]),
        node_of=lookups["bus"],
        branch_elements={
            kind: work.switch[work._impedance_bb_switches] if kind == "switch" else work[kind]
            for kind in lookups["branch"]
        },
        kept=np.flatnonzero(case["internal"]["branch_is"]),
        options=work._options,
    )
