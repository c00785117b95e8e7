"""bus.csv, branch.csv and dc_branch.csv → buses and branches."""

from collections.abc import Mapping

from ...cells import Cell, Table
from .files import POINTERS, DataSet, Record, table_from


def network_tables(data_set: DataSet, buses: Mapping[str, Record]) -> dict[str, Table]:
    lines = [(line, _line_row(line)) for line in data_set.records("branch.csv", "UID")]
    links = [
        (link, _ends(link) | {"limit_mw": link.number("MW Load")})
        for link in data_set.records("dc_branch.csv", "UID", is_optional=True)
    ]
    return {
        "buses": table_from([(bus, _bus_row(bus)) for bus in buses.values()]),
        "branches": table_from(lines + links),
    }


def check_loads(buses: Mapping[str, Record], demand: Table) -> None:
    for bus in buses.values():
        if bus.number("MW Load") and f"unit {bus.text('Area')}" not in demand.columns:
            text = f"bus {bus.name} has load, but {POINTERS} has no series of MW Load for its Area"
            raise bus.fault("Area", f"{text}, {bus.text('Area')}")


def _bus_row(bus: Record) -> dict[str, Cell]:
    if bus.number("MW Shunt G", 0.0, signed=True):
        text = f"a shunt that takes power is not modelled. Set it to 0 at bus {bus.name}, and add it to the load"
        raise bus.fault("MW Shunt G", text)
    return {"bus": bus.name, "area": bus.text("Area"), "load_share": bus.number("MW Load")}


def _line_row(line: Record) -> dict[str, Cell]:
    return _ends(line) | {
        "reactance": line.number("X", signed=True),
        "limit_mw": line.number("Cont Rating"),
        "emergency_mw": line.number("LTE Rating") if line.has("LTE Rating") else None,
    }


def _ends(branch: Record) -> dict[str, Cell]:
    return {"branch": branch.name, "from_bus": branch.text("From Bus"), "to_bus": branch.text("To Bus")}
