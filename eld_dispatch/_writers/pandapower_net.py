"""The dispatch, written back into a copy of the pandapower net that it came from."""

import copy
from typing import Any

import numpy as np

from .._components.network.results import unserved_by_bus
from .._model.network import Network
from .._model.parts import Bools, Floats
from .._model.silence import pandapower_silenced
from .._model.solution import Solution
from .matpower import angles_degrees

_LEAST_SENT_MW = 1e-12  # on an idle DC line, whose direction is the sign of its power


def dispatched_net(solution: Solution, period: int) -> Any:
    system, network = solution.system, solution.system.network
    assert network
    assert solution.audit
    import pandapower

    output_mw, demand, running = solution.audit.output_mw, system.demand, solution.on[period]
    angles = angles_degrees(solution)
    with pandapower_silenced():
        net = copy.deepcopy(network.net)
        net.load.loc[network.loads.ids, "scaling"] *= network.load_scale(demand)[period]
        _shed_load(net, solution, period)
        _set_outputs(net, network, output_mw[period], running)
        _set_transfers(net, network, output_mw[period], running)
        for unit in network.other_slacks:
            kind, index = network.elements[unit]
            if kind == "ext_grid":  # its angle is what sets its output in a power flow
                net.ext_grid.loc[index, "va_degree"] = angles[period, network.unit_bus[unit]]
                net.ext_grid.loc[index, "in_service"] = running[unit]
            else:
                net.gen.loc[index, "slack"] = False
        pandapower.reset_results(net)
    net.converged = net.OPF_converged = False
    return net


def _shed_load(net: Any, solution: Solution, period: int) -> None:
    """The loads at a bus each lose the same share of their active power."""
    system, network = solution.system, solution.system.network
    assert network
    if not len(system.unserved_units):
        return
    loads = network.loads
    load_mw = np.maximum(network.load_scale(system.demand)[period] * loads.mw, 0)
    at_bus_mw = np.bincount(loads.bus, load_mw)[loads.bus]
    unserved_mw = unserved_by_bus(solution)[period, loads.bus]
    share = np.divide(unserved_mw, at_bus_mw, out=np.zeros(len(load_mw)), where=load_mw > 0)
    net.load.loc[loads.ids, "p_mw"] *= 1 - share


def _set_outputs(net: Any, network: Network, output_mw: Floats, running: Bools) -> None:
    in_service = running.copy()
    in_service[network.references] = True  # without its slack, an island would have no power flow
    for table in ("gen", "sgen", "load", "storage"):
        units = [unit for unit, (kind, _) in enumerate(network.elements) if kind == table]
        units = [unit for unit in units if network.unit_island[unit] >= 0]
        rows = [network.elements[unit][1] for unit in units]
        if table in ("load", "storage"):  # their power counts as drawn, and their reactive power stays as it was
            net[table].loc[rows, "p_mw"] = 0.0 - output_mw[units]
            net[table].loc[rows, "q_mvar"] *= network.net[table].loc[rows, "scaling"]
        else:
            net[table].loc[rows, "p_mw"] = output_mw[units]
        net[table].loc[rows, "scaling"] = 1.0
        net[table].loc[rows, "in_service"] = in_service[units]


def _set_transfers(net: Any, network: Network, output_mw: Floats, running: Bools) -> None:
    """A DC line's p_mw is the power sent, and is negative from to_bus to from_bus."""
    net.dcline["in_service"] = False  # one with an end that is not supplied would still draw power at the other
    if (links := network.links) is None:
        return
    for sender, receiver in zip(links.sender, links.receiver, strict=True):
        end, index = network.elements[sender]
        sent_mw = max(-output_mw[sender], _LEAST_SENT_MW)
        net.dcline.loc[index, "p_mw"] = sent_mw if end == "dcline from" else -sent_mw
        net.dcline.loc[index, "in_service"] = running[sender] and running[receiver]
