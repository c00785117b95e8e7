"""Where one column of a case overrides another, so that a change to it does less than it seems to."""

from collections.abc import Iterator

import numpy as np

from ..._components import ReserveProducts, Switching, commits
from ..._components.registry import COMMITMENT_FIELDS
from ..._model import TOLERANCE_MW, Floats, Ints, System, listed
from ..._model.schema import CURVE_FIELDS


def why_idle(without: System, changed: System, table: str, column: str) -> str:
    """Empty if the two cases differ in effect."""
    if not commits(changed) and (table == "startups" or (table == "units" and column in COMMITMENT_FIELDS)):
        return f"{column} counts only with --commit"
    if without == changed:
        if table == "units" and column in CURVE_FIELDS:
            return "the fuels table gives these curves; change that instead"
        return "it lies outside the run's periods, or an option or another row overrides it"
    if (table, column) in _OVERRIDDEN:
        in_effect, cause = _OVERRIDDEN[table, column]
        return cause if np.array_equal(in_effect(without), in_effect(changed)) else ""
    return ""


def _required_mw(system: System) -> Floats:
    return ReserveProducts.of(system).required_mw(system)


_OVERRIDDEN = {
    ("units", "fuel_price"): (
        lambda system: system.fuel_price,
        "the fuel_prices table overrides it; change that table instead",
    ),
    ("reserves", "requirement_mw"): (_required_mw, "the requirements table overrides it; change that table instead"),
    ("units", "pmax"): (
        lambda system: system.upper_mw,
        "an availability or an event is lower in every period; add a row for that table",
    ),
    ("availability", "availability"): (
        lambda system: system.upper_mw,
        "pmax or an event is lower in every period; add a row for that",
    ),
}


def caveats(system: System, table: str, column: str, units: Ints) -> Iterator[str]:
    """For a change that has an effect, on these units."""
    switching = Switching.of(system)

    def among_units(is_so: np.ndarray | np.bool_) -> str:
        return listed(system.units.names_of(units[np.asarray(is_so)[units]]), most=3)

    if column == "fuel_price" and commits(system) and switching.start_kinds()[1][:, units].any():
        yield "A fuel price does not multiply start costs. For those, change units startup_cost and startups cost."
    if (table, column) == ("units", "fuel_price") and system.fuel_prices:
        if names := among_units(~np.isnan(system.fuel_prices.values).all(axis=0)):
            yield f"Where the fuel_prices table has a price for {names}, it holds in place of fuel_price."
    elif (table, column) == ("units", "startup_cost"):
        if names := among_units(np.isin(np.arange(system.shape[1]), switching.startups.unit)):
            yield f"Where the startups table has a cost for {names}, it holds in place of startup_cost."
    elif table == "units" and column in set(CURVE_FIELDS) - {"pmin", "pmax"}:
        if names := among_units(np.array([bool(system.curves.fuel[row]) for row in system.curves.first_rows])):
            yield f"The fuels table has the curves of {names}, which a change to the units' {column} leaves alone."
    elif (table, column) == ("units", "pmax"):
        if names := among_units((system.available_mw < system.units.pmax).all(axis=0)):
            yield f"The availability of {names} is below pmax throughout, and holds. For more plant, change both."
    elif table == "availability":
        if names := among_units((system.available_mw > system.units.pmax + TOLERANCE_MW).any(axis=0)):
            yield f"The availability of {names} passes pmax at times, which then holds. For more plant, change both."
    elif (table, column) == ("reserves", "requirement_mw") and ReserveProducts.of(system).requirements:
        yield "Where the requirements table has a value, it holds in place of requirement_mw."
