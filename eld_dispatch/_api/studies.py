"""Many solves at once: `solve_many`, and what a sweep and a trade-off share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, TypedDict, Unpack

from .._model import CaseError, Solution, System, listed
from .._model.options import Method, Options, Progress
from .._readers.as_read import CaseAsRead
from .case import Case
from .dispatch import Dispatch
from .inputs import DemandLike, EmergencyRating, PeriodLike
from .parallel import Workers
from .preparing import CaseSource, InitialLike, initial_result, prepared
from .solving import solve


class SolveKeywords(TypedDict, total=False):
    """The keywords of `solve`."""

    demand: "DemandLike | None"
    method: Method
    seed: int
    runs: int
    population: int
    generations: int | None
    gap: float
    time_limit: float | None
    emission_price: float | None
    emission_cap: float | None
    no_losses: bool
    no_line_limits: bool
    secure: bool
    generator_outages: bool
    emergency_rating: EmergencyRating | None
    commit: bool | None
    unserved_price: float | None
    start: PeriodLike | None
    end: PeriodLike | None
    initial: InitialLike | None
    progress: Progress | None


SOLVE_KEYWORDS = tuple(SolveKeywords.__annotations__)


def solve_many(
    cases: Iterable[CaseSource], executor: Executor | None = None, **options: Unpack[SolveKeywords]
) -> list[Dispatch | Exception]:
    """Solve each case with the keywords of `solve`, and return the results in order.

    A case that fails leaves its exception (a `CaseError` for bad input) in its place. The work goes to processes
    on all local cores, or to the given executor, which may be a Dask client.

    >>> case = eld.load_case("3unit")
    >>> results = eld.solve_many([case.with_demand(mw) for mw in (850, 5000)], method="exact")
    >>> [result.status for result in results]
    ['optimal', 'infeasible']
    """
    cases = list(cases)
    with Workers(executor, len(cases)) as workers:
        return workers.run_all(partial(solve, **options), cases)


@dataclass(frozen=True)
class Setup:
    """The keywords of `solve` that hold for every point, but for the demand."""

    options: Options
    describing: dict[str, Any]
    case: CaseAsRead

    @classmethod
    def of(cls, case: CaseAsRead, keywords: Mapping[str, Any]) -> "Setup":
        if unknown := [name for name in keywords if name not in SOLVE_KEYWORDS]:
            raise CaseError(f"{listed(unknown)}: `solve` has no such keyword")
        steering = {field.name: keywords[field.name] for field in fields(Options) if field.name in keywords}
        describing = {name: value for name, value in keywords.items() if name not in steering}
        if describing.get("initial") is not None:
            describing["initial"] = initial_result(describing["initial"])
        return cls(Options(**steering), describing, case)

    def prepared(self, system: System, **varied: Any) -> System:
        return prepared(Case(self.case.having(system)), **(self.describing | varied))


def solved(system: System, options: Options) -> Solution:
    from .._solvers.entry import solve_system

    return solve_system(system, options)


def workers_for(system: System, executor: Executor | None, points: int) -> Workers:
    is_one_period = system.given_demand is None or len(system.given_demand.periods) == 1
    return Workers(executor, points, may_be_quick=is_one_period)


def counting(progress: Progress | None, total: int, done_before: int = 0) -> Callable[[int], None]:
    def report(count: int) -> None:
        done = done_before + count
        stage = f"solved {done:,} of {total:,}" if done else "starting (a first run compiles the solver)"
        if progress:
            progress(stage, done / total)

    return report


def raise_if_all_refused(outcomes: Sequence[object]) -> None:
    """What no point can get past is bad input, and not a result."""
    first = outcomes[0]
    if isinstance(first, CaseError) and all(isinstance(outcome, CaseError) for outcome in outcomes):
        raise first
