"""The dispatched network, from either kind of source, in the format that a file's suffix names."""

from pathlib import Path
from typing import Any

import numpy as np

from .._model import CaseError, Solution, System, listed
from .._model.matpower import MatpowerCase
from .._model.silence import pandapower_silenced
from . import matpower, net_as_matpower
from .atomic import write_files

SUFFIXES = (".json", ".m", ".mat")


def _is_from_matpower(system: System) -> bool:
    return system.network is not None and isinstance(system.network.net, MatpowerCase)


def _require_source_net(system: System) -> None:
    if system.network and system.network.net is None:
        raise CaseError(
            f"{system.label}: buses and branches as tables have no voltages or resistances, so they make no pandapower "
            "net or MATPOWER case. The flows are in the report's Branches sheet, and in result.branches"
        )


def check_format(system: System, path: Path) -> list[str]:
    """Refuse a format that cannot hold this network. Otherwise give a note on each thing that it holds less well."""
    network, as_json = system.network, path.suffix.lower() == ".json"
    assert network
    _require_source_net(system)
    if as_json != _is_from_matpower(system):
        return []
    notes = []
    if as_json:
        from . import pandapower_net  # pandapower is slow to load

        pandapower_net.check_convertible(system)
        if network.angle_limits is not None:
            notes.append(f"{path} will have no limits on angles, as pandapower has none.")
        if (np.bincount(system.curves.unit) > 1).any():
            notes.append(f"In {path}, piecewise-linear costs will keep their slopes but not their constant part.")
    else:
        net_as_matpower.case_of_net(system, system.available, 0)
    if np.isfinite(network.rating_mw).any():
        notes.append("pandapower rates a line's current and MATPOWER its MVA, so AC loadings will differ with voltage.")
    return notes


def dispatch_notes(solution: Solution) -> list[str]:
    """Where the written network differs from what a reader of the dispatch may expect."""
    system, network = solution.system, solution.system.network
    assert network
    notes = []
    if stopped := [system.units.names[unit] for unit in network.references if not solution.on[0, unit]]:
        notes.append(f"Off, but written as in service at 0 MW, since a power flow needs its slack: {listed(stopped)}.")
    if solution.unserved_cost:
        notes.append("The written loads are less the active power that is unserved.")
    return notes


def dispatched_net(solution: Solution, period: int) -> Any:
    system = solution.system
    if system.network is None:
        raise CaseError(f"{system.label}: this case is not a network")
    _require_source_net(system)
    if solution.audit is None:
        raise CaseError(f"{system.label}: there is no dispatch to write")
    if not 0 <= period < system.shape[0]:
        raise CaseError(f"{system.label}: period must be a position from 0 to {system.shape[0] - 1}, not {period}")
    from . import pandapower_net

    if _is_from_matpower(system):
        return pandapower_net.net_of_case(matpower.dispatched_case(solution, period), system)
    return pandapower_net.dispatched_net(solution, period)


def write_net(solution: Solution, path: Path) -> None:
    system, suffix = solution.system, path.suffix.lower()
    if suffix == ".json":
        import pandapower

        net = dispatched_net(solution, 0)
        try:
            with pandapower_silenced():
                text = pandapower.to_json(net)
        except UnicodeEncodeError as error:
            raise CaseError(f"{path}: the name {error.object!r} is not valid text, so it cannot be saved") from None
    else:
        dispatched = matpower.dispatched_case if _is_from_matpower(system) else net_as_matpower.dispatched_case_of_net
        case = dispatched(solution, 0)
        if suffix == ".mat":
            write_files({path: lambda draft: matpower.save_mat(case, draft)}, system.origin)
            return
        text = matpower.m_text(case, path.stem)
    write_files({path: lambda draft: draft.write_text(text, encoding="utf-8")}, system.origin)
