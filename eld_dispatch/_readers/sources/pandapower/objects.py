"""The objects in a saved net: controllers, their profiles, and characteristics.

A file names each object's module and class. The module is never imported: the class is looked up among pandapower's
own, which are listed here, and is given plain data alone. Any other object stays the dictionary that it was saved as.
"""

import json
from typing import Any

import numpy as np
import pandas as pd
from pandapower import control
from pandapower.control.basic_controller import Controller
from pandapower.control.util.characteristic import Characteristic, LogSplineCharacteristic
from pandapower.timeseries.data_sources.frame_data import DFData

_CLASSES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (*vars(control).values(), LogSplineCharacteristic, DFData)
    if isinstance(kind, type) and issubclass(kind, Controller | Characteristic | DFData)
}
_COLLECTIONS = {"tuple": tuple, "set": set, "frozenset": frozenset}


def is_saved_object(cell: Any) -> bool:
    return isinstance(cell, dict) and {"_module", "_class", "_object"} <= cell.keys()


def restored(cell: Any) -> Any:
    """The object that a table's cell was saved from, or else the cell as it is."""
    try:
        return _built(cell) if is_saved_object(cell) else cell
    except (ValueError, TypeError, KeyError, AttributeError):
        return cell


def _built(entry: Any) -> Any:
    if isinstance(entry, list):
        return [_built(item) for item in entry]
    if not is_saved_object(entry):
        return {name: _built(value) for name, value in entry.items()} if isinstance(entry, dict) else entry
    package, name, content = entry["_module"].partition(".")[0], entry["_class"], entry["_object"]
    if package == "numpy":
        return np.array(_built(content)) if name == "array" else _number(content)
    if package == "builtins":
        return _COLLECTIONS[name](_built(content))
    if package == "pandas":
        return _labelled(name, parsed(content))
    if package == "pandapower":
        kind = _CLASSES[name]
        unsaved = {"_interpolator": None} if issubclass(kind, control.SplineCharacteristic) else {}
        return kind.from_dict(unsaved | _attributes(parsed(content)))
    raise ValueError(f"{name} is not one of pandapower's own classes")


def parsed(content: Any) -> Any:
    return json.loads(content) if isinstance(content, str) else content


def _number(content: Any) -> Any:
    return json.loads(content.lower()) if isinstance(content, str) else content


def _labelled(name: str, parts: Any) -> Any:
    if name == "DataFrame":
        return pd.DataFrame(parts["data"], index=parts["index"], columns=parts["columns"])
    if name == "Series":
        return pd.Series(parts["data"], index=parts["index"], name=parts.get("name"))
    if name.endswith("Index"):
        return pd.Index(_built(parts))
    raise ValueError(f"pandas' {name} is not read")


def _attributes(saved: dict[str, Any]) -> dict[str, Any]:
    if any(name.startswith("__") for name in saved):
        raise ValueError("an attribute would change how Python treats the object")
    return {name: _built(value) for name, value in saved.items() if name != "net"}
