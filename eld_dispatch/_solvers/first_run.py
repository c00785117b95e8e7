"""Halving the wait of a first run. numba compiles on one core per process, so a second process takes the proof."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._jit import core_count, on_compile
from .clock import Clock

_FILL_CACHE = "import eld_dispatch; eld_dispatch.solve('3unit', method='exact')"


@contextmanager
def compiling_proof_alongside(clock: Clock) -> Iterator[None]:
    """If the block has to compile, have the proof's kernels cached by its end. A failure costs only time."""
    children: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        if not children and core_count() > 1 and Path(sys.executable).name.lower().startswith("python"):
            with suppress(OSError):
                command, quiet = [sys.executable, "-c", _FILL_CACHE], subprocess.DEVNULL
                package_home = Path(__file__).parents[2]
                children.append(subprocess.Popen(command, cwd=package_home, stdin=quiet, stdout=quiet, stderr=quiet))

    try:
        with on_compile(start):
            yield
        with clock.loading():
            for child in children:
                child.wait()
    finally:
        for child in children:
            child.kill()
            child.wait()
