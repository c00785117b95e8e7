"""The trade-off between cost and emission, by the ε-constraint method: the least cost under each of a row of caps."""

import time
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._components import EmissionCap, Switching
from .._components.alterations import costing_only_emission
from .._model import TOLERANCE_MW, CaseError, Point, Solution, StudyOutcome, System
from .._model.audit import audit
from .._model.options import Options, Progress, require_whole
from .parallel import Workers
from .preparing import CaseSource, loaded
from .studies import Setup, counting, raise_if_all_refused, solved, workers_for
from .study import Study

DEFAULT_POINTS = 20

_MOST_POINTS = 1_000
_END_SOLVES = 3  # the least cost, the least emission, and the tie-break
_SAME_COST = 1e-9  # a share of the cost; dispatches that differ by less tie
_TIE_BREAK_SHARE = 1e-4  # of the cost: what the whole range of emission is worth at the price that breaks ties
_FREE_SHARE = 1e-3  # of that price; emission that is cut for less was cut for nothing


def tradeoff(
    case: CaseSource,
    points: int = DEFAULT_POINTS,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **keywords: Any,
) -> Study:
    """The least cost under evenly spaced emission caps, from the cheapest dispatch's emission to the least there is.

    No point is both cheaper and cleaner than another. The keywords are those of `solve`, but for `emission_cap`.
    `executor` and `progress` are as in `sweep`.

    >>> study = eld.tradeoff("10unit_emission", points=3, method="exact")
    >>> study.points.emission.round().tolist(), study.compromise
    ([4572.0, 4252.0, 3932.0], 1)
    """
    require_whole("points", points, 2, _MOST_POINTS)
    if keywords.get("emission_cap") is not None:
        raise CaseError("a trade-off sets its own caps; to choose them, sweep emission_cap")
    as_read = loaded(case, keywords.pop("demand", None))
    system = as_read.system
    if system.emission is None:
        raise CaseError(
            f"{system.label}: a trade-off needs the units' emission columns, such as emission_linear. "
            "The bundled case 10unit_emission has them"
        )
    started, setup = time.perf_counter(), Setup.of(as_read, keywords)
    system = setup.prepared(system)
    with workers_for(system, executor, points) as workers:
        curve, notes = _curve(system, setup.options, points, workers, progress)
    study = StudyOutcome.of("tradeoff", "emission_cap", system, curve)
    seconds = time.perf_counter() - started
    return Study(replace(study, compromise=_best_compromise(curve), notes=(*study.notes, *notes), seconds=seconds))


def _curve(
    system: System, options: Options, count: int, workers: Workers, progress: Progress | None
) -> tuple[list[Point], list[str]]:
    """The points, and the notes on them."""
    solve, total = partial(solved, options=options), count + _END_SOLVES - 1
    ends = workers.run_all(solve, [system, costing_only_emission(system)], counting(progress, total))
    cheapest, cleanest = map(_unless_raised, ends)
    if cheapest.emission is None:
        return [Point.of(None, cheapest)], ["There is no curve, as no feasible dispatch was found."]
    if cleanest.emission is None:
        note = f"There is no curve, as the solve for the least emission found no dispatch. {cleanest.reason}"
        return [Point.of(cheapest.emission, cheapest)], [note]
    notes = _notes_on_ends(cheapest, cleanest)
    least, most = min(cleanest.emission, cheapest.emission), cheapest.emission
    no_range = TOLERANCE_MW * system.emission_per_mw
    if most - least > no_range and cheapest.status == "optimal":
        priced = _pricing_ties(system, cheapest, most - least)
        [tied] = workers.run_all(solve, [priced], counting(progress, total, 2))
        cheapest = _cleaner_at_a_tie(system, cheapest, tied) if isinstance(tied, Solution) else cheapest
        most = cheapest.emission or 0.0
    if most - least <= no_range:
        notes.append("There is nothing to trade: no cleaner dispatch than the cheapest was found.")
        return [Point.of(most, cheapest)], notes

    caps = np.linspace(most, least, count).tolist()
    capped = [EmissionCap.changed(system, mass=cap) for cap in caps[1:]]
    outcomes = [cheapest, *workers.run_all(solve, capped, counting(progress, total, _END_SOLVES))]
    raise_if_all_refused(outcomes[1:])
    solutions = [outcome if isinstance(outcome, Solution) else None for outcome in outcomes]
    best = _best_under_each_cap(solutions, caps, spare=_at_costs_of(system, cleanest))
    if best[-1]:  # at the least emission a cap's price, and with it that of power, may grow without limit
        best[-1] = replace(best[-1], prices=None)
    return [_point(cap, solution, outcome) for cap, solution, outcome in zip(caps, best, outcomes, strict=True)], notes


def _at_costs_of(system: System, solution: Solution) -> Solution:
    """A dispatch that was found for other costs. It keeps its commitment and its loss model."""
    assert solution.audit
    own = replace(solution.system, units=system.units, fuel_prices=system.fuel_prices, emission=system.emission)
    priced = [component for component in system.components if component.free_of_cost() != component]
    for component in (*priced, Switching.of(system)):
        own = own.having(component)
    if system.network and system.network.tables:  # its branches may have costs, and it has no loss model
        own = replace(own, network=system.network)
    return replace(solution, system=own, audit=audit(own, solution.schedule), lower_bound=None, prices=None)


