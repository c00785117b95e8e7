"""Optimisers side by side on one case."""

import inspect
import re
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from typing import TypeAlias

from .._jit import on_compile
from .._model import CaseError, Solution, counted
from .._model.audit import audit
from .._model.comparison import AuditedRun, ComparisonOutcome, Entrant, rank
from .._model.options import COMPARED_EVALUATIONS, COMPARED_RUNS, DEFAULT_GAP, Options, Progress, require_whole
from .._solvers.entry import solve_system
from .._solvers.search.fitness import REPAIRS, Repair
from .._solvers.search.trials import Contest
from ..cdmde._algorithms import ALGORITHMS, even_checkpoints
from .comparison import Comparison
from .inputs import DemandLike, EmergencyRating
from .objective import Objective, named_repair
from .own_runs import Optimiser, run_own
from .parallel import Workers
from .preparing import CaseSource, described, prepared, taken_by

Algorithms: TypeAlias = str | Optimiser | Mapping[str, str | Optimiser]

_MOST_EVALUATIONS = 1_000_000_000
_CHECKPOINTS = 200

# The paper's rivals and a modern baseline. CDMDE's ablations run only when they are named.
_ALL = ("CDMDE", "DE", *(name for name, algorithm in ALGORITHMS.items() if algorithm.rival is not None))
_OURS = tuple(name for name, algorithm in ALGORITHMS.items() if algorithm.is_ours)  # join them with the valve repair


def compare(
    case: CaseSource,
    algorithms: Algorithms | Sequence[Algorithms] | None = None,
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
) -> Comparison:
    """Run optimisers on the same `objective`, seeds and number of evaluations, and set them against the optimum.

    Your own optimiser is a callable `optimiser(fitness, evaluations, seed)`. Its runs are scored on the best point that
    they pass to `fitness`, and stopped when they ask for more than `evaluations`. What it returns is ignored.

    Args:
        case: as in `solve`, like the keywords from `demand` on. `gap` and `time_limit` concern only the proof.
        algorithms: a list of names and callables, or a dict of them by the name to show. By default CDMDE and all its
            rivals, and with the valve repair our own CDMDE-centred. The rank tests set each against the first.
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
    entries = _named_entries(algorithms, _ALL + _OURS if "valve" in repairs else _ALL)
    system = prepared(**taken_by(described, locals()))
    objectives = [Objective(system, each) for each in repairs]
    checkpoints = even_checkpoints(int(evaluations), _CHECKPOINTS)
    contest = Contest(system, objectives[0]._fitness, checkpoints, int(runs), int(seed), int(population))
    solution = solve_system(system, Options(gap=options.gap, time_limit=options.time_limit), progress)
    if solution.proved_infeasible:
        contest = replace(contest, runs=0)
    entrants = tuple(
        _entrants(entries, objectives, contest, in_process, executor, progress or (lambda stage, share: None))
    )
    outcome = ComparisonOutcome(
        solution=_with_cheapest(solution, entrants),
        entrants=entrants,
        ranking=rank([entrant.scores for entrant in entrants]),
        checkpoints=checkpoints,
        runs=contest.runs,
        seed=contest.seed,
        notes=(
            *system.notes,
            *_repair_notes(objectives),
            *_population_notes(entries, contest),
            *_failure_notes(entrants),
        ),
        seconds=time.perf_counter() - started,
    )
    return Comparison(outcome)


def _entrants(
    entries: dict[str, str | Optimiser],
    objectives: list[Objective],
    terms: Contest,
    in_process: bool,
    executor: Executor | None,
    progress: Progress,
) -> Iterator[Entrant]:
    def report(name: str, position: int, runs_done: int) -> None:
        progress(name, (position + runs_done / terms.runs) / (len(entries) * len(objectives)))

    for position, ((name, entry), objective) in enumerate(product(entries.items(), objectives)):
        contest, repair = replace(terms, fitness=objective._fitness), objective._fitness.repair
        if len(objectives) > 1 and repair != "plain":
            name = f"{name} + {repair}"
        report_done, compiling = partial(report, name, position), partial(progress, "compiling", 0.0)
        trials: tuple[AuditedRun, ...] = ()
        if contest.runs and isinstance(entry, str) and executor is not None:
            with Workers(executor, contest.runs) as workers:
                outcomes = workers.run_all(partial(contest.run_alone, entry), range(contest.runs), report_done)
            trials = tuple(contest.lost(own) if isinstance(own, Exception) else own for own in outcomes)
        elif contest.runs and isinstance(entry, str):
            with on_compile(compiling):
                contest.warm_up(entry)
            trials = contest.run_built_in(entry, report_done)
        elif contest.runs and callable(entry):
            with on_compile(compiling):
                objective(objective.bounds[:, 0])
            trials = run_own(entry, objective, contest, in_process, executor, report_done)
        if isinstance(entry, str):
            yield Entrant(name, ALGORITHMS[entry].reconstruction, trials, repair, ALGORITHMS[entry].is_ours)
        else:
            yield Entrant(name, "", trials, repair)


def _with_cheapest(solution: Solution, entrants: tuple[Entrant, ...]) -> Solution:
    """A run may beat the solve: within the gap asked for, or where the proof is not complete."""
    for entrant in entrants:
        for trial in entrant.trials:
            if trial.cost is None or trial.output_mw is None:
                continue
            if solution.cost is None or trial.cost < solution.cost:
                audited = audit(solution.system, solution.system.schedule(trial.output_mw))
                solution = replace(solution, audit=audited).with_bound(solution.lower_bound)
    return solution


def _named_repairs(given: object) -> list[Repair]:
    words = given.split(",") if isinstance(given, str) else given
    if words == ["both"]:
        return list(REPAIRS)
    if not isinstance(words, Sequence) or not words:
        return [named_repair(given)]
    return list(dict.fromkeys(map(named_repair, words)))


def _repair_notes(objectives: list[Objective]) -> Iterator[str]:
    for fitness in (objective._fitness for objective in objectives):
        if fitness.repair == "valve" and not fitness.moves_to_valves:
            yield "No unit has a concave ripple, so the valve repair is the same as the plain one."
        elif fitness.repair == "valve":
            who = "Every algorithm has" if len(objectives) == 1 else 'Those marked "+ valve" have'
            yield f"{who} the valve repair, which moves units to their valve points. It is not the paper's repair."


def _population_notes(entries: dict[str, str | Optimiser], contest: Contest) -> Iterator[str]:
    for name, entry in entries.items():
        if isinstance(entry, str) and (size := contest.population_of(entry)) < contest.wanted_population(entry):
            yield f"{name} has a population of {size:,}, as {contest.wanted_population(entry):,} needs too much memory."


def _failure_notes(entrants: tuple[Entrant, ...]) -> Iterator[str]:
    for entrant in entrants:
        if errors := Counter(trial.error for trial in entrant.trials if trial.error):
            commonest, _ = errors.most_common(1)[0]
            yield f"{entrant.name} failed in {errors.total()} of {counted(len(entrant.trials), 'run')}: {commonest}"


def _named_entries(algorithms: object, everyone: tuple[str, ...]) -> dict[str, str | Optimiser]:
    """By the name to show: a key of ALGORITHMS, or a user's optimiser."""
    entries: dict[str, str | Optimiser] = {}
    for name, entry in _entries("all" if algorithms is None else algorithms, everyone):
        if isinstance(entry, str) and entries.get(name) == entry:
            continue
        distinct, count = name, 1
        while distinct in entries:
            count += 1
            distinct = f"{name} {count}"
        entries[distinct] = entry
    if not entries:
        raise CaseError(f"--algorithms is empty; choose from {', '.join(ALGORITHMS)}")
    return entries


