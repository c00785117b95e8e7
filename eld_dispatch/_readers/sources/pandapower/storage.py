"""The state of charge of a net's controllable storage."""

from typing import Any

import numpy as np

from ...._components.storage.rules import Storage
from ...._model.parts import Floats, Units
from ...._model.text import listed
from ...as_read import NetworkStores
from .units import Element, numbers

_ROUNDING_MWH = 1e-9


def read_stores(net: Any, elements: list[Element], units: Units, where: str) -> NetworkStores | None:
    """A level is counted from min_e_mwh. One period needs none, so a fault waits until there is a schedule."""
    unit = np.flatnonzero(np.array([kind == "storage" for kind, _ in elements]) & units.in_service)
    if not len(unit):
        return None
    table = net.storage.loc[[elements[own][1] for own in unit]]
    names = np.array(units.names, dtype=object)[unit]
    try:
        full_mwh, percent = numbers(table, "max_e_mwh"), numbers(table, "soc_percent")
        least_mwh = np.nan_to_num(numbers(table, "min_e_mwh"))
        storing, giving = (
            np.nan_to_num(numbers(table, f"{way}_efficiency"), nan=1.0) for way in ("charge", "discharge")
        )
    except (ValueError, TypeError):
        return NetworkStores(
            Storage.without_stores(), (), (f"{where}: the storage table has text where a level or a share belongs",)
        )
    start_mwh = full_mwh * percent / 100
    is_known = np.isfinite(start_mwh)
    faults = {
        "its soc_percent is not from 0 to 100": (percent < 0) | (percent > 100),
        "its max_e_mwh is below its min_e_mwh": full_mwh < least_mwh,
        "its soc_percent gives a level below its min_e_mwh": start_mwh < least_mwh - _ROUNDING_MWH,
        "an efficiency is not above 0 and at most 1": _is_no_share(storing) | _is_no_share(giving),
        "its min_p_mw and max_p_mw do not let it stand idle": (units.pmin[unit] > 0) | (units.pmax[unit] < 0),
    }
    problems = [
        f"{where}, {listed(names[rows & is_known])}: {fault}" for fault, rows in faults.items() if rows[is_known].any()
    ]
    notes = {
        "Over a schedule, storage starts at its soc_percent and ends no lower": is_known,
        "Over a schedule, storage has its level counted from min_e_mwh": is_known & (least_mwh != 0),
        "Over a schedule, storage with no soc_percent or max_e_mwh never runs empty": ~is_known,
    }
    above_least_mwh = np.maximum(start_mwh - least_mwh, 0)
    by_store = (unit, full_mwh - least_mwh, above_least_mwh, above_least_mwh, storing, giving)
    return NetworkStores(
        Storage(*(values[is_known] for values in by_store)),
        tuple(f"{note}: {listed(names[rows])}." for note, rows in notes.items() if rows.any()),
        tuple(problems),
    )


def _is_no_share(values: Floats) -> np.ndarray:
    return (values <= 0) | (values > 1)
