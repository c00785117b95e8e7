"""PyPSA's buses and loads → the buses table, and a demand for each bus. A network of one bus needs neither."""

import numpy as np

from ...._model import Floats
from ...cells import Column, Table
from .assets import Asset
from .draft import Draft
from .network import PypsaNetwork

_AT_A_BUS = {"generators": "units", "storage_units": "storage", "stores": "storage"}  # and their tables


def add_buses(network: PypsaNetwork, draft: Draft) -> None:
    """A bus with nothing at it is left out."""
    placed = {own: table for kind, table in _AT_A_BUS.items() for own in network[kind]}
    used = {network.bus(own) for own in (*placed, *network["loads"])}
    if len(used) <= 1 and not draft.has("branches"):
        return
    placed |= dict.fromkeys(network["generators"].by_name.values(), "units")  # the inactive are listed too
    for asset, table in placed.items():
        draft.cells(table, asset)["bus"] = draft.bus(network.bus(asset))
    for bus in network["buses"]:
        if bus in used or draft.has_bus(bus):
            draft.add_row("buses", bus, {"bus": draft.bus(bus)}, {})
            if bus.text("carrier") not in ("AC", "DC"):
                draft.note("Totals of demand and output include these buses, whose carrier is not AC or DC", bus)


def demand_table(network: PypsaNetwork, draft: Draft) -> Table:
    """Each bus is an area of its own."""
    loads: dict[str, list[Asset]] = {}
    for load in network["loads"]:
        loads.setdefault(draft.bus(network.bus(load)) if draft.has("buses") else "demand_mw", []).append(load)
    where = network["loads"].static.where
    columns = {name: _demand(name, own) for name, own in loads.items()}
    no_load = Column("demand_mw", [0.0] * len(network.snapshots), lambda _: where)
    return Table(where, {"period": draft.periods} | (columns or {"demand_mw": no_load}))


def _demand(name: str, loads: list[Asset]) -> Column:
    taken_mw: Floats = np.array([-load.value("sign") * load.series("p_set") for load in loads])

    def place(snapshot: int) -> str:
        return loads[int(np.abs(taken_mw[:, snapshot]).argmax())].place("p_set", snapshot)

    return Column(name, taken_mw.sum(axis=0).tolist(), place)
