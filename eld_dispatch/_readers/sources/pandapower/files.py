"""pandapower's JSON and Excel files, read as plain tables.

pandapower's own loaders import the modules, and open the files, that a file names. Here nothing in a file is
ever more than data: controllers and other objects stay as the dictionaries they were saved as.
"""

import json
from contextlib import suppress
from typing import Any

import pandapower
import pandas as pd

from ...._model.errors import CaseError
from ...._model.silence import pandapower_silenced
from ...cells import Grid

_SCALARS = ("name", "f_hz", "sn_mva", "version", "format_version")
_FLOW_OPTIONS = (
    "trafo_model",
    "trafo_loading",
    "trafo3w_losses",
    "calculate_voltage_angles",
    "enforce_q_lims",
    "voltage_depend_loads",
    "switch_rx_ratio",
)
_DTYPES = {"bool", "boolean", "object", "string", "float32", "float64", "Float64"} | {
    f"{kind}{bits}" for kind in ("int", "uint", "Int", "UInt") for bits in (8, 16, 32, 64)
}


def built_in_net(name: str) -> Any:
    from pandapower.networks import power_system_test_cases as cases

    known = sorted(case for case in vars(cases) if case.startswith(("case", "GB", "iceland")))
    if name not in known:
        raise CaseError(f"pandapower:{name}: no such test case; there are {', '.join(known)}")
    with pandapower_silenced():
        return getattr(cases, name)()


def net_from_json(data: bytes, where: str) -> Any:
    try:
        content = json.loads(data)
        if content.get("_class") == "pandapowerNet":
            content = _unwrapped(content)
        if "bus" not in content:
            raise KeyError("bus")
        tables = {name: _json_table(name, entry) for name, entry in content.items() if _is_table(entry)}
        return _assembled(tables, {name: _plain(entry) for name, entry in content.items() if not _is_table(entry)})
    except Exception as error:  # any mangled content ends up in pandas or pandapower
        raise CaseError(f"{where}: not a network saved by pandapower's to_json ({_cause(error)})") from None


def net_from_sheets(grids: list[Grid], where: str) -> Any:
    try:
        sheets = {grid.name: _sheet_table(grid) for grid in grids if grid.rows}
        dtypes = sheets.pop("dtypes")
        tables = {
            name: _typed(table, dict(dtypes.loc[dtypes["element"] == name, ["column", "dtype"]].to_numpy()))
            for name, table in sheets.items()
            if name in set(dtypes["element"])
        }
        for table in tables.values():
            for column in {"points", "object", "geo"} & set(table.columns):
                table[column] = table[column].map(_decoded)
        values = sheets["parameters"].iloc[0].to_dict() if "parameters" in sheets else {}
        if "user_pf_options" in sheets:
            values["user_pf_options"] = sheets["user_pf_options"].iloc[0].to_dict()
        return _assembled(tables, values)
    except Exception as error:
        raise CaseError(f"{where}: not a network saved by pandapower's to_excel ({_cause(error)})") from None


def _cause(error: Exception) -> str:
    return f"it has no {error}" if isinstance(error, KeyError) else str(error)[:200]


def _unwrapped(entry: dict[str, Any]) -> Any:
    return json.loads(entry["_object"]) if isinstance(entry["_object"], str) else entry["_object"]


def _is_table(entry: Any) -> bool:
    return isinstance(entry, dict) and entry.get("_class") in ("DataFrame", "GeoDataFrame") and "orient" in entry


def _plain(entry: Any) -> Any:
    """numpy's numbers are saved as objects."""
    if isinstance(entry, dict) and entry.get("_module") == "numpy":
        return _decoded(entry["_object"])
    return {name: _plain(value) for name, value in entry.items()} if isinstance(entry, dict) else entry


def _decoded(cell: Any) -> Any:
    if isinstance(cell, str):
        for text in (cell, cell.replace("np.float64", "").translate(str.maketrans("()", "[]"))):
            with suppress(ValueError):
                return json.loads(text)
    return cell


def _json_table(name: str, entry: dict[str, Any]) -> pd.DataFrame:
    try:
        parts = _unwrapped(entry)
    except ValueError:
        raise ValueError(f"the table {name} is not held in the file itself") from None
    if entry["orient"] != "split":
        return _typed(pd.DataFrame(parts, dtype=object), {})
    table = pd.DataFrame(parts["data"], index=parts["index"], columns=parts["columns"], dtype=object)
    return _typed(table, entry["dtype"] if isinstance(entry.get("dtype"), dict) else {})


def _sheet_table(grid: Grid) -> pd.DataFrame:
    header, *rows = grid.rows
    rows = [row for row in rows if row[0] is not None]
    index = [int(row[0]) if isinstance(row[0], float) else row[0] for row in rows]
    return pd.DataFrame([row[1:] for row in rows], index=index, columns=header[1:], dtype=object)


def _typed(table: pd.DataFrame, dtypes: dict[str, str]) -> pd.DataFrame:
    for column in table.columns:
        dtype = dtypes.get(column)
        if dtype not in _DTYPES or (dtype == "bool" and table[column].isna().any()):
            table[column] = table[column].infer_objects()
            continue
        try:
            table[column] = table[column].astype(dtype)
        except (ValueError, TypeError):
            raise ValueError(f"a value in the column {column} is not of the type {dtype}") from None
    return table.set_axis(table.index.astype("int64")) if table.empty else table


def _assembled(tables: dict[str, pd.DataFrame], values: dict[str, Any]) -> Any:
    with pandapower_silenced():
        net = pandapower.create_empty_network()
        current_format = net.format_version
        net.update({name: table for name, table in tables.items() if not name.startswith("_")})
        net.update({name: values[name] for name in _SCALARS if isinstance(values.get(name), str | int | float)})
        net.format_version = str(values.get("format_version") or net.version)
        net.std_types.update(values.get("std_types", {}))
        options = values.get("user_pf_options") or {}
        net.user_pf_options = {name: options[name] for name in _FLOW_OPTIONS if name in options}
        if net.format_version != current_format:
            # The conversion expects live objects in these tables, and would fail on their dictionaries.
            objects = {name: table for name, table in tables.items() if "object" in table.columns}
            net.update({name: table.iloc[:0].copy() for name, table in objects.items()})
            pandapower.convert_format(net)
            net.update(objects)
    return net
