"""The part of a net that is in service. Whatever the other rows hold, it is never looked at."""

import copy
from typing import Any

import numpy as np
import pandas as pd

from .units import flag

BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")
_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}


def in_service_only(net: Any) -> Any:
    """A shallow copy. Buses all stay, since a branch in service may end at one that is not."""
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
