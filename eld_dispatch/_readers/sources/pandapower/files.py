"""pandapower's JSON and Excel files, read as plain tables.

pandapower's own loaders import the modules, and open the files, that a file names. Here nothing in a file is
ever more than data.
"""

import json
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandapower
import pandas as pd

from ...._model import CaseError
from ...._model.silence import pandapower_silenced
from ...cells import Cell, Grid
from .elements import flag
from .objects import is_saved_object, parsed, restored

_SCALARS = ("name", "f_hz", "sn_mva", "sn_kva", "version", "format_version")
_OBJECT_COLUMNS = {"object", "q_min_characteristic", "q_max_characteristic"}
_OLD_COST_TABLES = ("polynomial_cost", "piecewise_linear_cost")
_TRUTHS = {"true": True, "false": False}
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

# Python's way to write a list of numbers, and JSON's for the same.
_AS_JSON = (
    (r"\b(?:np|numpy)\.\w+\(([^()]*)\)", r"\1"),
    (r"\barray\b|,\s*dtype=\w+", ""),
    (r"\(", "["),
    (r"\)", "]"),
    (r"(?<=\d)\.(?!\d)", ".0"),
    (r"(?<=[\w\]])\s+(?=[-\w\[])", ","),  # numpy prints an array without commas
    (r"\binf\b", "Infinity"),
    (r"\bnan\b", "NaN"),
    (r"\bNone\b", "null"),
)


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
            content = parsed(content["_object"])
        if "bus" not in content:
            raise KeyError("bus")
        if isinstance(content["bus"], dict) and "vn_kv" in content["bus"]:
            return _from_columns(content, where)
        tables = {name: _json_table(name, entry) for name, entry in content.items() if _is_table(entry)}
        return _assembled(tables, {name: _plain(entry) for name, entry in content.items() if not _is_table(entry)})
    except CaseError:
        raise
    except Exception as error:  # any mangled content ends up in pandas or pandapower
        raise CaseError(f"{where}: not a network saved by pandapower's to_json ({_cause(error)})") from None


def _from_columns(content: dict[str, Any], where: str) -> Any:
    """Until pandapower 1.5, a table was saved as its columns, each a dictionary from index to value."""
    refusal = f"{where}: this JSON is in the layout of pandapower 1, and"
    cure = "Load it with pandapower's from_json, check its costs, and save it again with to_json."
    if any(any(content.get(name, {}).values()) for name in _OLD_COST_TABLES):
        raise CaseError(f"{refusal} its costs are not read, as those go by kW with generation negative. {cure}")
    standard = _empty_tables()
    tables = {name: standard[name].rename(columns={"p_mw": "p_kw", "q_mvar": "q_kvar"}) for name in ("gen", "sgen")}
    try:
        for name in standard.keys() & content.keys():
            table = pd.DataFrame(content[name], dtype=object)
            tables[name] = _typed(table.set_axis(table.index.astype("int64")).sort_index(), {}, name)
        values = content | content.get("parameters", {}).get("parameter", {})
        return _assembled(tables, values | {"format_version": values["version"]})  # which tells kW from MW
    except Exception as error:
        raise CaseError(f"{refusal} cannot be converted ({_cause(error)}). {cure}") from None


def _empty_tables() -> dict[str, pd.DataFrame]:
    with pandapower_silenced():
        net = pandapower.create_empty_network()
    return {name: table for name, table in net.items() if isinstance(table, pd.DataFrame)}


def net_from_sheets(grids: list[Grid], where: str, notes: list[str]) -> Any:
    try:
        sheets = {grid.name: _sheet_table(grid) for grid in grids if grid.rows}
        dtypes, standard, tables = sheets.pop("dtypes"), _empty_tables(), {}
        for name, table in sheets.items():
            saved_types = dict(dtypes.loc[dtypes["element"] == name, ["column", "dtype"]].to_numpy())
            if name in standard and not name.startswith("res_"):
                if not saved_types:  # a sheet that was added by hand
                    table = table.reindex(columns=standard[name].columns.union(table.columns, sort=False))
                    saved_types = standard[name].dtypes.astype(str).to_dict()
                tables[name] = _typed(_numbered(table, name, notes), saved_types, name)
            elif saved_types:
                tables[name] = _typed(table.set_axis(table.index.infer_objects()), saved_types, name)
        for table in tables.values():
            for column in {"points", "geo", *_OBJECT_COLUMNS} & set(table.columns):
                table[column] = table[column].map(decoded)
        values = sheets["parameters"].iloc[0].to_dict() if "parameters" in sheets else {}
        if "user_pf_options" in sheets:
            values["user_pf_options"] = sheets["user_pf_options"].iloc[0].to_dict()
        return _assembled(tables, values)
    except Exception as error:
        raise CaseError(f"{where}: not a network saved by pandapower's to_excel ({_cause(error)})") from None


def _cause(error: Exception) -> str:
    return f"it has no {error}" if isinstance(error, KeyError) else str(error)[:200]


