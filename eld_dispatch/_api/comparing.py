"""Optimisers side by side, on one case or on several."""

import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias, cast, overload

from .._model import CaseError, System
from .._model.comparison_set import ComparisonSetOutcome
from .._model.options import COMPARED_EVALUATIONS, COMPARED_RUNS, DEFAULT_GAP, Options, Progress, require_whole
from .._solvers.search.fitness import REPAIRS, Repair
from ..cdmde._algorithms import ALGORITHMS, even_checkpoints
from .claims import claims_by_case
from .comparison import Comparison
from .comparison_set import ComparisonSet
from .contesting import EqualTerms, compare_on
from .entries import Algorithms, Elsewhere, distinct_name, named_entries
from .inputs import DemandLike, EmergencyRating
from .objective import Objective, named_repair
from .preparing import CaseSource, Rules, prepared

Cases: TypeAlias = list[CaseSource] | list[str] | tuple[CaseSource, ...] | Mapping[str, CaseSource]
Entered: TypeAlias = Algorithms | Sequence[Algorithms] | None

_MOST_EVALUATIONS = 1_000_000_000
_CHECKPOINTS = 200

# The paper's rivals and a modern baseline. CDMDE's ablations run only when they are named.
_ALL = ("CDMDE", "DE", *(name for name, algorithm in ALGORITHMS.items() if algorithm.rival is not None))
_OURS = tuple(name for name, algorithm in ALGORITHMS.items() if algorithm.is_ours)  # join them with the valve repair


@overload
def compare(case: CaseSource, algorithms: Entered = None, **options: Any) -> Comparison: ...
@overload
def compare(case: Cases, algorithms: Entered = None, **options: Any) -> ComparisonSet: ...
def compare(  # type: ignore[misc]  # the overloads only say which result goes with which `case`
    case: CaseSource | Cases,
    algorithms: Entered = None,
    *,
    repair: str | Sequence[str] = "plain",
    runs: int = COMPARED_RUNS,
    evaluations: int = COMPARED_EVALUATIONS,
    seed: int = 0,
    population: int = 40,
    in_process: bool = False,
    executor: Executor | None = None,
    demand: "DemandLike | None" = None,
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
    progress: Progress | None = None,
) -> Comparison | ComparisonSet:
    """Run optimisers on the same `objective`, seeds and number of evaluations, and set them against the optimum.

    Your own optimiser is a callable `optimiser(fitness, evaluations, seed)`. Its runs are scored on the best point that
    they pass to `fitness`, and stopped when they ask for more than `evaluations`. One that raises an error, or
    returns NaN, has failed; otherwise what it returns is ignored.

    Args:
        case: as in `solve`, like the keywords from `demand` on. `gap` and `time_limit` concern only the proof.
            A list of cases, or a dict of them by the name to show, gives a `ComparisonSet`.
        algorithms: a list of names and callables, or a dict of them by the name to show. By default CDMDE and all its
            rivals, and with the valve repair our own CDMDE-centred. The rank tests set each against the first.
            A name may have settings, as in "DE:F=0.7:CR=0.3", or be "FILE.py:FUNCTION", or a table of runs that were
            made elsewhere, such as "theirs.csv".
        repair: "plain" or "valve", for every algorithm alike. With both, each runs twice, once as "NAME + valve".
        runs: of each algorithm, on all cores.
        evaluations: for each run.
        seed: the same seed gives the same runs, on any number of cores.
        population: of the built-in algorithms, except L-SHADE, which sets its own.
        in_process: run your own optimisers here, one run after another, and not as copies in other processes.
        executor: for the runs, as in `solve_many`; by default all local cores.

    >>> result = eld.compare("3unit", ["CDMDE", "L-SHADE"], runs=5, evaluations=5000)
    >>> result.table["mean"].round(2).to_dict(), round(result.least_cost, 2)
    ({'CDMDE': 8194.36, 'L-SHADE': 8194.36}, 8194.36)
    """
    started = time.perf_counter()
    options = Options(seed=seed, runs=runs, population=population, gap=gap, time_limit=time_limit)
    require_whole("evaluations", evaluations, 1, _MOST_EVALUATIONS)
    repairs = _named_repairs(repair)
    entries = named_entries(algorithms, _ALL + _OURS if "valve" in repairs else _ALL)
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
    are_several = isinstance(case, list | tuple | Mapping)
    systems = (
        _named_systems(case, demand, rules) if are_several else [prepared(cast(CaseSource, case), demand, **rules)]
    )
    # Whatever can be refused is refused before the first run.
    elsewhere = {name: entry for name, entry in entries.items() if isinstance(entry, Elsewhere)}
    claims = {name: claims_by_case(name, entry, systems) for name, entry in elsewhere.items()}
    runs_here = len(elsewhere) < len(entries)
    objectives = [[Objective(system, each) for each in repairs] if runs_here else [] for system in systems]
    terms = EqualTerms(entries, options, even_checkpoints(int(evaluations), _CHECKPOINTS), in_process, executor)

    def report(position: int, stage: str, share: float) -> None:
        if progress:
            named = f"{systems[position].name}: {stage}" if are_several and stage != "compiling" else stage
            progress(named, (position + share) / len(systems))

    outcomes = []
    for position, system in enumerate(systems):
        own_claims = {name: by_case[position] for name, by_case in claims.items()}
        outcomes.append(compare_on(system, objectives[position], own_claims, terms, partial(report, position)))
    seconds = time.perf_counter() - started
    if are_several:
        return ComparisonSet(ComparisonSetOutcome(tuple(outcomes), seconds))
    return Comparison(replace(outcomes[0], seconds=seconds))


def _named_systems(cases: Any, demand: "DemandLike | None", rules: Rules) -> list[System]:
    """No two have one name. Nor are any two the same, since the ranks would count that case twice."""
    systems: dict[str, System] = {}
    for given_name, case in cases.items() if isinstance(cases, Mapping) else ((None, case) for case in cases):
        system = prepared(case, demand, **rules)
        if twins := [name for name, earlier in systems.items() if earlier == replace(system, name=name)]:
            raise CaseError(f"{system.label}: this is the same case as {twins[0]}; give each case once")
        name = distinct_name(system.name if given_name is None else str(given_name), systems)
        systems[name] = replace(system, name=name)
    if not systems:
        raise CaseError("there is no case to compare on")
    return list(systems.values())


def _named_repairs(given: object) -> list[Repair]:
    words = given.split(",") if isinstance(given, str) else given
    if words == ["both"]:
        return list(REPAIRS)
    if not isinstance(words, Sequence) or not words:
        return [named_repair(given)]
    return list(dict.fromkeys(map(named_repair, words)))
