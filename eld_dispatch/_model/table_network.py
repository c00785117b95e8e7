"""Tables of buses and branches → a network's DC model. Each bus is a node, and there are no losses."""

from typing import NoReturn

import numpy as np

from .circuit import Circuit, numbered_islands
from .errors import CaseError
from .network import Loads, Network
from .network_tables import BASE_MVA, NetworkTables
from .parts import Ints


def network_of(tables: NetworkTables, unit_bus: Ints) -> Network:
    """Ties join no islands. Raises ValueError if the reactances leave the flows undetermined."""
    buses, branches = tables.buses, tables.branches
    count, in_circuit = len(buses.names), ~branches.is_tie
    ends = np.column_stack([branches.from_bus, branches.to_bus])[in_circuit]
    island = numbered_islands(count, ends, unit_bus)
    first_buses = np.unique(island, return_index=True)[1]
    circuit = Circuit(
        base_mva=BASE_MVA,
        node_count=count,
        from_node=ends[:, 0],
        to_node=ends[:, 1],
        reactance_pu=branches.reactance[in_circuit],
        shift_rad=np.radians(branches.shift_deg[in_circuit]),
        reference_nodes=first_buses,
        unit_node=unit_bus,
    )
    names, loaded, no_units = np.array(buses.names, dtype=object), np.flatnonzero(buses.load_share), np.zeros(0, int)
    return Network(
        net=None,
        tables=tables,
        circuit=circuit.checked(),
        read_ac_grid=_no_ac_grid,
        ac_losses=False,
        elements=tuple(("unit", unit) for unit in range(len(unit_bus))),
        unit_bus=unit_bus,
        unit_island=island[unit_bus],
        buses=names,
        bus_names=buses.names,
        bus_node=np.arange(count),
        node_island=island,
        references=no_units,
        other_slacks=no_units,
        slack_angle=np.zeros(len(first_buses)),
        loads=Loads(loaded, tuple(names[loaded]), loaded, buses.load_share[loaded]),
        fixed_mw=np.zeros(count),
        branches=tuple(np.array(branches.names, dtype=object)[in_circuit]),
        branch_ends=names[ends],
        rating_mw=branches.limit_mw[in_circuit],
        back_rating_mw=branches.limit_back_mw[in_circuit],
        emergency_mw=branches.emergency_mw[in_circuit],
    )


def _no_ac_grid(network: Network) -> NoReturn:
    raise CaseError("buses and branches as tables have no data for an AC power flow")