def _is_table(entry: Any) -> bool:
    return isinstance(entry, dict) and entry.get("_class") in ("DataFrame", "GeoDataFrame") and "orient" in entry


def _plain(entry: Any) -> Any:
    """numpy's numbers are saved as objects."""
    if isinstance(entry, dict) and entry.get("_module") == "numpy":
        return decoded(entry["_object"])
    return {name: _plain(value) for name, value in entry.items()} if isinstance(entry, dict) else entry


def _json_table(name: str, entry: dict[str, Any]) -> pd.DataFrame:
    try:
        parts = parsed(entry["_object"])
    except ValueError:
        raise ValueError(f"the table {name} is not held in the file itself") from None
    if entry["orient"] != "split":
        return _typed(pd.DataFrame(parts, dtype=object), {}, name)
    table = pd.DataFrame(parts["data"], index=parts["index"], columns=parts["columns"], dtype=object)
    return _typed(table, entry["dtype"] if isinstance(entry.get("dtype"), dict) else {}, name)


def _typed(table: pd.DataFrame, dtypes: dict[str, str], name: str) -> pd.DataFrame:
    for column in table.columns:
        dtype, cells = dtypes.get(column), table[column]
        if dtype in ("bool", "boolean"):  # any text would otherwise count as true
            cells = cells.map(lambda cell: _TRUTHS.get(cell.strip().lower(), cell) if isinstance(cell, str) else cell)
            is_text = np.array([isinstance(cell, str) for cell in cells], bool)
            if len(unclear := cells.index[is_text & flag(table, "in_service", True)]):
                raise ValueError(f"in {name} {unclear[0]}, the column {column} is neither TRUE nor FALSE")
        if dtype not in _DTYPES or (dtype == "bool" and cells.isna().any()):
            table[column] = cells.infer_objects()
            continue
        try:
            table[column] = cells.astype(dtype)
        except (ValueError, TypeError, OverflowError):
            _require_type(cells[flag(table, "in_service", True)], dtype, name)
            table[column] = pd.to_numeric(cells, errors="coerce")
    return table.set_axis(table.index.astype("int64")) if table.empty else table


def _require_type(cells: pd.Series, dtype: str, name: str) -> None:
    for row, index in enumerate(cells.index):
        try:
            cells.iloc[[row]].astype(dtype)
        except (ValueError, TypeError, OverflowError):
            raise ValueError(f"in {name} {index}, the column {cells.name} is not of the type {dtype}") from None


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
        for table in tables.values():
            for column in _OBJECT_COLUMNS.intersection(table.columns):
                table[column] = table[column].map(restored)
        if net.format_version != current_format:
            objects = {name: table for name, table in tables.items() if "object" in table.columns}
            _update_objects(objects, net.format_version)
            net.update({name: table.iloc[:0].copy() for name, table in objects.items()})
            pandapower.convert_format(net)
            net.update(objects)
    return net


def _update_objects(objects: dict[str, pd.DataFrame], format_version: str) -> None:
    """Rename their attributes in place. They are converted apart, so that a faulty one does not refuse the net."""
    for name in objects.keys() & {"controller", "characteristic"}:
        table = objects[name]
        is_restored = ~table["object"].map(is_saved_object).astype(bool)
        if is_restored.any():
            holder = pandapower.create_empty_network()
            holder.update({name: table[is_restored].copy(), "format_version": format_version})
            with suppress(AttributeError, KeyError, TypeError, ValueError):
                pandapower.convert_format(holder)


def _sheet_table(grid: Grid) -> pd.DataFrame:
    """Someone may have edited it. The first column is the index. Empty rows and unheaded columns are left out."""
    header, *rows = grid.rows
    columns = [column for column in range(1, len(header)) if header[column] is not None]
    filled = [row for row in rows if any(row[column] is not None for column in (0, *columns))]
    return pd.DataFrame(
        [[row[column] for column in columns] for row in filled],
        index=pd.Index([_index(row[0]) for row in filled], dtype=object),
        columns=[header[column] for column in columns],
        dtype=object,
    )


def _index(cell: Cell) -> Any:
    if isinstance(cell, str) and cell.strip().isdecimal():
        return int(cell)
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def _numbered(table: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """A row that was typed in without an index gets the next free one."""
    indices = table.index.tolist()
    free = max((index for index in indices if isinstance(index, int)), default=-1) + 1
    for row, index in enumerate(indices):
        if not isinstance(index, int):
            notes.append(f"A row of the sheet {name} has no index in its first column, and is read as {name} {free}.")
            indices[row] = free
            free += 1
    return table.set_axis(pd.Index(indices, dtype="int64"))


def decoded(cell: Any) -> Any:
    """The list or dictionary that a cell's text spells; any other cell as it is."""
    if not isinstance(cell, str):
        return cell
    with suppress(ValueError):
        return json.loads(cell)
    text = cell
    for written, as_json in _AS_JSON:
        text = re.sub(written, as_json, text)
    with suppress(ValueError):
        return json.loads(text)
    return cell
