"""The way of a solve: screen, search, audit."""

from .._model.audit import audit
from .._model.options import Options, Progress
from .._model.solution import Solution, Stage
from .._model.system import System
from . import search
from .clock import Clock
from .problem import make_problem
from .screening import first_plain_failure


def solve_system(system: System, options: Options, progress: Progress | None = None) -> Solution:
    clock = Clock(options.seconds_allowed, progress)
    problem = make_problem(system)
    if failure := first_plain_failure(system, problem):
        return Solution(system, options, reason=failure[1], proved_infeasible=True, seconds=clock.elapsed)
    output_mw, record = search.search(system, problem, options, clock, clock.after(1.0))
    checked = audit(system, output_mw)
    if not checked.feasible:
        return Solution(system, options, reason="No feasible dispatch was found.", search=record, seconds=clock.elapsed)
    stages = (Stage(search.STAGE, checked.cost, record.seconds),)
    return Solution(
        system, options, checked, found_by=search.STAGE, stages=stages, search=record, seconds=clock.elapsed
    )
