"""A net's elements: which are in service, and which are dispatched.

Controllable loads, storage and the ends of DC lines are units too, seen as generators.
"""

import copy
from typing import Any

import numpy as np
import pandas as pd

from ...._model import Bools, Floats, Ints
from ...._model.network import Links

Element = tuple[str, int]

CONSUMERS = ("load", "storage")  # pandapower counts their power as drawn, and a unit's output is what it injects
DC_LINE_ENDS = {"dcline from": "from", "dcline to": "to"}

BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")
_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}


def flag(table: pd.DataFrame, column: str, default: bool) -> np.ndarray:
    if column not in table:
        return np.full(len(table), default)
    values = table[column].to_numpy()
    return np.where(pd.isna(values), default, values).astype(bool)


def numbers(table: pd.DataFrame, column: str) -> np.ndarray:
    """NaN where the table has no such column."""
    if column not in table:
        return np.full(len(table), np.nan)
    return table[column].to_numpy(float, na_value=np.nan)


def given_names(table: pd.DataFrame) -> tuple[str, ...]:
    """Empty where a row has none."""
    if "name" not in table:
        return ("",) * len(table)
    return tuple(table["name"].astype(object).where(table["name"].notna(), "").map(str))


def unit_name(kind: str, index: int) -> str:
    return f"dcline {index} {DC_LINE_ENDS[kind]}" if kind in DC_LINE_ENDS else f"{kind} {index}"


def in_service_only(net: Any) -> Any:
    """A shallow copy, so that other rows are never looked at. Buses all stay: a branch may end at one that is off."""
    live = copy.copy(net)
    for kind, table in net.items():
        if kind.startswith(("_", "res_")) or not isinstance(table, pd.DataFrame) or table.empty:
            continue
        if kind != "bus" and "in_service" in table and not (is_on := flag(table, "in_service", True)).all():
            live[kind] = _with_whole_buses(table[is_on].infer_objects())
    for code, kind in _SWITCHED_TABLES.items():
        if len(live[kind]) < len(net[kind]):
            left_out = net[kind].index.difference(live[kind].index)
            live["switch"] = live.switch[~((live.switch.et == code) & live.switch.element.isin(left_out))]
    return live


def _with_whole_buses(table: pd.DataFrame) -> pd.DataFrame:
    """A blank in a row that is now gone turns a column of bus indices into floats."""
    for column in set(BUS_COLUMNS).intersection(table.columns):
        if table[column].dtype.kind == "f" and (table[column] % 1 == 0).all():
            table[column] = table[column].astype(np.int64)
    return table


def dispatchable(net: Any) -> list[Element]:
    """Out-of-service generators are listed too, as units that are off."""
    chosen = {"ext_grid": net.ext_grid.index, "gen": net.gen.index}
    chosen |= {kind: net[kind].index[flag(net[kind], "controllable", False)] for kind in ("sgen", *CONSUMERS)}
    elements = [(kind, int(index)) for kind, indices in chosen.items() for index in indices]
    return elements + [(end, int(index)) for index in net.dcline.index for end in DC_LINE_ENDS]


def as_generators(net: Any, kind: str) -> pd.DataFrame:
    """A kind of unit's table, with the columns and signs of pandapower's gen and sgen. `net` is all in service."""
    if kind in CONSUMERS:
        return _consumers(net[kind])
    if kind in DC_LINE_ENDS:
        return _line_ends(net.dcline, DC_LINE_ENDS[kind])
    return net[kind]


def _consumers(table: pd.DataFrame) -> pd.DataFrame:
    scaling = np.nan_to_num(numbers(table, "scaling"), nan=1.0)
    columns = {
        "bus": table.bus,
        "p_mw": -numbers(table, "p_mw") * scaling,
        "q_mvar": -numbers(table, "q_mvar") * scaling,
        "min_p_mw": -numbers(table, "max_p_mw"),
        "max_p_mw": -numbers(table, "min_p_mw"),
    }
    return pd.DataFrame(columns, index=table.index)


def _line_ends(lines: pd.DataFrame, side: str) -> pd.DataFrame:
    """Neither end may reverse, so a line always carries at least its own loss."""
    sends = _runs_forward(lines) if side == "from" else ~_runs_forward(lines)
    saved_mw, most_mw = np.abs(numbers(lines, "p_mw")), numbers(lines, "max_p_mw")
    columns = {
        "bus": lines[f"{side}_bus"],
        "p_mw": np.where(sends, -saved_mw, saved_mw),
        "min_p_mw": np.where(sends, -most_mw, 0.0),
        "max_p_mw": np.where(sends, 0.0, most_mw),
        "reserve_max": 0.0,  # a line's headroom makes no power
        "vm_pu": numbers(lines, f"vm_{side}_pu"),
        "min_q_mvar": numbers(lines, f"min_q_{side}_mvar"),
        "max_q_mvar": numbers(lines, f"max_q_{side}_mvar"),
    }
    return pd.DataFrame(columns, index=lines.index)


def _runs_forward(lines: pd.DataFrame) -> Bools:
    """As in pandapower, the sign of the saved p_mw sets the direction, and 0 counts as backward."""
    return numbers(lines, "p_mw") > 0


def _end_units(elements: list[Element]) -> tuple[Ints, Ints]:
    """By DC line, the unit at its from end and that at its to end."""
    kinds = np.array([kind for kind, _ in elements])
    from_end, to_end = (np.flatnonzero(kinds == end) for end in DC_LINE_ENDS)
    return from_end, to_end


def with_both_ends(elements: list[Element], is_supplied: Bools) -> Bools:
    """By unit: it is supplied, and so is its other end if it is on a DC line."""
    from_end, to_end = _end_units(elements)
    running = is_supplied.copy()
    running[from_end] = running[to_end] = is_supplied[from_end] & is_supplied[to_end]
    return running


def read_links(net: Any, elements: list[Element], running: Bools) -> Links | None:
    from_end, to_end = _end_units(elements)
    is_on = running[from_end]
    from_end, to_end = from_end[is_on], to_end[is_on]
    if not len(from_end):
        return None
    lines = net.dcline.loc[[elements[unit][1] for unit in from_end]]
    forward = _runs_forward(lines)
    loss_share: Floats = numbers(lines, "loss_percent") / 100
    return Links(
        names=tuple(f"dcline {index}" for index in lines.index),
        sender=np.where(forward, from_end, to_end),
        receiver=np.where(forward, to_end, from_end),
        loss_share=loss_share,
        fixed_loss_mw=numbers(lines, "loss_mw"),
    )
