"""What differs between two cases, in the words of the case format."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._components.registry import table_fields
from .._model import Network, System, counted, listed
from .._model.sections import finite
from .case_file import case_tables

Cells = dict[str, list[Any]]  # by column

_DESCRIPTIVE_SETTINGS = ("name", "source", "format_version")
# A row goes by its first column, and in these tables by another too.
_SECOND_KEY = {"fuels": "fuel", "markets": "period", "groups": "unit", "reserve_offers": "member", "startups": "off_h"}
_SAME_WITHIN = 1e-12  # of a value; a change of measure leaves such rounding
_MOST_NAMED = 3


def changed_inputs(a: System, b: System) -> list[dict[str, Any]]:
    """An entry for each column that has changed, and for the rows that only one case has."""
    of_a, of_b = _tables(a), _tables(b)
    return [entry for name in of_a | of_b for entry in _changes(name, of_a.get(name, {}), of_b.get(name, {}))]


def in_words(entry: dict[str, Any]) -> str:
    rows = entry["rows"]
    if entry["only_in"]:
        return f"{entry['table']}: only {entry['only_in'].upper()} has {listed(rows)}"
    changes = zip(rows[:_MOST_NAMED], entry["a"], entry["b"], strict=False)
    named = "; ".join(f"{row}: {_shown(old)} → {_shown(new)}" for row, old, new in changes)
    more = f"; and {counted(len(rows) - _MOST_NAMED, 'more row')}" if len(rows) > _MOST_NAMED else ""
    return f"{entry['table']}, {entry['column']}: {named}{more}"


def _shown(value: Any) -> str:
    return "empty" if value is None else value if isinstance(value, str) else f"{value:,.10g}"


def _tables(system: System) -> dict[str, Cells]:
    tables = {name: dict(columns) for name, columns in case_tables(system, {}).items()}
    settings = dict(zip(*tables["settings"].values(), strict=True)) | {"period_hours": system.period_hours}
    kept = {name: value for name, value in settings.items() if name not in _DESCRIPTIVE_SETTINGS}
    tables["settings"] = {"setting": list(kept), "value": list(kept.values())}
    if system.network and not system.network.tables:
        tables |= _network_tables(system.network, system)
        tables["units"]["bus"] = system.network.buses[system.network.unit_bus[: len(tables["units"]["unit"])]].tolist()
    return tables


def _network_tables(network: Network, system: System) -> dict[str, Cells]:
    """Of a pandapower or MATPOWER case: what its DC power flow goes by."""
    drawn_mw = network.drawn_mw(system.demand)[:, network.bus_node]
    return {
        "branches": {
            "branch": list(network.branches),
            "from_bus": network.branch_ends[:, 0].tolist(),
            "to_bus": network.branch_ends[:, 1].tolist(),
            "reactance": network.circuit.reactance_pu.tolist(),
            "shift_deg": np.degrees(network.circuit.shift_rad).tolist(),
            "limit_mw": network.rating_mw.tolist(),
        },
        "buses": {"bus": network.buses.tolist(), "mean load (MW)": drawn_mw.mean(axis=0).tolist()},
    }


def _changes(table: str, a: Cells, b: Cells) -> Iterator[dict[str, Any]]:
    rows_a, rows_b = _rows(table, a), _rows(table, b)
    for side, own, other in (("a", rows_a, rows_b), ("b", rows_b, rows_a)):
        if rows := [row for row in own if row not in other]:
            yield {"table": table, "column": None, "rows": rows, "only_in": side, "a": None, "b": None}
    shared = [row for row in rows_a if row in rows_b]
    for column in list(a | b)[1:]:
        old, new = _values(table, a, column, rows_a), _values(table, b, column, rows_b)
        if rows := [row for row in shared if _differ(old[row], new[row])]:
            values = {"a": [old[row] for row in rows], "b": [new[row] for row in rows]}
            yield {"table": table, "column": column, "rows": rows, "only_in": None, **values}


def _rows(table: str, cells: Cells) -> list[str]:
    """Their names."""
    if not cells:
        return []
    keys = [next(iter(cells.values()))]
    if _SECOND_KEY.get(table) in cells:
        keys.append(cells[_SECOND_KEY[table]])
    return told_apart([" ".join(map(str, parts)).strip() for parts in zip(*keys, strict=True)])


def told_apart(names: list[str]) -> list[str]:
    """A name that repeats, as an hour does at a change of the clocks, is numbered."""
    counts: Counter[str] = Counter()
    distinct: dict[str, None] = {}
    for name in names:
        own = name
        while own in distinct:
            counts[name] += 1
            own = f"{name} ({counts[name] + 1})"
        distinct[own] = None
    return list(distinct)


def _values(table: str, cells: Cells, column: str, rows: list[str]) -> dict[str, Any]:
    """By row. A column that is left out holds its default, and an empty cell is None."""
    field = table_fields().get(table, {}).get(column)
    values = cells.get(column, [field.default if field else None] * len(rows))
    plain = [(value or None) if value is None or isinstance(value, str) else finite(value) for value in values]
    return dict(zip(rows, plain, strict=True))


def _differ(old: Any, new: Any) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return abs(old - new) > _SAME_WITHIN * max(abs(old), abs(new))
    return bool(old != new)
