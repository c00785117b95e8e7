"""A PyPSA export → the tables of a case with one bus."""

import math

import numpy as np

from ...._model import CaseError, counted, listed
from ...build import Tables
from ...cells import Column, Findings, Table, key, label, table_of
from . import storage
from .files import Components, Export, Sheet
from .generators import VARYING, Setting, fleet_tables

_LEFT_OUT = {
    "lines": "line",
    "transformers": "transformer",
    "links": "link",
    "processes": "process link",
    "stores": "store",
    "global_constraints": "global constraint",
}
# A bus's carrier is free text, and AC where none is given.
_ELECTRIC = {"", "ac", "dc", "electricity", "electric", "elec", "el", "power", "lowvoltage"}
# Attributes of generators that are read, that a note covers, or that have no part in a dispatch.
_KNOWN = {
    *VARYING,
    *"""bus active sign committable p_nom p_nom_extendable p_nom_opt p_nom_mod p_init up_time_before e_sum_min e_sum_max
    start_up_cost shut_down_cost min_up_time min_down_time down_time_before ramp_limit_start_up ramp_limit_shut_down
    p_nom_min p_nom_max p_nom_set capital_cost overnight_cost discount_rate fom_cost build_year lifetime
    control type carrier efficiency q_set weight p q status start_up shut_down""".split(),  # noqa: SIM905 - a word list
}


def export_tables(export: Export, findings: Findings) -> Tables:
    snapshots, buses, network = export.sheet("snapshots"), export.sheet("buses"), export.sheet("network")
    periods = _periods(snapshots)
    settings = _settings(snapshots)
    generators = Components(export, "generators", VARYING, periods.cells)
    loads = Components(export, "loads", ["p_set"], periods.cells)
    findings.notes.append(_one_bus_note(export))
    rows = _on_electric_buses(generators.static, "generator", buses, findings)
    if not rows:
        raise CaseError(
            f"{generators.static.path}: no generator is on an electric bus, one whose carrier in buses.csv is AC or DC"
        )
    _report_unknown(export, generators.static, findings)
    version = network.text(0, "pypsa_version") if network.rows else ""
    has_objective = bool(network.rows) and any(network.text(0, name) for name in ("objective", "_objective"))
    hours = settings.columns["value"].cells[0]
    setting = Setting(
        hours,
        store_scale=_scale(snapshots, "stores", hours),
        energy_scale=_scale(snapshots, "generators", hours),
        is_solved=has_objective or "p_nom_opt" in generators.static.columns,
        fixes_static_p_set=not version.startswith("0."),
    )
    tables = Tables(fleet_tables(generators, setting, rows, periods, findings) | {"settings": settings})
    tables.is_by_unit = True
    stores = Components(export, "storage_units", storage.VARYING, periods.cells)
    if store_rows := _on_electric_buses(stores.static, "storage unit", buses, findings):
        taken = {generators.static.names[row] for row in rows}
        tables.by_kind["storage"] = storage.storage_table(stores, store_rows, taken, setting, findings)
    if load_rows := _on_electric_buses(loads.static, "load", buses, findings):
        tables.by_kind["demand"] = _demand(loads, load_rows, periods, findings)
    else:
        tables.demand_doubt = "the network has no load on an electric bus"
    return tables


def _periods(snapshots: Sheet) -> Column:
    if {"period", "timestep"} <= set(snapshots.header):
        raise CaseError(
            f"{snapshots.place(-1, 'period')}: investment periods cannot be modelled. Export a network that has the "
            "snapshots and the generators of one period, with no investment periods."
        )
    if not snapshots.rows:
        names = ["now"]  # PyPSA's default
    elif "snapshot" in snapshots.columns:
        names = [snapshots.text(row, "snapshot") for row in range(len(snapshots.rows))]
    else:
        names = snapshots.names
    return Column("snapshot", names, lambda row: snapshots.place(row, "snapshot"))


