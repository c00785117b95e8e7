"""The process that compiles the proof never outlives the call."""

import subprocess
from contextlib import nullcontext

import pytest
from numba import typeof

import eld_dispatch as eld
from eld_dispatch._jit import cache, kernel
from eld_dispatch._program.clock import Clock
from eld_dispatch._solvers import first_run
from eld_dispatch._solvers.one_period import tree


@pytest.mark.parametrize("interrupted", [False, True])
def test_the_second_process_ends_with_the_block(interrupted, tmp_path, monkeypatch):
    children, popen = [], subprocess.Popen

    def start(*arguments, **options):
        children.append(popen(*arguments, **options))
        return children[-1]

    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.setattr(first_run, "core_count", lambda: 2)
    monkeypatch.setattr(first_run, "_COMPILE_PROOF", "import time; time.sleep(600)" if interrupted else "pass")
    monkeypatch.setattr(cache, "CACHE_ROOT", tmp_path)

    def block():
        with first_run.compiling_proof_alongside(Clock(30.0)):
            assert kernel(lambda x: x + 1)(1) == kernel(lambda x: 2 * x)(1)
            if interrupted:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) if interrupted else nullcontext():
        block()
    assert [child.returncode is not None for child in children] == [True]
    assert (children[0].returncode == 0) != interrupted


def test_the_second_process_compiles_for_the_types_that_a_solve_has(monkeypatch):
    seen, visit = [], tree.visit
    monkeypatch.setattr(tree, "visit", lambda *given: seen.append(typeof(given)) or visit(*given))
    first_run.compile_proof()
    eld.solve("6unit", method="exact")
    assert len(seen) > 1
    assert len(set(seen)) == 1
