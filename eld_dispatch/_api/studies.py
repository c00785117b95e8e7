"""Many solves at once."""

from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from typing import TypedDict, Unpack

from .._model.options import Method, Progress
from .dispatch import Dispatch
from .inputs import DemandLike
from .parallel import Workers
from .preparing import CaseSource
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
    emergency_rating: float | None
    commit: bool | None
    unserved_price: float | None
    progress: Progress | None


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