def _settings(snapshots: Sheet) -> Table:
    """A snapshot's weighting in the objective is the length of a period, whatever the timestamps say."""
    column = "objective" if "objective" in snapshots.columns else "weightings"  # its name in older versions
    hours = [snapshots.value(row, column, 1.0) for row in range(len(snapshots.rows))] or [1.0]
    if (unequal := np.flatnonzero(~np.isclose(hours, hours[0], rtol=1e-12, atol=0))).size:
        row = int(unequal[0])
        raise CaseError(
            f"{snapshots.place(row, column)}: this snapshot weighs {hours[row]:g} and the first {hours[0]:g}, but "
            "periods must be equally long. Give this column one value throughout, or export each weighting's "
            "snapshots on their own."
        )
    rows = [{"setting": "period_hours", "value": hours[0]}]
    return table_of(str(snapshots.path), rows, lambda _: snapshots.place(0, column))


def _scale(snapshots: Sheet, column: str, hours: float) -> float:
    """What turns an energy that PyPSA sums with this weighting into ours. NaN unless it is one positive number."""
    weights = {snapshots.value(row, column, hours) for row in range(len(snapshots.rows))} or {hours}
    return hours / min(weights) if len(weights) == 1 and min(weights) > 0 else math.nan


def _one_bus_note(export: Export) -> str:
    counts = {noun: len(export.sheet(name).rows) for name, noun in _LEFT_OUT.items()}
    note = "This PyPSA network is dispatched as one bus."
    if left_out := [counted(count, noun) for noun, count in counts.items() if count]:
        note += f" Left out, with their limits, losses and costs: {listed(left_out)}. PyPSA's own cost may differ."
    return note


def _on_electric_buses(components: Sheet, noun: str, buses: Sheet, findings: Findings) -> list[int]:
    carriers = {name: buses.text(row, "carrier") for row, name in enumerate(buses.names)}
    electric, others = [], {}
    for row, name in enumerate(components.names):
        bus = components.rows[row][components.columns["bus"]] if "bus" in components.columns else ""
        if bus not in carriers:
            raise CaseError(f"{components.place(row, 'bus')}: the bus of {name!r}, {bus!r}, is not in buses.csv")
        if key(carriers[bus]) in _ELECTRIC:
            electric.append(row)
        else:
            others[label(name)] = label(carriers[bus])
    if others:
        findings.notes.append(
            f"Left out, on buses that are not electric ({listed(dict.fromkeys(others.values()))}): "
            f"{counted(len(others), noun)} ({listed(others)}). A bus is counted if its carrier in buses.csv is AC."
        )
    return electric


def _report_unknown(export: Export, generators: Sheet, findings: Findings) -> None:
    """PyPSA exports the user's own attributes too, and its optimiser does not use them."""
    unknown = [name for name in generators.columns if name not in _KNOWN]
    for file in sorted(export.folder.glob("generators-*.csv")):
        attribute, _, variant = file.stem.removeprefix("generators-").partition("-")
        if variant and attribute in VARYING:
            findings.problems.append(
                f"{file}: this form of {attribute} is not known. Remove the file to do without it."
            )
        elif attribute not in _KNOWN and not attribute.startswith("mu_"):  # shadow prices
            unknown.append(file.name)
    if unknown:
        findings.notes.append(f"Unused attributes of generators: {listed(map(label, unknown), most=50)}.")


def _demand(loads: Components, rows: list[int], periods: Column, findings: Findings) -> Table:
    static, series = loads.static, loads.series["p_set"]
    total, inactive = np.zeros(len(periods.cells)), []
    for row in rows:
        if static.flag(row, "active", True):
            total -= static.value(row, "sign", -1.0) * loads.attribute(row, "p_set", 0.0).values
        else:
            inactive.append(label(static.names[row]))
    if inactive:
        findings.notes.append(f"Inactive loads are left out: {listed(inactive)}.")

    def place(snapshot: int) -> str:
        return f"{series.path}, sum of row {snapshot + 2}" if series.columns else f"{static.path}, sum of p_set"

    return Table(str(static.path), {"period": periods, "demand_mw": Column("p_set", total.tolist(), place)})
