"""Solving a case and checking a dispatch."""

import os
from typing import Any

from .._model.errors import CaseError
from .._model.options import DEFAULT_GAP, Options, Progress
from .._model.system import System
from .._readers.demand import with_demand
from .._readers.outputs import read_outputs
from .case import Case, load_case
from .dispatch import Dispatch

CaseSource = Case | str | os.PathLike[str]


def solve(
    case: CaseSource,
    demand: Any = None,
    *,
    method: str = "auto",
    seed: int = 0,
    runs: int = 1,
    population: int = 40,
    generations: int | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    emission_price: float | None = None,
    no_losses: bool = False,
    no_line_limits: bool = False,
    progress: Progress | None = None,
) -> Dispatch:
    """Find the least-cost dispatch. The keywords are the options of `eld solve`.

    `demand` replaces the case's own: MW, a sequence of MW, a table or a file. `progress` is called with the name
    of the current stage and the share of it that is done. A case that cannot be served gives the status
    "infeasible"; only bad input raises `CaseError`.
    """
    from .._solvers.entry import solve_system

    options = Options(method, seed, runs, population, generations, gap, time_limit)
    return Dispatch(solve_system(prepared(case, demand, emission_price, no_losses, no_line_limits), options, progress))


def check(
    case: CaseSource,
    outputs: Any,
    demand: Any = None,
    *,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    emission_price: float | None = None,
    no_losses: bool = False,
    no_line_limits: bool = False,
    progress: Progress | None = None,
) -> Dispatch:
    """Audit given outputs, and bound how far they are above the optimum.

    `outputs` is MW in the units' order, a dict or Series by name, a table, a file or a Dispatch.
    """
    from .._solvers.entry import check_outputs

    system = prepared(case, demand, emission_price, no_losses, no_line_limits)
    output_mw = read_outputs(outputs.units if isinstance(outputs, Dispatch) else outputs, system)
    return Dispatch(check_outputs(system, output_mw, Options("exact", gap=gap, time_limit=time_limit), progress))


def prepared(
    case: CaseSource, demand: Any, emission_price: float | None, no_losses: bool, no_line_limits: bool
) -> System:
    if isinstance(case, str | os.PathLike):
        case = load_case(case)
    if not isinstance(case, Case):
        raise CaseError(f"expected a Case or a path, not a {type(case).__name__}")
    system = case._system if demand is None else with_demand(case._system, demand)
    system = system if emission_price is None else system.pricing_emission(emission_price)
    system = system.without_losses() if no_losses else system
    return system.without_line_limits() if no_line_limits else system
