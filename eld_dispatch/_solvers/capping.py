"""An emission cap, met by searching for its price.

At any price, the least cost with emission priced, less the price of the cap itself, is a bound. With convex costs the
best such bound is the optimum, and a blend of the dispatches on either side of the cap reaches it. Where a gap
remains, a small case is solved again with the cap as a constraint: see `formulation.emission_cap`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from .._model.audit import VIOLATED_ABOVE_MW, audit
from .._model.options import Options
from .._model.parts import Floats
from .._model.solution import ROUNDING_GAP, Solution, Stage
from .._model.system import System
from .clock import Clock
from .ledger import Ledger

Solver = Callable[[System, Options, Clock], Solution]

STAGE = "search for the cap's price"
NOTE = "CDMDE cannot model emission caps, so the case is solved without a search."

_MOST_CONSTRAINED_CELLS = 2_000  # periods × units, up to which the cap is also tried as a constraint
_MOST_PRICES = 60
_FINE_GAP = 1e-10  # for a small case; the price is then good to about five digits
_OWN_GAP = 0.2  # of the gap asked for, for the solve at each price
_INSIDE_CAP = 1e-13  # a blend aims this share under the cap, so that rounding leaves it met

# Shares of the time that is left.
_END_SHARE, _PRICE_SHARE, _PRICES_SHARE_BEFORE_CONSTRAINT = 0.2, 0.3, 0.4
_DISPATCH_SHARE = 0.5  # for the commitment on either side of the cap
_LEAST_SECONDS = 0.3


@dataclass(frozen=True)
class _Trial:
    """The dispatch of least cost at one price on emission. The cost leaves that price out."""

    price: float
    solution: Solution
    output_mw: Floats
    cost: float
    emission: float


def solve_with_cap(system: System, options: Options, clock: Clock, solve: Solver, dispatch: Solver) -> Solution:
    """`solve` must take a cap as a constraint. `dispatch` is for a commitment that has been chosen."""
    system = system.noting(NOTE) if options.method == "auto" else system
    search = _PriceSearch(system, replace(options, method="exact"), clock, solve)
    is_small = system.lower_mw.size <= _MOST_CONSTRAINED_CELLS
    ends = search.find_ends()
    if ends and not (system.is_undecided and is_small):  # a small commitment's MILP takes the cap in its stride
        own_clock = clock.part(_PRICES_SHARE_BEFORE_CONSTRAINT if is_small or system.is_undecided else 1.0)
        ends = search.narrow(*ends, _FINE_GAP if is_small else options.gap, own_clock)
    ledger = search.ledger
    ledger.stages.append(Stage(STAGE, ledger.best.cost if ledger.best else None, clock.elapsed - search.began))
    if is_small and not ledger.settled and not clock.expired:
        search.adopt(solve(search.system, search.options, clock))
    elif system.is_undecided and not ledger.settled:
        for end in ends or ():
            committed = search.system.committed(end.solution.system.running)
            found = dispatch(committed, search.options, clock.part(_DISPATCH_SHARE, _LEAST_SECONDS))
            prices = found.prices and replace(found.prices, kind="fixed commitment")
            search.adopt(replace(found, prices=prices, lower_bound=None, proved_infeasible=False))
    return replace(ledger.solution(), options=options)


class _PriceSearch:
    def __init__(self, system: System, options: Options, clock: Clock, solve: Solver) -> None:
        assert system.emission_cap is not None
        self.system, self.options, self.began = system, options, clock.elapsed
        self.ledger = Ledger(system, options, clock)
        self._cap, self._uncapped, self._solve = system.emission_cap, replace(system, emission_cap=None), solve

    def find_ends(self) -> tuple[_Trial, _Trial] | None:
        """The dispatches of least cost and of least emission, if the cap lies between them."""
        ledger, clock = self.ledger, self.ledger.clock
        cheapest = self._at_price(0.0, _OWN_GAP * self.options.gap, clock.part(_END_SHARE, _LEAST_SECONDS))
        if cheapest is None or cheapest.emission <= self._cap:
            return None
        options = replace(self.options, gap=_FINE_GAP)
        solution = self._solve(self._uncapped.costing_only_emission(), options, clock.part(_END_SHARE, _LEAST_SECONDS))
        cleanest = self._trial(math.inf, solution)
        allowed = self._cap + VIOLATED_ABOVE_MW * self.system.emission_per_mw
        if not ledger.best and solution.lower_bound is not None and solution.lower_bound > allowed:
            is_least = replace(solution, options=self.options).status == "optimal"
            least = f"{solution.cost:,.10g}" if is_least else f"at least {solution.lower_bound:,.10g}"
            ledger.infeasible_because = (
                f"The emission cap of {self._cap:,.10g} cannot be met: the least emission is {least}."
            )
        return (cheapest, cleanest) if cleanest and ledger.best else None

    def narrow(self, over: _Trial, under: _Trial, gap: float, clock: Clock) -> tuple[_Trial, _Trial]:
        """Bring the dispatches over and under the cap together, until the gap closes or no price lies between them."""
        for turn in range(_MOST_PRICES):
            self._blend(over, under)
            open_gap = self.ledger.solution().gap
            is_closed = open_gap is not None and open_gap <= gap and turn > 0
            if is_closed or clock.expired or over.emission <= under.emission:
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
            if is_tie_price and is_no_better:
                break
        self._blend(over, under)
        return over, under

    def adopt(self, solution: Solution) -> None:
        """The outcome of a solve that had the cap as a constraint."""
        ledger = self.ledger
        for stage in solution.stages[:1]:  # its time counts from the start of the whole solve
            earlier_seconds = self.began + sum(earlier.seconds for earlier in ledger.stages)
            ledger.stages.append(replace(stage, seconds=max(stage.seconds - earlier_seconds, 0.0)))
        ledger.stages += solution.stages[1:]
        if solution.lower_bound is not None:
            ledger.bound = max(ledger.bound, solution.lower_bound)
        if solution.proved_infeasible and not ledger.best:
            ledger.infeasible_because = solution.reason
        least_cost = ledger.best.cost + ROUNDING_GAP * abs(ledger.best.cost) if ledger.best else math.inf
        if solution.audit and solution.audit.cost <= least_cost:
            ledger.system, ledger.best, ledger.found_by = solution.system, solution.audit, solution.found_by
            if self.system.is_undecided:  # prices go with their commitment
                ledger.prices = solution.prices

    def _at_price(self, price: float, gap: float, clock: Clock) -> _Trial | None:
        ledger = self.ledger
        priced = replace(self._uncapped, emission_price=self._uncapped.emission_price + price)
        solution = self._solve(priced, replace(self.options, gap=max(gap, ROUNDING_GAP)), clock)
        if solution.proved_infeasible and not ledger.best:
            ledger.infeasible_because = solution.reason
        trial = self._trial(price, solution)
        if solution.lower_bound is not None:
            worth_of_cap = price * self._cap
            bound = solution.lower_bound - worth_of_cap - _INSIDE_CAP * abs(worth_of_cap)
            if price > 0 and bound > ledger.bound and not self.system.is_undecided:
                ledger.prices = solution.prices and replace(solution.prices, emission_cap=price)
            ledger.bound = max(ledger.bound, bound)
        if price == 0 and ledger.best and solution.prices:
            ledger.prices, ledger.found_by = replace(solution.prices, emission_cap=0.0), solution.found_by
        return trial

    def _trial(self, price: float, solution: Solution) -> _Trial | None:
        if solution.audit is None or solution.emission is None:
            return None
        output_mw = solution.audit.output_mw
        return _Trial(price, solution, output_mw, self._offer(solution, output_mw), solution.emission)

    def _share_under(self, over: _Trial, under: _Trial) -> float:
        target = self._cap - _INSIDE_CAP * abs(self._cap)
        return min((over.emission - target) / (over.emission - under.emission), 1.0)

    def _blend(self, over: _Trial, under: _Trial) -> None:
        if over.emission > under.emission and not self.system.is_undecided:
            share = self._share_under(over, under)
            self._offer(under.solution, over.output_mw + share * (under.output_mw - over.output_mw))

    def _offer(self, solution: Solution, output_mw: Floats) -> float:
        """Keep these outputs, with this solution's commitment, if they are the cheapest to pass. Return their cost."""
        ledger, system = self.ledger, replace(self.system, on=solution.system.on).noting(*solution.system.notes)
        checked = audit(system, output_mw)
        is_met = system.emitted(output_mw).sum() <= self._cap  # without the audit's tolerance
        if checked.feasible and (ledger.best is None or (is_met and checked.cost < ledger.best.cost)):
            ledger.system, ledger.best, ledger.found_by = system, checked, STAGE
        return checked.cost
