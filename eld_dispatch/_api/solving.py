"""Solving a case."""

from .._model.options import DEFAULT_GAP, Method, Options, Progress
from .dispatch import Dispatch
from .inputs import DemandLike, EmergencyRating, PeriodLike
from .preparing import CaseSource, InitialLike, Rules, prepared


def solve(
    case: CaseSource,
    demand: "DemandLike | None" = None,
    *,
    method: Method = "auto",
    seed: int = 0,
    runs: int = 1,
    population: int = 40,
    generations: int | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    emission_price: float | None = None,
    emission_cap: float | None = None,
    no_losses: bool = False,
    no_line_limits: bool = False,
    secure: bool = False,
    generator_outages: bool = False,
    emergency_rating: EmergencyRating | None = None,
    commit: bool | None = None,
    unserved_price: float | None = None,
    start: PeriodLike | None = None,
    end: PeriodLike | None = None,
    initial: InitialLike | None = None,
    progress: Progress | None = None,
) -> Dispatch:
    """Find the least-cost dispatch. The keywords are the options of `eld solve`.

    A case that cannot be served gives the status "infeasible"; only bad input raises `CaseError`.

    Args:
        case: a `Case`, or anything that `load_case` reads.
        demand: in place of the case's own: MW, a sequence of MW, a table or a file.
        method: "auto" searches and proves, "cdmde" only searches, and "exact" only proves.
        seed: the same seed gives the same search.
        runs: independent CDMDE runs, on all cores.
        population: CDMDE's population.
        generations: CDMDE's generations; by default scaled to the case.
        gap: the share of the cost within which a dispatch is optimal.
        time_limit: seconds; by default 30, and none for "cdmde".
        emission_price: add emission to the cost, at this price.
        emission_cap: the most that all periods together may emit.
        no_losses: leave out losses, and a network's AC power flow.
        no_line_limits: leave out a network's branch limits.
        secure: keep a network's DC flows within their ratings after the outage of any one branch (N-1).
        generator_outages: with `secure`, withstand the outage of any one generator too.
        emergency_rating: with `secure`, the factor on each rating after an outage; by default 1. "given" takes the
            network's own emergency ratings, such as RATE_B.
        commit: choose which units run, by their start-up costs and minimum times; by default as the case says.
        unserved_price: let load go unserved at this price per MWh; by default as the case says.
        start: the first period to solve, as `--from`: its label, or a date; by default the case's first.
        end: the last, as `--to`. A date means that whole day.
        initial: start in the state in which this ends: a `Dispatch`, its JSON, its report or a simulation's folder.
        progress: called with the name of the current stage and the share of it that is done.

    >>> units = {"unit": ["A", "B"], "pmin": 20, "pmax": 200, "cost_linear": [8.0, 9.5]}
    >>> result = eld.solve(eld.Case.from_frames(units), demand=250)
    >>> result.status, round(result.cost, 2)
    ('optimal', 2075.0)
    >>> result.units.p_mw.round(3).tolist()
    [200.0, 50.0]
    """
    from .._solvers.entry import solve_system

    options = Options(
        method=method,
        seed=seed,
        runs=runs,
        population=population,
        generations=generations,
        gap=gap,
        time_limit=time_limit,
    )
    rules = Rules(
        emission_price=emission_price,
        emission_cap=emission_cap,
        no_losses=no_losses,
        no_line_limits=no_line_limits,
        secure=secure,
        generator_outages=generator_outages,
        emergency_rating=emergency_rating,
        commit=commit,
        unserved_price=unserved_price,
    )
    system = prepared(case, demand, start=start, end=end, initial=initial, **rules)
    return Dispatch(solve_system(system, options, progress))