def _entries(given: object, everyone: tuple[str, ...]) -> Iterator[tuple[str, str | Optimiser]]:
    if isinstance(given, str):
        for word in filter(str.strip, given.split(",")):
            yield from ((name, name) for name in (everyone if _key(word) == "all" else [_built_in(word)]))
    elif isinstance(given, Mapping):
        for name, entry in given.items():
            yield str(name), _built_in(entry) if isinstance(entry, str) else _optimiser(entry, str(name))
    elif isinstance(given, Iterable) and not callable(given):
        for item in given:
            yield from _entries(item, everyone)
    else:
        yield _name_of(given), _optimiser(given, _name_of(given))


def _key(name: str) -> str:
    return re.sub(r"[-_\s]", "", name).casefold()


def _built_in(word: str) -> str:
    for name in ALGORITHMS:
        if _key(name) == _key(word):
            return name
    cause = "too little is published to rebuild it" if _key(word) == "rmde" else "there is no such algorithm"
    raise CaseError(f"--algorithms {word.strip()!r}: {cause}; choose from {', '.join(ALGORITHMS)}")


def _name_of(optimiser: object) -> str:
    while isinstance(optimiser, partial):
        optimiser = optimiser.func
    return str(getattr(optimiser, "__name__", type(optimiser).__name__)).strip("<>")


def _optimiser(given: object, name: str) -> Optimiser:
    if not callable(given):
        raise CaseError(f"an algorithm is a name or a callable, not {given!r}")
    try:
        with suppress(ValueError):  # compiled callables may have no signature
            inspect.signature(given).bind("fitness", "evaluations", "seed")
    except TypeError as error:
        raise CaseError(f"{name} must take three arguments, (fitness, evaluations, seed): {error}") from None
    return given
