"""An emission cap, met by searching for its price.

At any price, the least cost with emission priced, less the price of the cap itself, is a bound. With convex costs the
best such bound is the optimum, and a blend of the dispatches on either side of the cap reaches it. A small
case is solved with the cap as a constraint instead, or where a gap remains: see `_components.emission_cap`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from .._components import EmissionCap
from .._components.alterations import costing_only_emission
from .._model import ROUNDING_GAP, VIOLATED_ABOVE_MW, Options, Prices, Schedule, Solution, System
from .._program import Clock
from .completion import audit_outputs
from .ledger import Ledger
from .problem import make_problem

Solver = Callable[[System, Options, Clock], Solution]

STAGE = "search for the cap's price"
NOTE = "CDMDE cannot model emission caps, so the case is solved without a search."

_MOST_CONSTRAINED_CELLS = 2_000  # periods × units, up to which the cap is also tried as a constraint
_MOST_PRICES = 60
_FINE_GAP = 1e-10  # for a small case; the price is then good to about five digits
_OWN_GAP = 0.2  # of the gap asked for, for the solve at each price
_INSIDE_CAP = 1e-13  # a blend aims this share under the cap, so that rounding leaves it met

# Shares of the time that is left. With no schedule yet, the solves at the two ends may take up to the second.
_END_SHARE, _MOST_CHEAPEST_SHARE, _MOST_CLEANEST_SHARE = 0.2, 0.45, 0.9
_PRICE_SHARE, _PRICES_SHARE_BEFORE_CONSTRAINT = 0.3, 0.4
_DISPATCH_SHARE = 0.5  # for the commitment on either side of the cap
_LEAST_SECONDS = 0.3


@dataclass(frozen=True)
class _Trial:
    """The dispatch of least cost at one price on emission. The cost leaves that price out."""

    price: float
    schedule: Schedule
    cost: float
    emission: float


def solve_with_cap(
    system: System, options: Options, clock: Clock, solve: Solver, dispatch: Callable[..., Solution] | None = None
) -> Solution:
    """`solve` must take a cap as a constraint. `dispatch` is given where the commitment is open, for a chosen one."""
    system = system.noting(NOTE) if options.method == "auto" else system
    search = _PriceSearch(system, replace(options, method="exact"), clock, solve, is_committing=dispatch is not None)
    ledger, is_small = search.ledger, system.lower_mw.size <= _MOST_CONSTRAINED_CELLS
    ends = search.find_ends()
    # A small commitment's MILP takes the cap in its stride, as does a small convex case's QP.
    if ends and not (is_small and (dispatch or make_problem(system).is_convex)):
        own_clock = clock.part(_PRICES_SHARE_BEFORE_CONSTRAINT if is_small or dispatch else 1.0)
        ends = search.narrow(*ends, _FINE_GAP if is_small else options.gap, own_clock)
    ledger.enter(STAGE, ledger.best)
    if is_small and (not ledger.settled or search.lacks_prices) and not ledger.clock_for(1.0).expired:
        search.adopt(solve(search.system, search.options, clock))
    elif dispatch and not ledger.settled:
        for end in ends or ():
            own_clock = clock.part(_DISPATCH_SHARE, _LEAST_SECONDS)
            found = dispatch(search.system, search.options, own_clock, on=end.schedule.on)
            prices = found.prices and replace(found.prices, kind="fixed commitment")
            search.adopt(replace(found, prices=prices, lower_bound=None, proved_infeasible=False))
    return replace(ledger.solution(), options=options)


class _PriceSearch:
    def __init__(self, system: System, options: Options, clock: Clock, solve: Solver, is_committing: bool) -> None:
        cap = EmissionCap.of(system).mass
        assert cap is not None
        self.system, self.options, self._is_committing = system, options, is_committing
        self.ledger = Ledger(system, options, clock, last_entry=clock.elapsed)
        self._cap, self._uncapped, self._solve = cap, EmissionCap.changed(system, mass=None), solve
        self._best_bounds_prices: Prices | None = None  # they are the answer's only once the search has ended

    @property
    def lacks_prices(self) -> bool:
        """The cap may have a range of prices, and that of the next MW be another."""
        best, prices = self.ledger.best, self.ledger.prices
        if best is None or prices is None:
            return best is not None
        is_at_cap = any(group.at_limit.any() for group in best.constraints if isinstance(group.component, EmissionCap))
        return is_at_cap and prices.kind == "marginal"

    def find_ends(self) -> tuple[_Trial, _Trial] | None:
        """The dispatches of least cost and of least emission, if the cap lies between them."""
        ledger, clock = self.ledger, self.ledger.clock
        cheapest = self._at_price(0.0, _OWN_GAP * self.options.gap, clock.needed(_END_SHARE, _MOST_CHEAPEST_SHARE))
        if ledger.settled or (cheapest and cheapest.emission <= self._cap):
            return None
        options = replace(self.options, gap=_FINE_GAP)
        own_clock = clock.needed(_END_SHARE, _MOST_CLEANEST_SHARE)
        solution = self._solve(costing_only_emission(self._uncapped), options, own_clock)
        cleanest = self._trial(math.inf, solution)
        allowed = self._cap + VIOLATED_ABOVE_MW * self.system.emission_per_mw
        if not ledger.best and solution.lower_bound is not None and solution.lower_bound > allowed:
            is_least = replace(solution, options=self.options).status == "optimal"
            least = f"{solution.cost:,.10g}" if is_least else f"at least {solution.lower_bound:,.10g}"
            cannot = f"The emission cap of {self._cap:,.10g} cannot be met"
            ledger.infeasible_because = f"{cannot}: the least emission is {least}."
        return (cheapest, cleanest) if cheapest and cleanest and ledger.best else None

    def narrow(self, over: _Trial, under: _Trial, gap: float, clock: Clock) -> tuple[_Trial, _Trial]:
        """Bring the dispatches over and under the cap together, until the gap closes or no price lies between them."""
        has_ended = False
        for turn in range(_MOST_PRICES):
            self._blend(over, under)
            open_gap = self.ledger.solution().gap
            has_ended = open_gap is not None and open_gap <= gap and turn > 0
            if has_ended or clock.expired or over.emission <= under.emission:
                break
            clock.report(STAGE, clock.share_used)
            price = max((under.cost - over.cost) / (over.emission - under.emission), 0.0)  # at which the two tie
            is_tie_price = turn % 2 == 0 or under.price == math.inf
            if not is_tie_price:  # on smooth costs, interpolating is quicker
                price = over.price + self._share_under(over, under) * (under.price - over.price)
            tied_cost = over.cost + price * over.emission
            allowed = _OWN_GAP * gap * abs(over.cost)
            trial = self._at_price(price, allowed / (abs(tied_cost) or 1.0), clock.part(_PRICE_SHARE, _LEAST_SECONDS))
            if trial is None:
                break
            is_no_better = trial.cost + price * trial.emission >= tied_cost - allowed
            over, under = (trial, under) if trial.emission > max(self._cap, under.emission) else (over, trial)
            if has_ended := is_tie_price and is_no_better:
                break
        self._blend(over, under)
        if has_ended and not self._is_committing:
            self.ledger.prices = self._best_bounds_prices
        return over, under

    def adopt(self, solution: Solution) -> None:
        """The outcome of a solve that had the cap as a constraint."""
        ledger = self.ledger
        for stage in solution.stages[:1]:  # its time counts from the start of the whole solve
            earlier_seconds = ledger.last_entry or 0.0
            ledger.stages.append(replace(stage, seconds=max(stage.seconds - earlier_seconds, 0.0)))
        ledger.stages += solution.stages[1:]
        ledger.last_entry = ledger.clock.elapsed
        ledger.prove(solution.lower_bound)
        if solution.proved_infeasible and not ledger.best:
            ledger.infeasible_because = solution.reason
        ledger.system = ledger.system.noting(*solution.system.notes)
        ledger.keep(solution.found_by, solution.audit, wins_ties=True)
        holds_prices = ledger.prices is None or solution.status == "optimal"
        if solution.prices and ledger.has_commitment_of(solution.audit) and holds_prices:
            ledger.prices = replace(solution.prices, emission_cap=solution.prices.emission_cap or 0.0)

    def _at_price(self, price: float, gap: float, clock: Clock) -> _Trial | None:
        ledger = self.ledger
        priced = self._uncapped.pricing_emission(self._uncapped.emission_price + price)
        solution = self._solve(priced, replace(self.options, gap=max(gap, ROUNDING_GAP)), clock)
        if solution.proved_infeasible and not ledger.best:
            ledger.infeasible_because = solution.reason
        trial = self._trial(price, solution)
        if solution.lower_bound is not None:
            worth_of_cap = price * self._cap
            bound = solution.lower_bound - worth_of_cap - _INSIDE_CAP * abs(worth_of_cap)
            if price > 0 and bound > ledger.bound:
                self._best_bounds_prices = solution.prices and replace(solution.prices, emission_cap=price)
            ledger.prove(bound)
        if price == 0 and ledger.best and solution.prices:
            ledger.prices, ledger.found_by = replace(solution.prices, emission_cap=0.0), solution.found_by
        return trial

    def _trial(self, price: float, solution: Solution) -> _Trial | None:
        if solution.audit is None or solution.emission is None:
            return None
        self.ledger.system = self.ledger.system.noting(*solution.system.notes)
        return _Trial(price, solution.schedule, self._offer(solution.schedule), solution.emission)

    def _share_under(self, over: _Trial, under: _Trial) -> float:
        target = self._cap - _INSIDE_CAP * abs(self._cap)
        return min((over.emission - target) / (over.emission - under.emission), 1.0)

    def _blend(self, over: _Trial, under: _Trial) -> None:
        if over.emission > under.emission and not self._is_committing:
            share = self._share_under(over, under)
            from_mw, to_mw = over.schedule.output_mw, under.schedule.output_mw
            self._offer(replace(under.schedule, output_mw=from_mw + share * (to_mw - from_mw)))

    def _offer(self, schedule: Schedule) -> float:
        """Keep it if it is the cheapest to pass. Return its cost."""
        checked = audit_outputs(self.system, schedule.output_mw, schedule.on)
        is_met = self.system.emitted(schedule).sum() <= self._cap  # without the audit's tolerance
        if checked.feasible and (is_met or self.ledger.best is None):
            self.ledger.keep(STAGE, checked)
        return checked.cost
