"""The claims of a result that a recomputation, or a schedule from SCIP, shows to be false."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from recomputation import costs, hourly_cost, violations_mw
from recomputed_system import amount_per_mw, shortfall_mw, used
from scip_model import Answer
from stated_system import Block
from stated_tables import Row
from statement import EMISSION_CAP, Schedule, Statement, blank_schedule

GAP = 1e-6
TOLERANCE_MW = 1.001e-6  # the audit's, with room for rounding in sums of up to a million MW
ROUNDING = 1e-11  # of the sizes of the costs that are summed
SCIP_BOUND_ERROR = 1e-6  # a share of the sizes of the costs; only a cost further under SCIP's bound is clearly below it
TRULY_FEASIBLE_MW = 1e-7  # in the unscaled case; a dispatch that misses by more is no evidence
# A reserve that is held with nothing to spare fixes the total output, and a miss then frees outputs only through the
# differences between their loss factors: by this many MW for each MW, or so.
MOVE_THROUGH_LOSSES = 1000
PARTS_OF_COST = ("fuel", "emission", "startup", "unserved", "reserve", "market", "transfer", "water", "penalty")


@dataclass(frozen=True)
class Evidence:
    """A dispatch, recomputed in the unscaled case."""

    cost: float
    violation_mw: float
    size: float  # the sum of the costs without their signs
    doubt: float  # how much of the cost may be owed to the violation and to rounding

    @property
    def truly_feasible(self) -> bool:
        return self.violation_mw <= TRULY_FEASIBLE_MW


def reported(result: Row, case: Statement, power: float = 1.0) -> Schedule:
    """The schedule in a result's JSON, with every MW divided by `power`."""
    units, stores = ([asset.row["unit"] for asset in assets] for assets in (case.units, case.stores))
    schedule = blank_schedule(case)
    for index, period in enumerate(result["periods"]):
        schedule.running[index] = [unit in period["running"] for unit in units]
        schedule.output[index] = [period["output_mw"][unit] for unit in units]
        schedule.store_output[index] = [period["output_mw"][store] for store in stores]
        schedule.level[index] = [period["stored_mwh"][store] for store in stores]
        schedule.spill[index] = [(period.get("spill_mwh") or {}).get(store, 0) / case.hours for store in stores]
        schedule.bought[index] = [period["output_mw"][market.name] for market in case.markets]
        schedule.flow[index] = [period["flow_mw"][branch.row["branch"]] for branch in case.grid.branches]
        for held, product in zip(schedule.held[index], case.products, strict=True):
            held[:] = [period["reserve_mw"][product.row["product"]].get(holder, 0) for holder in units + stores]
        unserved = period.get("bus_unserved_mw", {None: period["unserved_mw"]})
        schedule.unserved[index] = [unserved.get(bus, 0) for bus in case.grid.buses]
    arrays = {name: values / power for name, values in vars(schedule).items()}
    return Schedule(**arrays | {"running": schedule.running > 0})


def reported_blocks(result: Row, case: Statement) -> list[tuple[Block, Row]]:
    """Each block of the table `limits`, with its row in the result."""
    blocks = [block for block in case.blocks if block.limit != EMISSION_CAP]
    return list(zip(blocks, result.get("limits") or [], strict=True))


def evidence(case: Statement, schedule: Schedule) -> Evidence:
    violation = max(violations_mw(case, schedule).values())
    parts = costs(case, schedule, reach_mw=TRULY_FEASIBLE_MW)
    size = float(np.abs(parts).sum())
    return Evidence(float(parts.sum()), violation, size, violation * worth_of_a_mw(case) + ROUNDING * size)


def worth_of_a_mw(case: Statement) -> float:
    """From above: each unit and the balance miss by 1 MW in every period, made up at the dearest price."""
    step = 1e-3
    prices = [case.unserved_price or 0.0, *(product.row["shortfall_price"] or 0.0 for product in case.products)]
    prices += [abs(side).max() for market in case.markets for side in (market.buy_price, market.sell_price)]
    prices += [case.as_mw((block.price or 0.0) * amount_per_mw(case, block)) for block in case.blocks]
    for unit in case.units:
        dearest = unit.fuel_price.argmax()
        for p in [p for curve in unit.curves for p in np.linspace(curve["pmin"], curve["pmax"], 12)[1:-1]]:
            prices.append(abs(hourly_cost(case, unit, dearest, p + step) - hourly_cost(case, unit, dearest, p)) / step)
    worth = (len(case.units) + len(case.stores) + 1) * max(prices)
    if case.losses is not None and np.any(case.reserve):
        worth *= MOVE_THROUGH_LOSSES
    return worth * case.hours * case.periods


