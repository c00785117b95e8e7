"""HiGHS leaves the calling program able to hear Ctrl-C, and to run its own models."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
from reference import ROOT

import eld_dispatch as eld
from eld_dispatch._program.clock import Clock
from eld_dispatch._program.program import Program

CASE = ROOT / "tests" / "data" / "hard_cases" / "fuels_and_zones"  # needs HiGHS
PATIENCE_SECONDS = 60  # reached only by a test that fails


def market_split():
    """Cornuéjols and Dawande's problem, which takes branch and bound hours at this size."""
    weight = np.random.default_rng(0).integers(0, 100, (6, 50)).astype(float)
    program, half = Program(), weight.sum(axis=1) // 2
    chosen = program.add_variables("chosen", np.zeros(50), 1.0, integer=True)
    program.add_rows("split", (weight * chosen[np.indices(weight.shape)[1]]).sum(), half, half)
    return program


def long_lp():
    weight = np.random.default_rng(0).random((300, 300))
    program = Program()
    x = program.add_variables("x", np.zeros(300), 1.0)
    program.add_cost(-x)
    program.add_rows("room", (weight * x[np.indices(weight.shape)[1]]).sum(), high=10.0)
    return program


@pytest.mark.parametrize(("make_program", "event"), [(market_split, "cbMipInterrupt"), (long_lp, "cbSimplexInterrupt")])
def test_ctrl_c_reaches_the_caller_while_highs_runs_and_stops_it(make_program, event, monkeypatch):
    """HiGHS is held inside its run until the caller has heard the signal."""
    heard, ended, statuses, run = threading.Event(), threading.Event(), [], highspy.Highs.run

    def press_ctrl_c(_):
        if not heard.is_set():
            signal.raise_signal(signal.SIGINT)
            heard.wait(PATIENCE_SECONDS)

    def watched_run(highs):
        getattr(highs, event).subscribe(press_ctrl_c)
        run(highs)
        statuses.append(highs.getModelStatus())
        ended.set()

    monkeypatch.setattr(highspy.Highs, "run", watched_run)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            make_program().solve(Clock(PATIENCE_SECONDS))
        assert not ended.is_set()
    finally:
        heard.set()
        signal.signal(signal.SIGINT, handler)
    ended.wait(PATIENCE_SECONDS)
    assert statuses == [highspy.HighsModelStatus.kInterrupt]


def test_the_callers_own_models_may_set_any_thread_count():
    def own_model(threads):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        return highs.run()

    def host():
        before = eld.solve(CASE, method="exact").status
        own = own_model(3)
        after = eld.solve(CASE, method="exact").status
        highspy.Highs.resetGlobalScheduler(True)
        return before, own, after

    with ThreadPoolExecutor(1) as fresh_thread:  # in which no other test has run HiGHS
        assert fresh_thread.submit(host).result() == ("optimal", highspy.HighsStatus.kOk, "optimal")
