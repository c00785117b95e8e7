"""Runs from their set-ups to their outcomes: alone or side by side, with their progress and their folders."""

import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial

from .._model import Progress
from .._model.simulation import SimulationOutcome, StepResult
from .._solvers.simulation.mending import DraftStep, Mending, draft_of
from .._solvers.simulation.months import month_run, months_of, warm_up_of, warm_up_run
from .._solvers.simulation.planning import CarryOut
from .._solvers.simulation.run import RollingRun, coarse_pass
from .._solvers.simulation.setup import RunSetup
from .._writers.run_folder import RunFolder
from .crew import Crew

_SECONDS_PER_MINUTE = 60
_REPORT_EVERY_S = 0.2
_MOST_SCENARIOS_AT_ONCE = 64
_LONG_CELLS = 10_000  # periods × injections, of all runs together: processes then pay from the start


def run_all(
    setups: Mapping[str, RunSetup],
    folders: Mapping[str, RunFolder],
    executor: Executor | None,
    progress: Progress | None,
) -> dict[str, SimulationOutcome]:
    """Side by side, a run whose work fails has that as its outcome, and the others go on."""
    counter = _StepCounter(sum(map(_steps_to_solve, setups.values())), progress)
    jobs = {name: _Job(setup, folders.get(name), counter) for name, setup in setups.items()}
    run_count = sum(len(setup.seams) + 1 for setup in setups.values())
    if run_count == 1 and executor is None:
        return {name: job.outcome(counter.doing_here, failures=()) for name, job in jobs.items()}
    is_long = sum(setup.count * setup.system.shape[1] for setup in setups.values()) > _LONG_CELLS
    threads = ThreadPoolExecutor(_MOST_SCENARIOS_AT_ONCE)
    try:
        with Crew(executor, run_count, is_long) as crew:
            futures = {name: threads.submit(job.outcome, crew.carry_out, (Exception,)) for name, job in jobs.items()}
            while wait(futures.values(), _REPORT_EVERY_S).not_done:
                counter.report()
    finally:  # with the crew gone, each ends at its next step
        threads.shutdown(cancel_futures=True)
    return {name: future.result() for name, future in futures.items()}


def _steps_to_solve(setup: RunSetup) -> int:
    warm_ups = sum(len(warm_up_of(setup, month)) for month in months_of(setup))
    return setup.steps_in(setup.count + warm_ups) + len(setup.seams)


class _StepCounter:
    """Tells the step and the time left, in place of a solver's own stage."""

    def __init__(self, step_count: int, progress: Progress | None) -> None:
        self._step_count, self._progress, self._lock = step_count, progress, threading.Lock()
        self._began, self._solved, self._resumed = time.perf_counter(), 0, 0
        self._seconds_for_each = 0.0

    def solved(self) -> None:
        with self._lock:
            self._solved += 1
            self._seconds_for_each = (time.perf_counter() - self._began) / self._solved

    def resumed(self, count: int = 1) -> None:
        with self._lock:
            self._resumed += count

    def report(self, stage: str = "", share: float = 0.0) -> None:
        if self._progress is None:
            return
        done = min(self._solved + self._resumed, self._step_count - 1)  # a seam may take more than one solve
        words = f"step {done + 1:,} of {self._step_count:,}"
        if seconds := self._seconds_for_each * (self._step_count - done):
            minutes = round(seconds / _SECONDS_PER_MINUTE)
            words += f", about {minutes:,} min left" if minutes else f", about {seconds:.0f} s left"
        self._progress(stage if stage == "compiling" else words, done / self._step_count)

    def doing_here(self, work: Callable[[Progress], object]) -> object:
        self.report()
        return work(self.report)


@dataclass(frozen=True)
class _Job:
    """One run, of the case or of a scenario."""

    setup: RunSetup
    folder: RunFolder | None
    counter: _StepCounter

    def outcome(self, carry_out: CarryOut, failures: tuple[type[Exception], ...]) -> SimulationOutcome:
        """An error among the `failures` ends the run, which keeps what it has finished."""
        setup, began = self.setup, time.perf_counter()
        run = RollingRun(setup, None)
        try:
            if not setup.is_one_solve:
                run = RollingRun(setup, carry_out(partial(coarse_pass, setup.system, setup.lengths.step)))
            self._finish(run, carry_out)
        except failures as error:
            if run.is_complete:  # so its folder failed it
                raise
            run.break_off(str(error).rstrip(".") or type(error).__name__)
        outcome = run.outcome(time.perf_counter() - began)
        if self.folder and run.is_complete:
            self.folder.write_end_state(outcome.dispatch)
        return outcome

    def _finish(self, run: RollingRun, carry_out: CarryOut) -> None:
        for step in self.folder.finished_steps() if self.folder else ():
            run.add(step)
        if not self.setup.seams:
            self.counter.resumed(self.setup.steps_in(run.next_period))
            while not run.is_over:
                self._keep(run, run.next_step(carry_out))
                self.counter.solved()
        elif not run.is_over:
            self._mend(run, self._draft(run, carry_out), carry_out)

    def _keep(self, run: RollingRun, step: StepResult) -> None:
        run.add(step)
        if self.folder and step.plan:
            self.folder.add(step, run.as_happened(step))

    def _mend(self, run: RollingRun, draft: list[DraftStep], carry_out: CarryOut) -> None:
        mending = Mending(run, draft)
        while not run.is_over:
            steps = mending.next_steps(carry_out)
            for step in steps:
                self._keep(run, step)
            if steps[0].is_mended:
                self.counter.solved()

    def _draft(self, whole: RollingRun, carry_out: CarryOut) -> list[DraftStep]:
        months = months_of(self.setup)
        with ThreadPoolExecutor(len(months)) as threads:
            drafts = threads.map(partial(self._month, whole, carry_out), months)
            return [step for draft in drafts for step in draft]

    def _month(self, whole: RollingRun, carry_out: CarryOut, month: range) -> list[DraftStep]:
        warm_up = None
        if before := warm_up_of(self.setup, month):
            warm_up = warm_up_run(whole, before)
            self._planned(warm_up, len(before), f"before-{month.start}", carry_out)
        run = month_run(whole, month, warm_up)
        return draft_of(run, month.start, self._planned(run, len(month), f"from-{month.start}", carry_out))

    def _planned(self, run: RollingRun, count: int, part: str, carry_out: CarryOut) -> list[StepResult]:
        """The steps of its first `count` periods. The folder keeps them as a part, apart from the whole run's."""
        steps = list(self.folder.finished_steps(part)) if self.folder else []
        for step in steps:
            run.add(step)
        self.counter.resumed(len(steps))
        while run.next_period < count and not run.is_over:
            steps.append(step := run.next_step(carry_out))
            run.add(step)
            if self.folder and step.plan:
                self.folder.add_state(step, part)
            self.counter.solved()
        return steps
