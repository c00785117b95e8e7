"""Figures of stores with water: what flows in and is spilt, and what it is worth."""

import numpy as np

from ...._components import Storage
from ...._components.storage.results import water_values
from ...._model import Solution
from ...._model.audit import NEAR_MW
from . import fleet
from .schedule import add_layer, add_steps, lines_by_period, period_figure
from .style import INK, PALETTE, Chart, price_unit


def inflow_and_spill(solution: Solution) -> Chart | None:
    system, storage = solution.system, Storage.of(solution.system)
    if solution.audit is None or system.shape[0] == 1 or not storage.may_spill(system).any():
        return None
    spill_mw = storage.spill_mw(solution.schedule)
    stores = {name: np.array([store]) for store, name in enumerate(storage.names(system))}
    groups = fleet.coloured_groups(stores, storage.energy_max_mwh)  # as in the chart of levels
    figure, place = period_figure(system, "Stored energy (MW)")
    for name, (_, members, colour) in zip(fleet.group_labels(groups, system.units.names), groups, strict=True):
        add_layer(figure, place, f"Spill of {name}", spill_mw[:, members].sum(axis=1), colour)
    add_steps(figure, place, "Inflow", storage.inflow_mw(system).sum(axis=1), INK)
    figure.update_layout(barmode="relative", bargap=0.06, showlegend=True, yaxis_rangemode="tozero")
    spilt = "what each spills" if spill_mw.max() > NEAR_MW else "nothing is spilt"
    return Chart("Inflow and spill", f"What flows into all stores, and {spilt}.", figure, is_half=True)


def values(solution: Solution) -> Chart | None:
    system, storage = solution.system, Storage.of(solution.system)
    if solution.prices is None or system.shape[0] == 1 or not storage.has_water:
        return None
    stores = np.argsort(-storage.energy_max_mwh, kind="stable")[: len(PALETTE)]
    names, value = system.units.names_of(storage.unit[stores]), water_values(solution, storage)[:, stores]
    figure = lines_by_period(system, f"Value ({price_unit(system)})", names, value, system.units.names)
    caption = "What one more MWh of inflow would save."
    if len(stores) < len(storage.unit):
        caption += f" Of {len(storage.unit):,} stores, the {len(stores)} largest are shown."
    return Chart("Value of water", caption, figure.update_yaxes(rangemode="tozero"), is_half=True)
