"""One run from its set-up to its outcome: with its progress, and its folder if it has one."""

import time
from pathlib import Path

from .._model import Progress
from .._model.digest import content_digest
from .._model.end_state import END_STATE_FILE
from .._model.simulation import SimulationOutcome
from .._solvers.simulation.run import RollingRun, RunSetup
from .._writers.end_state import end_state
from .._writers.run_folder import RunFolder

_SECONDS_PER_MINUTE = 60


def run_to_end(setup: RunSetup, out: Path | None, resume: bool, progress: Progress | None = None) -> SimulationOutcome:
    folder = RunFolder(out, _identity(setup), resume) if out else None
    run = RollingRun(setup)
    for step in folder.finished_steps() if folder else ():
        run.add(step)
    for step, kept in run.steps(_StepProgress(run, setup, progress), with_kept=folder is not None):
        if folder and kept:
            folder.add(step, kept)
    outcome = run.outcome()
    if folder and run.is_complete:
        folder.write_json(END_STATE_FILE, end_state(outcome.dispatch))
    return outcome


def _identity(setup: RunSetup) -> dict[str, str]:
    return {
        "case, time or rules": content_digest((setup.longer, setup.count)),
        "--step or --look-ahead": content_digest(setup.lengths),
        "--gap or --time-limit": content_digest(setup.options),
        "real time": content_digest(setup.actual),
    }


class _StepProgress:
    """Tells the step and the time left, in place of a solver's own stage."""

    def __init__(self, run: RollingRun, setup: RunSetup, progress: Progress | None) -> None:
        self._run, self._setup, self._progress = run, setup, progress
        self._began, self._first_period = time.perf_counter(), run.next_period
        self._period, self._seconds_left = run.next_period, 0.0

    def __call__(self, stage: str, share: float) -> None:
        if self._progress is None:
            return
        period, count, length = self._run.next_period, self._setup.count, self._setup.lengths.step
        if period > self._period:
            pace = (time.perf_counter() - self._began) / (period - self._first_period)
            self._period, self._seconds_left = period, pace * (count - period)
        words = f"step {period // length + 1:,} of {-(-count // length):,}"
        if self._seconds_left:
            minutes = round(self._seconds_left / _SECONDS_PER_MINUTE)
            words += f", about {minutes:,} min left" if minutes else f", about {self._seconds_left:.0f} s left"
        self._progress(stage if stage == "compiling" else words, period / count)
