"""What a new user waits for, in this checkout and in another: the first solve, a later one, and a year's workbook.

    python benchmarks/first_contact.py OTHER_CHECKOUT [--turns 3]

Each figure is the best of the turns. The first solve has an empty cache of kernels. Python's bytecode is cached
throughout, as pip leaves it. CPU time includes any process that the command starts.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

HERE = Path(__file__).parents[1].resolve()
SOLVE = ("-m", "eld_dispatch", "solve", str(HERE / "cases" / "38unit.xlsx"))
# The most that each may take, as a share of the time of version 0.1.0.
TARGETS = {"first solve": 0.40, "warm solve": 0.70, "a year's workbook": 0.25}
WARM_REPEATS = 3


class Seconds(NamedTuple):
    clock: float
    cpu: float


def cpu_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def timed(work: Callable[[], Any]) -> Seconds:
    clock, cpu = time.perf_counter(), cpu_seconds()
    work()
    return Seconds(time.perf_counter() - clock, cpu_seconds() - cpu)


def time_a_years_workbook() -> None:
    """Runs in a process that imports the checkout to be measured."""
    import schedule_speed

    result = schedule_speed.solve(schedule_speed.fleets()["ramps"], schedule_speed.profile(8760))
    print(json.dumps(timed(partial(result.to_excel, "year.xlsx"))))


def python(checkout: Path, bytecode: str, folder: str, *arguments: str) -> str:
    """Run in this folder, which also holds the cache of kernels."""
    environment = os.environ | {"PYTHONPATH": str(checkout), "PYTHONPYCACHEPREFIX": bytecode, "NUMBA_CACHE_DIR": folder}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True, text=True).stdout


def one_turn(checkout: Path, bytecode: str) -> dict[str, list[Seconds]]:
    with tempfile.TemporaryDirectory() as folder:
        run = partial(python, checkout, bytecode, folder)
        return {
            "first solve": [timed(partial(run, *SOLVE))],
            "warm solve": [timed(partial(run, *SOLVE)) for _ in range(WARM_REPEATS)],
            "a year's workbook": [Seconds(*json.loads(run(str(Path(__file__).resolve()), "--workbook")))],
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("--turns", type=int, default=3)
    options = parser.parse_args()
    checkouts = HERE, options.other.resolve()
    with tempfile.TemporaryDirectory() as bytecode:
        for checkout in checkouts:  # a solve that is not timed, to cache the bytecode
            with tempfile.TemporaryDirectory() as folder:
                python(checkout, bytecode, folder, *SOLVE)
        turns = [[one_turn(checkout, bytecode) for checkout in checkouts] for _ in range(options.turns)]
    for name, target in TARGETS.items():
        for measure in Seconds._fields:
            ours, theirs = (min(getattr(own, measure) for turn in turns for own in turn[side][name]) for side in (0, 1))
            share = f"{ours / theirs:.0%}, for a target of {target:.0%}"
            print(f"{name}, {measure}: {ours:.2f} s against {theirs:.2f} s: {share}")


if __name__ == "__main__":
    time_a_years_workbook() if sys.argv[1:] == ["--workbook"] else main()
