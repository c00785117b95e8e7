"""PyPSA's storage units and stores → the storage table."""

import math

import numpy as np

from ...._model import Floats
from ...._model.schema import MAX_MW
from ...cells import Cell
from .assets import Asset
from .draft import Draft
from .network import PypsaNetwork

# The attribute whose cell an error in each column points to.
_UNIT_SOURCES = {
    "charge_max": "p_min_pu",
    "discharge_max": "p_max_pu",
    "energy_max_mwh": "max_hours",
    "energy_start_mwh": "state_of_charge_initial",
    "charge_efficiency": "efficiency_store",
    "discharge_efficiency": "efficiency_dispatch",
    "standing_loss": "standing_loss",
    "cost_om": "marginal_cost",
}
_STORE_SOURCES = {
    "energy_max_mwh": "e_nom",
    "energy_min_mwh": "e_min_pu",
    "energy_start_mwh": "e_initial",
    "energy_end_mwh": "e_min_pu",
    "standing_loss": "standing_loss",
    "water_value": "marginal_cost",
}
_HAIR_BELOW = 1 - 1e-13  # so that rounding does not overfill a store that starts full


def add_storage_unit(network: PypsaNetwork, draft: Draft, unit: Asset) -> None:
    capacity, max_hours = network.capacity(unit), unit.value("max_hours", may_be_infinite=True)
    charge_mw, discharge_mw = -unit.rated("p_min_pu", capacity), unit.rated("p_max_pu", capacity)
    full_mwh = min(capacity * max_hours, MAX_MW) if capacity and max_hours else 0.0
    start_mwh = None if unit.flag("cyclic_state_of_charge") else unit.value("state_of_charge_initial")
    cells = _level_cells(network, draft, unit, start_mwh, least_mwh=0.0, last_mwh=0.0, full_mwh=full_mwh) | {
        "charge_max": charge_mw.max(),
        "discharge_max": discharge_mw.max(),
        # A dam with no pump often has an efficiency_store of 0.
        "charge_efficiency": unit.value("efficiency_store") if charge_mw.any() else 1.0,
        "discharge_efficiency": unit.value("efficiency_dispatch"),
        "cost_om": unit.value("marginal_cost") or math.nan,
    }
    is_lossy = cells["charge_efficiency"] * cells["discharge_efficiency"] < 1
    if charge_mw.any() and discharge_mw.any() and (is_lossy or cells["cost_om"] < 0):  # or it would gain nothing
        cells["both_ways"] = 1.0
    draft.add_row("storage", unit, cells, _UNIT_SOURCES)
    _derate(draft, unit, charge_mw, discharge_mw)
    _fix_output(network, draft, unit)
    if (inflow_mw := unit.series("inflow")).any():
        cells["spills_only_inflow"] = 1.0
        draft.add_series("inflow", unit, "inflow", inflow_mw)
        for snapshot in np.flatnonzero(unit.series("spill_cost") * inflow_mw).tolist():
            unit.refuse("spill_cost", "puts a price on spill", "Make it 0", snapshot)


def _derate(draft: Draft, unit: Asset, charge_mw: Floats, discharge_mw: Floats) -> None:
    """An event caps a store's power both ways alike."""
    cap_mw = np.maximum(charge_mw, discharge_mw)
    for attribute, own_mw in (("p_min_pu", charge_mw), ("p_max_pu", discharge_mw)):
        for snapshot in np.flatnonzero(own_mw < 0).tolist():
            unit.refuse(attribute, "does not let it stand idle", "Keep 0 between p_min_pu and p_max_pu", snapshot)
        for snapshot in np.flatnonzero(own_mw < np.minimum(cap_mw, own_mw.max())).tolist():
            cure = "Give it one value throughout, or make p_min_pu the negative of p_max_pu"
            unit.refuse(attribute, "varies by snapshot apart from its limit the other way", cure, snapshot)
    draft.derate(unit, "p_max_pu", draft.name(unit), cap_mw)


def add_store(network: PypsaNetwork, draft: Draft, store: Asset) -> None:
    """It has neither losses nor a limit on its power."""
    capacity, loses = network.capacity(store), store.value("standing_loss") != 0
    floor_mwh, full_mwh = store.rated("e_min_pu", capacity), store.steady(store.rated("e_max_pu", capacity), "e_max_pu")
    start_mwh = None if store.flag("e_cyclic") else store.value("e_initial")
    # The last snapshot may ask for more than the others.
    has_own_end = start_mwh is not None and floor_mwh[-1] > floor_mwh[0]
    least_mwh = store.steady(floor_mwh[:-1] if has_own_end else floor_mwh, "e_min_pu")
    lift_mwh = max(-least_mwh, 0.0)  # our levels are never negative
    if lift_mwh:
        if loses:
            store.refuse("e_min_pu", "is negative beside a standing_loss", "Make one of them 0")
        draft.note("Levels are counted from a negative e_min_pu for", store)
    start_mwh = None if start_mwh is None else start_mwh + lift_mwh
    levels = (level_mwh + lift_mwh for level_mwh in (least_mwh, floor_mwh[-1], full_mwh))
    cells = _level_cells(network, draft, store, start_mwh, *levels)
    power_mw = min(max(cells["energy_max_mwh"], cells.get("energy_start_mwh", 0.0)) / network.hours, MAX_MW)
    cells |= {"charge_max": power_mw, "discharge_max": power_mw}
    # PyPSA charges for output and credits intake. Without losses, that comes to a price on the fall of the level.
    if price := store.value("marginal_cost"):
        if loses:
            store.refuse("marginal_cost", "stands beside a standing_loss", "Make one of them 0")
        cells["water_value"] = math.nan if start_mwh is None else price
    draft.add_row("storage", store, cells, _STORE_SOURCES)
    _fix_output(network, draft, store)


def _level_cells(
    network: PypsaNetwork,
    draft: Draft,
    store: Asset,
    start_mwh: float | None,
    least_mwh: float,
    last_mwh: float,
    full_mwh: float,
) -> dict[str, Cell]:
    """From PyPSA's levels. A cyclic store has no start, and `last_mwh` is the least level at the end."""
    scale, loss = network.energy_scale("stores"), store.value("standing_loss")
    if not (0 <= loss < 1 and (kept := (1 - loss) ** network.weighting("stores")) > 0):  # kept over one snapshot
        store.refuse("standing_loss", f"is {loss:g}", "Make it at least 0, and less than 1")
    if scale != 1:
        draft.note(f"Levels are {scale:g} times PyPSA's, whose stores weighting is not its objective's, for", store)
    cells = {
        "unit": draft.name(store),
        "fuel_type": store.text("carrier"),
        "energy_max_mwh": full_mwh * scale,
        "energy_min_mwh": least_mwh * scale or math.nan,
        "standing_loss": (loss if scale == 1 else 1 - kept ** (1 / network.hours)) or math.nan,
    }
    if start_mwh is None:
        return cells | {"cyclic": 1.0}
    if start_mwh and loss:
        draft.note("PyPSA takes no standing loss off the initial level, so the start is raised by that loss for", store)
        start_mwh *= _HAIR_BELOW / kept
    return cells | {"energy_start_mwh": start_mwh * scale, "energy_end_mwh": last_mwh * scale}


def _fix_output(network: PypsaNetwork, draft: Draft, store: Asset) -> None:
    fixed_mw = network.set_points(store)
    draft.limit_output(store, "p_set", fixed_mw, fixed_mw)
