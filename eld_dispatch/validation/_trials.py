"""Running the engine on test functions, on all cores, with a journal from which an interrupted study resumes."""

import json
import threading
import zlib
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._api.parallel import Workers
from .._jit import SOURCE_DIGEST, core_count, on_compile
from .._model import CaseError
from .._model.options import Progress, require_whole
from ..cdmde._algorithms import generation_ends, run_algorithm
from ..cdmde._engine import run
from ..cdmde._operators import Floats
from ..cdmde._random import new_stream
from ..cdmde._settings import PAPER_POPULATION, VARIANTS, variant_settings
from ._formulas import advance
from ._functions import FUNCTIONS, as_objective

CURVE_POINTS = 51

_INHERITED = 10


class Experiment(NamedTuple):
    function: str
    dimension: int
    algorithm: str
    shifted: bool = False


Curves = dict[Experiment, Floats]  # the best value by run and sampled generation; the last column is the result
Trial = tuple[Experiment, int]  # with the run's number
Finished = Generator[tuple[Trial, list[float]], None, None]


def chosen(option: str, given: Iterable[str] | None, known: Iterable[str]) -> list[str]:
    spelling = {name.lower(): name for name in known}
    names = list(spelling) if given is None else [name.strip().lower() for name in given]
    if unknown := [name for name in names or [""] if name not in spelling]:
        raise CaseError(f"--{option}: {unknown[0]!r} is none of {', '.join(spelling.values())}")
    return [spelling[name] for name in dict.fromkeys(names)]


def run_trials(
    experiments: Sequence[Experiment],
    runs: int,
    seed: int,
    progress: Progress | None,
    journal: Path | None = None,
    executor: Executor | None = None,
) -> Curves:
    require_whole("runs", runs, 1, 10_000)
    require_whole("seed", seed, 0, 2**64)
    report = progress or (lambda stage, share: None)
    # The digest keeps runs of another version of the engine out of this study.
    keys = {(e, index): json.dumps([SOURCE_DIGEST, int(seed), *e, index]) for e in experiments for index in range(runs)}
    curves = _read_journal(journal) if journal else {}
    missing = [trial for trial, key in keys.items() if key not in curves]

    def report_done(count: int) -> None:
        report("test functions", (len(keys) - len(missing) + count) / len(keys))

    finished = _on_local_cores(missing, seed, report) if executor is None else _on(executor, missing, seed, report_done)
    with closing(finished):
        for count, (trial, curve) in enumerate(finished, start=1):
            curves[keys[trial]] = curve
            if journal:
                with journal.open("a", encoding="utf-8") as file:
                    file.write("\n" + json.dumps([keys[trial], curve]))  # a new line, in case the last is torn
            if executor is None:
                report_done(count)
    return {e: np.array([curves[keys[e, index]] for index in range(runs)]) for e in experiments}


def _on_local_cores(trials: list[Trial], seed: int, report: Progress) -> Finished:
    stop = threading.Event()

    def run_trial(trial: Trial) -> list[float]:
        with on_compile(lambda: report("compiling", 0.0)):
            return _one_run(*trial, seed, stop)

    with ThreadPoolExecutor(core_count()) as pool:
        try:
            yield from zip(trials, pool.map(run_trial, trials), strict=True)
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def _on(executor: Executor, trials: list[Trial], seed: int, report_done: Callable[[int], None]) -> Finished:
    """A run that is lost is told of last, so that the journal keeps all the others."""
    lost: list[Exception] = []
    with Workers(executor, len(trials)) as workers:
        for position, outcome in workers.as_finished(partial(_run_elsewhere, seed), trials, report_done):
            if isinstance(outcome, Exception):
                lost.append(outcome)
            else:
                yield trials[position], outcome
    if lost:
        cause = f"{type(lost[0]).__name__}: {lost[0]}"
        raise CaseError(
            f"{len(lost):,} of {len(trials):,} runs were lost ({cause}); a study that is run again keeps the others"
        )


def _run_elsewhere(seed: int, trial: Trial) -> list[float]:
    return _one_run(*trial, seed, threading.Event())


def _one_run(experiment: Experiment, index: int, seed: int, stop: threading.Event) -> list[float]:
    function, dimension = FUNCTIONS[experiment.function], experiment.dimension
    name, objective = experiment.algorithm, as_objective(function, dimension, experiment.shifted)
    bounds = np.full(dimension, function.low), np.full(dimension, function.high)
    stream = new_stream(int(seed), function.number, dimension, zlib.crc32(name.encode()), index)

    def keep_going(_: int) -> bool:
        return not stop.is_set()

    if name in VARIANTS:
        settings = variant_settings(name, PAPER_POPULATION, function.generations, _INHERITED)
        found = run(advance, objective, bounds, settings, stream, keep_going)
    else:  # L-SHADE has its own population, so a rival is held to the evaluations of the paper's generations
        ends = generation_ends(PAPER_POPULATION, function.generations)
        found = run_algorithm(name, objective, bounds, ends, stream, keep_going=keep_going)
    return found.history[np.linspace(0, found.generations, CURVE_POINTS).round().astype(int)].tolist()


def _read_journal(journal: Path) -> dict[str, list[float]]:
    curves = {}
    for line in journal.read_bytes().splitlines() if journal.exists() else ():
        with suppress(ValueError, TypeError):  # a line torn by an interruption is run again
            key, curve = json.loads(line)
            if len(curve) == CURVE_POINTS:
                curves[key] = [float(value) for value in curve]
    return curves
