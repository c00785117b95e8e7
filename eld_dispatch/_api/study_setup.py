"""What a sweep and a trade-off share: the keywords of `solve`, and the count of points that are done."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from typing import Any

from .._model.errors import CaseError
from .._model.options import Options, Progress
from .._model.solution import Solution
from .._model.system import System
from .._model.text import listed
from .._readers.as_read import CaseAsRead
from .case import Case
from .parallel import Workers
from .preparing import prepared
from .studies import SolveKeywords

SOLVE_KEYWORDS = tuple(SolveKeywords.__annotations__)

_STEERING = tuple(item.name for item in fields(Options))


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
        steering = {name: value for name, value in keywords.items() if name in _STEERING}
        return cls(
            Options(**steering), {name: value for name, value in keywords.items() if name not in _STEERING}, case
        )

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
