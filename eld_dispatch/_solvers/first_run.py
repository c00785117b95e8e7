"""Halving the wait of a first run. numba compiles on one core per process, so a second process takes the proof."""

import math
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from .._jit import CACHE_ROOT, core_count, on_compile
from .._program import Clock
from .._program.fleet import PIECE_ROWS, Fleet
from .one_period.tree import Prover

# So short a process need not search for garbage, or tidy up at its end.
_COMPILE_PROOF = f"import gc, os; gc.disable(); import {__name__} as own; own.compile_proof(); os._exit(0)"


def compile_proof() -> None:
    """For one unit with no range and no cost. The kernels are the same for every fleet."""
    fleet = Fleet(
        first_piece=np.arange(2, dtype=np.int64),
        pieces=np.zeros((PIECE_ROWS, 1)),
        price_set=np.zeros(1, np.int64),
        low=np.zeros((1, 1)),
        high=np.zeros((1, 1)),
        running=np.ones((1, 1), bool),
        demand=np.zeros(1),
        b=np.zeros((1, 0, 0)),
        b0=np.zeros((1, 1)),
        b00=np.zeros(1),
        all_quadratic=True,
    )
    Prover(fleet, Clock(math.inf))


@contextmanager
def compiling_proof_alongside(clock: Clock) -> Iterator[None]:
    """If this thread has to compile in the block, have the proof's kernels cached by its end.

    The second process never outlives the block. If it fails, the proof is compiled here when it is needed.
    """
    child: subprocess.Popen[bytes] | None = None

    def start_once() -> None:
        nonlocal child
        if child is None:
            child = _start_compiling_proof()

    try:
        with on_compile(start_once):
            yield
        if child is not None:
            with clock.loading():
                child.wait()
    finally:
        if child is not None:
            child.kill()
            child.wait()


def _start_compiling_proof() -> subprocess.Popen[bytes] | None:
    # Where Python is embedded or frozen, the executable is the caller's own program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if core_count() == 1 or not is_python:
        return None
    try:
        return subprocess.Popen(
            [sys.executable, "-c", _COMPILE_PROOF],
            cwd=Path(__file__).parents[2],  # so that it imports this copy of the package
            env=os.environ | {"NUMBA_CACHE_DIR": str(CACHE_ROOT)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None
