"""PyPSA's storage units → the storage table."""

from math import nan

import numpy as np

from ...._model import CaseError
from ...cells import Cell, Findings, Table
from .files import Components
from .generators import Setting, capacity_of

_LIMITS = {"p_min_pu": -1.0, "p_max_pu": 1.0, "efficiency_store": 1.0, "efficiency_dispatch": 1.0}  # and defaults
_SET_POINTS = ("p_set", "p_dispatch_set", "p_store_set", "state_of_charge_set")
_NOT_MODELLED = ("inflow", "standing_loss", "marginal_cost", "marginal_cost_quadratic", "marginal_cost_storage")
VARYING = (*_LIMITS, *_SET_POINTS, *_NOT_MODELLED)
# Each column of the storage table, and the attribute whose cell an error points to.
_SOURCES = {
    "unit": "",
    "charge_max": "p_min_pu",
    "discharge_max": "p_nom",
    "energy_max_mwh": "max_hours",
    "energy_start_mwh": "state_of_charge_initial",
    "energy_end_mwh": "state_of_charge_initial",
    "charge_efficiency": "efficiency_store",
    "discharge_efficiency": "efficiency_dispatch",
}


def storage_table(stores: Components, rows: list[int], taken: set[str], setting: Setting, findings: Findings) -> Table:
    """Of the storage units in these rows. `taken` holds the generators' names, which PyPSA lets a store share."""
    static, kept = stores.static, []
    left_out: dict[str, list[int]] = {}
    for row in rows:
        if obstacle := _obstacle(stores, row, setting):
            left_out.setdefault(f"Left out, as storage units {obstacle}", []).append(row)
        else:
            kept.append(row)
    findings.notes += static.notes(left_out) + _notes(stores, kept, setting)
    return static.as_table(kept, [_cells(stores, row, taken, setting) for row in kept], _SOURCES)


def _obstacle(stores: Components, row: int, setting: Setting) -> str:
    """Why this one cannot be a store of ours, if so."""
    static = stores.static
    limits = {name: stores.attribute(row, name, default).values for name, default in _LIMITS.items()}
    set_points = [stores.attribute(row, name, nan) for name in _SET_POINTS]
    if not setting.fixes_static_p_set:
        set_points = [point for point in set_points if point.name != "p_set" or point.static_row is None]
    obstacles = {
        "that are inactive": not static.flag(row, "active", True),
        "whose capacity is still to be chosen": static.flag(row, "p_nom_extendable", False) and not setting.is_solved,
        "whose sign is not 1": static.value(row, "sign", 1.0) != 1,
        "whose limits or efficiencies vary by snapshot": any(np.ptp(values) > 0 for values in limits.values()),
        "that may not stand idle": limits["p_min_pu"][0] > 0 or limits["p_max_pu"][0] < 0,
        "with set points": any(np.isfinite(point.values).any() for point in set_points),
        "whose snapshots have unequal weightings": np.isnan(setting.store_scale),
    }
    return next((obstacle for obstacle, applies in obstacles.items() if applies), "")


def _cells(stores: Components, row: int, taken: set[str], setting: Setting) -> dict[str, Cell]:
    static, name = stores.static, stores.static.names[row]
    capacity = capacity_of(static, row, setting.is_solved)
    least, most, storing, dispatching = (float(stores.attribute(row, *item).values[0]) for item in _LIMITS.items())
    full_mwh = capacity * static.value(row, "max_hours", 1.0)
    start_mwh = static.value(row, "state_of_charge_initial", 0.0)
    is_cyclic = static.flag(row, "cyclic_state_of_charge", False)
    if is_cyclic:  # PyPSA does not look at its initial level, so any may stand there
        start_mwh = min(max(start_mwh, 0.0), full_mwh)
    if least == 0 and storing == 0:  # the usual way to say that a dam has no pump
        storing = 1.0
    if f"{name} (storage)" in taken:
        raise CaseError(f"{static.place(row)}: a generator has the name that {name!r} would get. Rename one of them.")
    return {
        "unit": f"{name} (storage)" if name in taken else name,
        "charge_max": abs(least) * capacity,
        "discharge_max": most * capacity,
        "energy_max_mwh": full_mwh * setting.store_scale,
        "energy_start_mwh": start_mwh * setting.store_scale,
        "energy_end_mwh": None if is_cyclic else 0.0,
        "charge_efficiency": storing,
        "discharge_efficiency": dispatching,
    }


def _notes(stores: Components, rows: list[int], setting: Setting) -> list[str]:
    static = stores.static
    concerned = {
        f"The {name} of storage units is left out, so PyPSA's own cost may differ": [
            row for row in rows if stores.attribute(row, name, 0.0).values.any()
        ]
        for name in _NOT_MODELLED
    }
    concerned[
        "A cyclic storage unit starts at its state_of_charge_initial and ends no lower. PyPSA chooses that level, "
        "and may find a lower cost"
    ] = [row for row in rows if static.flag(row, "cyclic_state_of_charge", False)]
    if setting.store_scale != 1:
        weighting = f"Levels are {setting.store_scale:g} times PyPSA's, whose stores weighting is not its objective's"
        concerned[weighting] = rows
    return static.notes(concerned)
