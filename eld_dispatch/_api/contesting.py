"""Every algorithm's runs on one case, beside its proof."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

from .._jit import on_compile
from .._model import Ints, Solution, System, counted
from .._model.comparison import AuditedRun, ComparisonOutcome, Entrant, rank
from .._model.options import Options, Progress
from .._solvers.completion import audit_outputs
from .._solvers.entry import solve_system
from .._solvers.search.trials import Contest
from ..cdmde._algorithms import ALGORITHMS
from .claims import CaseClaims, claim_notes, judged_claims
from .entries import BuiltIn, Elsewhere, Entry, Own
from .objective import Objective
from .own_runs import run_own
from .parallel import Workers


@dataclass(frozen=True)
class EqualTerms:
    """What is the same on every case."""

    entries: dict[str, Entry]
    options: Options
    checkpoints: Ints  # counts of evaluations; the last is the budget
    in_process: bool
    executor: Executor | None


def compare_on(
    system: System,
    objectives: Sequence[Objective],
    claims: dict[str, CaseClaims],
    terms: EqualTerms,
    progress: Progress,
) -> ComparisonOutcome:
    """There is an objective for each repair, or none if all runs were made elsewhere."""
    started, options, checkpoints = time.perf_counter(), terms.options, terms.checkpoints
    solution = solve_system(system, Options(gap=options.gap, time_limit=options.time_limit), progress)
    runs = int(options.runs) if objectives and not solution.proved_infeasible else 0
    notes = [*system.notes, *_repair_notes(objectives)]
    ran_here: dict[str, list[Entrant]] = {}
    entries = {name: entry for name, entry in terms.entries.items() if not isinstance(entry, Elsewhere)}
    turns = [(name, entry, objective) for name, entry in entries.items() for objective in objectives]

    def report(name: str, turn: int, runs_done: int) -> None:
        progress(name, (turn + runs_done / runs) / len(turns))

    for turn, (name, entry, objective) in enumerate(turns):
        repair = objective._fitness.repair
        shown = f"{name} + {repair}" if len(objectives) > 1 and repair != "plain" else name
        contest = Contest(system, objective._fitness, checkpoints, runs, int(options.seed), int(options.population))
        entrant = Entrant(shown, "", (), repair, settings=entry.settings)
        if isinstance(entry, BuiltIn):
            contest, algorithm = replace(contest, tuning=entry.settings), ALGORITHMS[entry.algorithm]
            entrant = replace(entrant, reconstruction=algorithm.reconstruction, is_ours=algorithm.is_ours)
            notes += _population_notes(name, entry.algorithm, contest)
        if runs:
            with on_compile(partial(progress, "compiling", 0.0)):
                trials = _trials(entry, objective, contest, terms, partial(report, shown, turn))
            entrant = replace(entrant, trials=trials)
        ran_here.setdefault(name, []).append(entrant)
        notes += _failure_notes(entrant)
        solution = _with_cheapest(solution, entrant)

    entrants: list[Entrant] = []
    for name in terms.entries:
        if own := claims.get(name):
            trials = judged_claims(own.claims, solution, len(checkpoints))
            entrants.append(Entrant(name, "", trials, repair=None, claimed_in=str(own.path)))
            notes += [*own.notes, *claim_notes(name, own.claims, solution, int(checkpoints[-1]) if runs else None)]
        else:
            entrants += ran_here[name]
    return ComparisonOutcome(
        solution=solution,
        entrants=tuple(entrants),
        ranking=rank([entrant.scores for entrant in entrants]),
        checkpoints=checkpoints,
        runs=runs,
        seed=int(options.seed),
        notes=tuple(dict.fromkeys(notes)),
        seconds=time.perf_counter() - started,
    )


def _trials(
    entry: BuiltIn | Own,
    objective: Objective,
    contest: Contest,
    terms: EqualTerms,
    report_done: Callable[[int], None],
) -> tuple[AuditedRun, ...]:
    if isinstance(entry, Own):
        objective(objective.bounds[:, 0])  # loads the kernel, outside the runs' time
        return run_own(entry.optimiser, objective, contest, terms.in_process, terms.executor, report_done)
    if terms.executor is None:
        contest.warm_up(entry.algorithm)
        return contest.run_built_in(entry.algorithm, report_done)
    with Workers(terms.executor, contest.runs) as workers:
        outcomes = workers.run_all(partial(contest.run_alone, entry.algorithm), range(contest.runs), report_done)
    return tuple(contest.lost(own) if isinstance(own, Exception) else own for own in outcomes)


def _with_cheapest(solution: Solution, entrant: Entrant) -> Solution:
    """A run may beat the solve: within the gap asked for, or where the proof is not complete."""
    if entrant.best_mw is None or (solution.cost is not None and solution.cost <= entrant.costs.min()):
        return solution
    audited = audit_outputs(solution.system, entrant.best_mw)
    return replace(solution, audit=audited).with_bound(solution.lower_bound)


def _repair_notes(objectives: Sequence[Objective]) -> Iterator[str]:
    for fitness in (objective._fitness for objective in objectives):
        if fitness.repair == "valve" and not fitness.moves_to_valves:
            yield "No unit has a concave ripple, so the valve repair is the same as the plain one."
        elif fitness.repair == "valve":
            who = "Every algorithm run here has" if len(objectives) == 1 else 'Those marked "+ valve" have'
            yield f"{who} the valve repair, which moves units to their valve points. It is not the paper's repair."


def _population_notes(name: str, algorithm: str, contest: Contest) -> Iterator[str]:
    if (size := contest.population_of(algorithm)) < (wanted := contest.wanted_population(algorithm)):
        yield f"{name} has a population of {size:,}, as {wanted:,} needs too much memory."


def _failure_notes(entrant: Entrant) -> Iterator[str]:
    if errors := Counter(trial.error for trial in entrant.trials if trial.error):
        commonest, _ = errors.most_common(1)[0]
        yield f"{entrant.name} failed in {errors.total()} of {counted(len(entrant.trials), 'run')}: {commonest}"
