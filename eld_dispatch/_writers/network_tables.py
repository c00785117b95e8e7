"""A network's tables for a page: a row for each bus and each branch, however many periods there are."""

import numpy as np

from .._components.network.results import branch_section, bus_table
from .._components.network.security import outage_table
from .._model import Columns, Network, Section, Solution, listed
from .._model.sections import texts
from .wording import ENERGY, HOURS, PRICE, TEXT

_MOST_OPEN_ROWS = 20  # a longer table is folded
_MOST_NAMED_OUTAGES = 3
_STYLES = {
    "lowest_price": ("Lowest price ({currency}/MWh)", PRICE),
    "highest_price": ("Highest price ({currency}/MWh)", PRICE),
    "generation_mwh": ("Generation (MWh)", ENERGY),
    "demand_mwh": ("Demand (MWh)", ENERGY),
    "unserved_mwh": ("Unserved (MWh)", ENERGY),
    "lowest_vm_pu": ("Lowest AC voltage (pu)", PRICE),
    "highest_vm_pu": ("Highest AC voltage (pu)", PRICE),
    "hours_binding": ("Binds (h)", HOURS),
    "worst_period": ("Most loaded in", TEXT),
}


def network_sections(solution: Solution) -> list[Section]:
    network = solution.system.network
    if network is None:
        return []
    return [_buses(solution, network), *([_branches(solution, network)] if network.branch_names else [])]


def named_buses(network: Network) -> dict[object, str]:
    """By bus: its number, and then any name."""
    return {
        bus: f"{bus} ({name})" if name not in ("", str(bus)) else str(bus)
        for bus, name in zip(network.buses.tolist(), network.bus_names, strict=True)
    }


def binding_outages(solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    """Whether a branch is at its limit after an outage, by period and branch; and by branch, those outages in words."""
    network, periods = solution.system.network, solution.system.demand.periods
    assert network
    table, position = outage_table(solution), {period: row for row, period in enumerate(periods)}
    binds = np.zeros((len(periods), len(network.branch_names)), bool)
    outages: dict[int, dict[str, None]] = {}
    for period, outage, name in zip(table["period"], table["outage"], table["branch"], strict=True):
        branch = network.branch_positions[name]
        binds[position[period], branch] = True
        outages.setdefault(branch, {})["one circuit" if outage == name else outage] = None
    words = texts([""] * len(network.branch_names))
    for branch, lost in outages.items():
        words[branch] = f"after the outage of {listed(lost, _MOST_NAMED_OUTAGES)}"
    return binds, words


def _by_period(columns: Columns, solution: Solution) -> Columns:
    """A table with a row for each period and subject, as arrays by both."""
    return {name: np.reshape(values, (solution.system.shape[0], -1)) for name, values in columns.items()}


def _buses(solution: Solution, network: Network) -> Section:
    columns = bus_table(solution)
    if solution.system.shape[0] > 1:
        columns = _bus_totals(_by_period(columns, solution), solution.system.period_hours)
    columns = {name: values for name, values in columns.items() if name not in ("name", "area") or any(values)}
    return Section("Buses", columns, is_folded=len(network.buses) > _MOST_OPEN_ROWS, styles=_STYLES)


def _bus_totals(values: Columns, period_hours: float) -> Columns:
    columns: Columns = {name: values[name][0] for name in ("bus", "name", "area") if name in values}
    price = values["marginal_price"]
    columns["mean_price"] = np.ma.masked_invalid(price).mean(axis=0).filled(np.nan)
    columns |= {"lowest_price": np.fmin.reduce(price), "highest_price": np.fmax.reduce(price)}
    for name in filter(values.__contains__, ("generation_mw", "demand_mw", "unserved_mw")):
        columns[f"{name}h"] = values[name].sum(axis=0) * period_hours
    if "vm_pu" in values:
        columns |= {"lowest_vm_pu": np.fmin.reduce(values["vm_pu"]), "highest_vm_pu": np.fmax.reduce(values["vm_pu"])}
        columns["out_of_range"] = values["out_of_range"].any(axis=0)
    return columns


def _branches(solution: Solution, network: Network) -> Section:
    """Each in the period in which it is most loaded, or without a limit carries most."""
    in_full, is_schedule = branch_section(solution), solution.system.shape[0] > 1
    values = _by_period(in_full.columns, solution)
    loadings = [values[name] for name in ("loading", "ac_loading") if name in values]
    loading = np.nan_to_num(np.fmax.reduce(loadings)) if loadings else np.zeros(values["flow_mw"].shape)
    worst = np.lexsort((-np.abs(values["flow_mw"]), -loading), axis=0)[0]  # the last key sorts first
    at_worst = {name: own[worst, np.arange(len(worst))] for name, own in values.items()}

    limit = values.get("binding", np.full(loading.shape, ""))
    binds_after_outage, outages = binding_outages(solution)
    binds = (limit != "") | binds_after_outage
    reasons = ["; ".join(filter(None, dict.fromkeys(own))) for own in np.vstack([limit, outages]).T]

    columns: Columns = {"branch": at_worst["branch"]}
    if any(network.branch_labels):
        columns["name"] = texts(network.branch_labels)
    columns["binding"] = texts(reasons)
    buses = named_buses(network)
    columns |= {end: texts([buses.get(bus, bus) for bus in at_worst[end]]) for end in ("from_bus", "to_bus")}
    if is_schedule:
        columns["hours_binding"] = binds.sum(axis=0) * solution.system.period_hours
        columns["worst_period"] = at_worst["period"]
    columns |= {name: own for name, own in at_worst.items() if name not in (*columns, "period")}

    order = np.lexsort((-loading.max(axis=0), -binds.sum(axis=0)))
    sentences = ["Those that bind come first, and then the most loaded.", in_full.remark]
    if is_schedule:
        sentences.append("Flows and prices are those of each branch's most loaded period.")
    if binds_after_outage.any():
        sentences.append("Flows and prices are those before any outage.")
    footnote = " ".join(filter(None, sentences))
    is_long = len(order) > _MOST_OPEN_ROWS
    return Section("Branches", columns, notable=order, footnote=footnote, is_folded=is_long, styles=_STYLES)
