"""PyPSA's generators → the units table, and those by period.

PyPSA's variable p feeds `sign × p` MW into its bus. A unit's output is that product, so limits are multiplied by the
sign and costs are divided by it.
"""

import math

import numpy as np

from ...._model import CaseError, Floats
from ...._model.schema import MAX_MW
from ...cells import Cell
from .assets import Asset
from .draft import Draft
from .network import ROUNDING_MW, PypsaNetwork
from .switching import ramp_cells, start_cells

# The attribute whose cell an error in each column points to.
_SOURCES = {
    "bus": "bus",
    "in_service": "active",
    "pmin": "p_min_pu",
    "pmax": "p_nom",
    "cost_const": "stand_by_cost",
    "cost_linear": "marginal_cost",
    "cost_om": "marginal_cost",
    "cost_quad": "marginal_cost_quadratic",
    "p_prev": "p_init",
    "ramp_up": "ramp_limit_up",
    "ramp_down": "ramp_limit_down",
    "fuel_type": "carrier",
    "emission_linear": "efficiency",
    "startup_cost": "start_up_cost",
    "shutdown_cost": "shut_down_cost",
    "min_up_h": "min_up_time",
    "min_down_h": "min_down_time",
    "initial_h": "up_time_before",
    "startup_limit": "ramp_limit_start_up",
    "shutdown_limit": "ramp_limit_shut_down",
    "must_run": "committable",
}
_INACTIVE = {"in_service": 0.0, "pmin": 0.0, "pmax": 0.0, "cost_const": 0.0, "cost_linear": 0.0, "cost_quad": 0.0}


def add_generator(network: PypsaNetwork, draft: Draft, generator: Asset) -> None:
    cells: dict[str, Cell] = {"unit": draft.name(generator), "fuel_type": generator.text("carrier")}
    draft.add_row("units", generator, cells, _SOURCES)
    if not generator.is_active:
        cells |= _INACTIVE
        return
    sign, capacity = generator.value("sign"), network.capacity(generator)
    if sign == 0:
        raise CaseError(f"{generator.place('sign')}: the sign of {generator} is 0. Make it 1, or -1 for a consumer.")
    cells |= _cost_cells(draft, generator, sign) | ramp_cells(network, generator, sign * capacity)
    has_ramps = not np.isnan([cells["ramp_up"], cells["ramp_down"]]).all()
    if generator.flag("committable"):
        lower, upper = _committed_limits(network, draft, generator, sign * capacity)
        cells |= start_cells(network, generator, sign * capacity)
        draft.settings["commit"] = 1.0
    else:
        lower, upper = np.sort(sign * np.array(network.range_of_p(generator)), axis=0).clip(-MAX_MW, MAX_MW)
        if has_ramps or lower.min() > 0 or upper.max() < 0:  # for any other, a stop is just an output of 0
            cells["must_run"] = 1.0
    cells |= {"pmin": lower.min(), "pmax": max(upper.max(), lower.min())}
    _add_limits_by_period(draft, generator, lower, upper, cells["pmax"])
    if (has_ramps or generator.flag("committable")) and lower.min() >= 0 and (upper == 0).any():
        draft.settings["zero_is_limit"] = 1.0  # PyPSA knows no outage that waives a unit's other rules
    _add_energy_limit(network, draft, generator, sign)
    if sign != 1:
        draft.note("Outputs are PyPSA's p times its sign, which is not 1 for", generator)
    if capacity > MAX_MW:
        draft.note(f"No p is taken to be above {MAX_MW:g}, the most that a case may hold, for", generator)


def _cost_cells(draft: Draft, generator: Asset, sign: float) -> dict[str, float]:
    cells = {
        "cost_const": generator.value("stand_by_cost") if generator.flag("committable") else 0.0,
        "cost_quad": generator.value("marginal_cost_quadratic") / sign / sign,
    }
    price = generator.series("marginal_cost")
    if np.ptp(price) == 0 or any(cells.values()):  # a fuel price would multiply those terms too
        beside = " beside a stand_by_cost or a marginal_cost_quadratic"
        return cells | {"cost_linear": generator.steady(price, "marginal_cost", beside) / sign}
    rebate = min(price.min(), 0.0)  # a fuel price is never negative
    draft.add_series("fuel_prices", generator, "marginal_cost", price - rebate)
    return cells | {"cost_linear": 1 / sign, "cost_om": rebate / sign or math.nan}


def _limit_attributes(generator: Asset) -> tuple[str, str]:
    """Those that give the least output and the greatest."""
    return ("p_min_pu", "p_max_pu") if generator.value("sign") > 0 else ("p_max_pu", "p_min_pu")


def _committed_limits(network: PypsaNetwork, draft: Draft, generator: Asset, rating_mw: float) -> tuple[Floats, Floats]:
    """Those while it is on. Where PyPSA leaves it no room to run, the greatest is 0."""
    if math.isinf(rating_mw):
        generator.refuse("p_nom", "is infinite though it is committable", "Give it a finite one")
    if generator.value("p_nom_mod") > 0:
        generator.refuse("p_nom_mod", "has it committed module by module", "Make it 0 to run it as one unit")
    floor, ceiling = _limit_attributes(generator)
    lower, upper = generator.rated(floor, rating_mw), generator.rated(ceiling, rating_mw)
    pmin = generator.steady(lower, floor, " though it is committable")
    if pmin < 0:
        generator.steady(upper, ceiling, " though it is committable and can consume")
    if pmin <= 0 and upper.min() < pmin:
        generator.refuse(ceiling, f"lies beyond its {floor}", "Make p_min_pu at most p_max_pu", int(upper.argmin()))
    fixed = generator.value("sign") * network.set_points(generator)
    draft.limit_output(generator, "p_set", fixed, fixed)
    return np.full(len(upper), pmin), np.where(upper < pmin - ROUNDING_MW, 0.0, np.maximum(upper, pmin))


def _add_limits_by_period(draft: Draft, generator: Asset, lower: Floats, upper: Floats, pmax: float) -> None:
    floor, ceiling = _limit_attributes(generator)
    is_raised, is_lowered = lower > lower.min(), upper < pmax
    if lower.min() < 0:  # the tables by period are for units that only produce
        least, most = np.where(is_raised, lower, np.nan), np.where(is_lowered, upper, np.nan)
        draft.limit_output(generator, floor if is_raised.any() else ceiling, least, most)
        return
    if is_raised.any():
        draft.add_series("minimum", generator, floor, lower)
    if is_lowered.any():
        draft.add_series("availability", generator, ceiling, upper)


def _add_energy_limit(network: PypsaNetwork, draft: Draft, generator: Asset, sign: float) -> None:
    for attribute, side in zip(("e_sum_min", "e_sum_max"), ("min", "max") if sign > 0 else ("max", "min"), strict=True):
        if math.isfinite(energy := generator.value(attribute)):
            row = {"measure": "energy", side: sign * energy * network.energy_scale("generators")}
            draft.add_limit(generator, attribute, f"{attribute} of {draft.name(generator)}", [generator], [row])