def _unless_raised(outcome: Solution | Exception) -> Solution:
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _point(cap: float, best: Solution | None, own: Solution | Exception) -> Point:
    if isinstance(own, Solution):
        return Point.of(cap, best or own)
    failed = Point.failed(cap, own)
    if best is None:
        return failed
    reason = f"The dispatch is a tighter cap's, as this solve failed: {failed.reason}"
    return replace(Point.of(cap, best), reason=reason)


def _notes_on_ends(cheapest: Solution, cleanest: Solution) -> list[str]:
    notes = []
    if cleanest.status != "optimal":
        bound = "" if cleanest.lower_bound is None else f" No dispatch emits less than {cleanest.lower_bound:,.2f}."
        notes.append(f"The last cap is the least emission that was found, which is not proved the least.{bound}")
    if len(cheapest.system.unserved_units):
        notes.append("Unserved load emits nothing, so the tighter caps may be met by shedding load.")
    return notes


def _pricing_ties(system: System, cheapest: Solution, emission_range: float) -> System:
    """With so small a price on emission that it only chooses among dispatches of the same cost."""
    price = _TIE_BREAK_SHARE * (abs(cheapest.cost or 0.0) or 1.0) / emission_range
    return system.pricing_emission(system.emission_price + price)


def _cleaner_at_a_tie(system: System, cheapest: Solution, priced: Solution) -> Solution:
    """Where costs are curved, any price buys a little less emission. Only what comes free counts as a tie."""
    if priced.audit is None:
        return cheapest
    cleaner = _at_costs_of(system, priced)
    assert cheapest.audit and cleaner.audit
    cut = (cheapest.emission or 0.0) - (cleaner.emission or 0.0)
    price = priced.system.emission_price - system.emission_price
    most_extra_cost = min(_FREE_SHARE * price * cut, _SAME_COST * abs(cheapest.audit.cost))
    is_free = cleaner.audit.cost - cheapest.audit.cost <= most_extra_cost
    if not (cleaner.audit.feasible and is_free and cut > TOLERANCE_MW * system.emission_per_mw):
        return cheapest
    return replace(cleaner, prices=cheapest.prices).with_bound(cheapest.lower_bound)


def _best_under_each_cap(
    solutions: Sequence[Solution | None], caps: Sequence[float], spare: Solution
) -> list[Solution | None]:
    """Caps descend. A solve may stop short, or tie in cost with a cleaner dispatch that another cap found.

    Each cap gets the cheapest of all the dispatches that meet it, and the cleanest of those at a tie. `spare` is one
    more dispatch to choose from.
    """
    found = [(solution, solution.cost, solution.emission) for solution in (*solutions, spare) if solution]
    feasible = [
        (solution, cost, emission)
        for solution, cost, emission in found
        if solution.audit and solution.audit.feasible and cost is not None and emission is not None
    ]
    best: list[Solution | None] = []
    for own, cap, bound in zip(solutions, caps, _bounds(solutions, spare.system.has_ac_losses), strict=True):
        # A cap's own dispatch may pass it by the audit's tolerance.
        most = max([cap, *(emission for solution, _, emission in feasible if solution is own)])
        within = [(solution, cost, emission) for solution, cost, emission in feasible if emission <= most]
        if not within:
            best.append(own)
            continue
        least = min(cost for _, cost, _ in within)
        tied = [each for each in within if each[1] <= least + _SAME_COST * abs(least)]
        chosen, _, _ = min(tied, key=lambda each: (each[2], each[1], each[0] is not own))
        best.append(_under_cap(chosen, own, cap, bound))
    return best


def _bounds(solutions: Sequence[Solution | None], has_ac_losses: bool) -> list[float | None]:
    """What bounds the cost under a cap does so under any tighter one; but each AC solve has its own loss model."""
    bounds: list[float | None] = []
    for solution in solutions:
        candidates = [solution.lower_bound] if solution else []
        if bounds and not has_ac_losses:
            candidates.append(bounds[-1])
        bounds.append(max((bound for bound in candidates if bound is not None), default=None))
    return bounds


def _under_cap(chosen: Solution, own: Solution | None, cap: float, bound: float | None) -> Solution:
    if chosen is not own:
        system = EmissionCap.changed(chosen.system, mass=cap)
        prices = own.prices if own and own.status == "optimal" else None  # at a tie they hold for either dispatch
        seconds = own.seconds if own else 0.0
        chosen = replace(chosen, system=system, audit=audit(system, chosen.schedule), prices=prices, seconds=seconds)
    return chosen.with_bound(bound)


def _best_compromise(points: Sequence[Point]) -> int | None:
    """The greatest sum of fuzzy memberships, each 1 at its objective's least and 0 at its greatest."""
    rows = [row for row, point in enumerate(points) if point.cost is not None and point.emission is not None]
    if not rows:
        return None
    objectives = np.array([(points[row].cost, points[row].emission) for row in rows], dtype=float)
    span = np.ptp(objectives, axis=0)
    membership = (objectives.max(axis=0) - objectives) / np.where(span > 0, span, 1.0)
    return rows[int(membership.sum(axis=1).argmax())]
