"""A result's prices, set against differences of SCIP's optimum when a load, requirement, limit or inflow moves."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from claims import reported, reported_blocks
from recomputed_system import amount_per_mw
from scip_model import CAREFUL, solve_with_scip
from stated_tables import Row
from statement import EMISSION_CAP, Statement

import eld_dispatch as eld

STEPS_MW = (0.1, 0.01, 0.001)  # a shorter step is tried if a longer one disagrees, since that may span a kink
SHARE_OF_PRICE = 2e-3  # a difference may be off by this,
LEAST_TOLERANCE = 0.01  # and by this much money for a MWh
SCIP_SECONDS = 5
SCIP_GAP = 1e-10
SCIP_COST_ERROR = 2e-9  # a share of the cost


@dataclass(frozen=True)
class Quote:
    """A price, with the change that it puts a cost on."""

    name: str
    price: float | None
    moved: Callable[[float], Statement]  # the case with so many more MW
    cost_per_mw: float  # what 1 MW more costs at a price of 1


@dataclass(frozen=True)
class TriedPrice:
    quote: Quote
    difference: float
    matches: bool
    backward: float = np.nan  # the difference for a step the other way, if the price does not match

    def __str__(self) -> str:
        differences = f"{self.difference:.8g} (backwards {self.backward:.8g})"
        return f"{self.quote.name} is {self.quote.price}, but the difference is {differences}"


def tried_prices(
    dispatch: eld.Dispatch, case: Statement, rng: np.random.Generator, most_of_a_kind: int
) -> Iterator[TriedPrice]:
    """Only where the documents say that a price is the slope of the optimum."""
    result = dispatch.to_dict()
    if result["status"] != "optimal" or not _has_slopes(result, case):
        return
    running = reported(result, case).running if case.commit else None

    def optimum(moved: Statement) -> float:
        """Infinite if there is no schedule, and NaN if SCIP cannot tell."""
        answer = solve_with_scip(moved, SCIP_SECONDS, SCIP_GAP, CAREFUL, running)
        return {"optimal": answer.cost, "gaplimit": answer.cost, "infeasible": np.inf}.get(answer.status, np.nan)

    if not np.isfinite(unmoved := optimum(case)):
        return
    kinds = [quotes_of(result, case) for quotes_of in (_load_quotes, _reserve_quotes, _limit_quotes)]
    for quotes in map(list, [*kinds, _water_quotes(dispatch, case)]):
        for index in rng.permutation(len(quotes))[:most_of_a_kind]:
            if tried := _tried(quotes[index], optimum, unmoved, case.hours):
                yield tried


def _has_slopes(result: Row, case: Statement) -> bool:
    if result["price_kind"] != "fixed commitment":
        return result["price_kind"] == "marginal"
    # That kind does not say whether the dispatch was convex.
    curves = [curve for unit in case.units for curve in unit.curves]
    is_bent = any(curve["valve_amp"] or curve["cost_quad"] < 0 for curve in curves) or len(curves) > len(case.units)
    has_floor = any(block.measure in ("fuel", "emission") and block.least > -np.inf for block in case.blocks)
    return not (is_bent or has_floor or case.losses is not None or any(unit.zones for unit in case.units))


def _tried(quote: Quote, optimum: Callable[[Statement], float], unmoved: float, hours: float) -> TriedPrice | None:
    """The price is that of the next MW, or of the last where there can be no more. None if SCIP cannot tell."""
    tried = None
    for step in STEPS_MW:
        slope = (optimum(quote.moved(step)) - unmoved) / step
        if np.isinf(slope) and step == STEPS_MW[-1]:
            slope = (unmoved - optimum(quote.moved(-step))) / step
        if np.isfinite(slope):
            tolerance = SHARE_OF_PRICE * abs(slope) + LEAST_TOLERANCE * hours + SCIP_COST_ERROR * abs(unmoved) / step
            if tried:  # a curve's bend adds a ninth as much to this difference as to the change from the last
                tolerance += abs(slope - tried.difference * quote.cost_per_mw) / 8
            matches = quote.price is not None and abs(quote.price * quote.cost_per_mw - slope) <= tolerance
            tried = TriedPrice(quote, slope / quote.cost_per_mw, matches)
            if matches:
                return tried
    if tried is None:
        return None
    step = STEPS_MW[1]
    return replace(tried, backward=(unmoved - optimum(quote.moved(-step))) / step / quote.cost_per_mw)


def _load_quotes(result: Row, case: Statement) -> Iterator[Quote]:
    def moved(place: tuple[int, int], mw: float) -> Statement:
        return replace(case, load=_raised(case.load, place, mw))

    for index, period in enumerate(result["periods"]):
        prices = period.get("bus_price", {None: period["marginal_price"]})
        for place, bus in enumerate(case.grid.buses):
            name = f"the price at {bus or 'the one bus'} in period {period['period']}"
            yield Quote(name, prices[bus], partial(moved, (index, place)), case.hours)


def _reserve_quotes(result: Row, case: Statement) -> Iterator[Quote]:
    def moved(place: int, period: int, mw: float) -> Statement:
        required_mw = _raised(case.products[place].required_mw, period, mw)
        return replace(case, products=_changed(case.products, place, required_mw=required_mw))

    for index, period in enumerate(result["periods"]):
        for place, product in enumerate(case.products):
            name = product.row["product"]
            price = period["reserve_price"][name]
            yield Quote(
                f"the price of {name} in period {period['period']}", price, partial(moved, place, index), case.hours
            )


def _limit_quotes(result: Row, case: Statement) -> Iterator[Quote]:
    """More room widens a block on both sides. A count of running units has no slope."""

    def moved(place: int, per_mw: float, mw: float) -> Statement:
        least, most = case.blocks[place].least - per_mw * mw, case.blocks[place].most + per_mw * mw
        return replace(case, blocks=_changed(case.blocks, place, least=least, most=most))

    rows = [row for _, row in reported_blocks(result, case)]
    for place, block in enumerate(case.blocks):
        if block.measure != "running":
            # A step must be small beside the limit itself, too.
            per_mw = min(amount_per_mw(case, block), *(abs(bound) or np.inf for bound in (block.least, block.most)))
            name = f"the price of {block.limit} from period {result['periods'][block.periods[0]]['period']}"
            price = result["emission_cap_price"] if block.limit == EMISSION_CAP else rows[place]["price"]
            yield Quote(name, price, partial(moved, place, per_mw), -per_mw * block.hours_paid)


def _water_quotes(dispatch: eld.Dispatch, case: Statement) -> Iterator[Quote]:
    def moved(place: int, period: int, mw: float) -> Statement:
        inflow_mw = _raised(case.stores[place].inflow_mw, period, mw)
        return replace(case, stores=_changed(case.stores, place, inflow_mw=inflow_mw))

    for place, store in enumerate(case.stores):
        rows = dispatch.stores[dispatch.stores.store == store.row["unit"]]
        if not store.may_spill and rows.water_value.isna().all():  # a battery need have no value of water
            continue
        for index, row in enumerate(rows.itertuples()):
            name = f"the value of water in {row.store} in period {row.period}"
            if row.water_value < 0:  # it would gain by burning energy, so its directions are fixed for the prices
                continue
            yield Quote(name, row.water_value, partial(moved, place, index), -case.hours)


def _raised(values: np.ndarray, place: Any, step: float) -> np.ndarray:
    raised = values.copy()
    raised[place] += step
    return raised


def _changed(records: list[Any], place: int, **changes: Any) -> list[Any]:
    return [replace(record, **changes) if index == place else record for index, record in enumerate(records)]