def false_reports(result: Row, case: Statement) -> Iterator[str]:
    """What a recomputation does not confirm, in the case as it was solved."""
    schedule = reported(result, case)
    for kind, violation in violations_mw(case, schedule).items():
        if not violation <= TOLERANCE_MW:
            yield f"the dispatch breaks {kind} by {violation:.2e} MW"
    # Within the tolerance of a change of fuel, either cost is right.
    cheapest, strict = costs(case, schedule, reach_mw=TOLERANCE_MW), costs(case, schedule)
    rounding = ROUNDING * np.abs(strict).sum()
    if not cheapest.sum() - rounding <= result["cost"] <= strict.sum() + rounding:
        yield f"the cost is given as {result['cost']:.10g}, and is {strict.sum():.10g}"
    if abs((total := sum(result[f"{part}_cost"] or 0 for part in PARTS_OF_COST)) - result["cost"]) > rounding:
        yield f"the parts of the cost sum to {total:.10g}, not {result['cost']:.10g}"
    yield from _false_shortfalls(result, case, schedule)
    yield from _false_uses(result, case, schedule)


def _false_shortfalls(result: Row, case: Statement, schedule: Schedule) -> Iterator[str]:
    for index, product in enumerate(case.products):
        name = product.row["product"]
        given = [period["reserve_short_mw"][name] for period in result["periods"]]
        if abs(shortfall_mw(product, schedule.held[:, index]) - given).max() > TOLERANCE_MW:
            yield f"{name} is not short by {given} MW"


def _false_uses(result: Row, case: Statement, schedule: Schedule) -> Iterator[str]:
    labels = [period["period"] for period in result["periods"]]
    for block, row in reported_blocks(result, case):
        first, last = labels[block.periods[0]], labels[block.periods[-1]]
        if (row["limit"], row["from"], row["to"]) != (block.limit, first, last):
            yield f"{row} stands for {block.limit} from {first} to {last}"
        least, most = used(case, block, schedule, TOLERANCE_MW), used(case, block, schedule)
        tolerance = TOLERANCE_MW * amount_per_mw(case, block)
        if not least - tolerance <= row["used"] <= most + tolerance:
            yield f"{block.limit} has used {most:.10g} from period {first}, not {row['used']:.10g}"


def false_proofs(result: Row, money: float, known: Evidence) -> Iterator[str]:
    """The claims that a truly feasible dispatch refutes."""
    reached = (known.cost + known.doubt) * money
    refutation = f"but a dispatch costs {known.cost * money:.10g}"
    if result["status"] == "infeasible":
        yield f"infeasible, {refutation}"
    if result["lower_bound"] is not None and result["lower_bound"] > reached:
        yield f"the bound is {result['lower_bound']:.10g}, {refutation}"
    if result["status"] == "optimal" and result["cost"] - GAP * abs(result["cost"]) > reached:
        yield f"optimal at {result['cost']:.10g}, {refutation}"


def beats_scip(ours: Evidence, scip: Answer) -> bool:
    if scip.status == "infeasible":
        return True
    return scip.bound is not None and ours.cost + ours.doubt < scip.bound - SCIP_BOUND_ERROR * ours.size


def judged(
    result: Row, case: Statement, scip: Answer, money: float = 1.0, power: float = 1.0
) -> tuple[list[str], bool]:
    """The false claims about the optimum, and whether the result refutes SCIP. `case` is the unscaled one."""
    claims, dispatches, refutes_scip = [], [], False
    if theirs := scip.schedule():
        dispatches.append(evidence(case, theirs))
    if result["status"] in ("optimal", "feasible"):
        dispatches.append(ours := evidence(case, reported(result, case, power)))
        refutes_scip = beats_scip(ours, scip) and ours.truly_feasible
        if beats_scip(ours, scip) and not refutes_scip:
            claims.append(f"the cost, {ours.cost:.10g} unscaled, is below what SCIP proves (bound {scip.bound})")
    if feasible := [dispatch for dispatch in dispatches if dispatch.truly_feasible]:
        claims += false_proofs(result, money, min(feasible, key=lambda dispatch: dispatch.cost))
    return claims, refutes_scip
