"""One 38-unit CDMDE run beside scipy's vectorised DE, and the time and memory of the whole command."""

import os
import subprocess
import sys
import tempfile
import time

from common import CASES, BlackBox, frames, timed

import eld_dispatch as eld


def whole_command(folder: str) -> str:
    command = [sys.executable, "-m", "eld_dispatch", "solve", str(CASES / "38unit.xlsx")]
    started = time.perf_counter()
    environment = os.environ | {"NUMBA_CACHE_DIR": folder}
    process = subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return f"{time.perf_counter() - started:.2f} s, {usage.ru_maxrss / 1024:.0f} MB"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print("first command, compiling:", whole_command(folder))
        print("warm command:            ", whole_command(folder))
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    case = eld.load_case("38unit")
    ours, result = timed(lambda: eld.solve(case, method="cdmde", population=40, generations=3000), 15)
    evaluations, box = result.search["evaluations"], BlackBox(frames("38unit"))
    theirs, peer = timed(lambda: box.scipy_de(evaluations // 40 - 1), 3)
    print(f"CDMDE:    {ours:.4f} s, {evaluations} evaluations, cost {result.cost:.2f}")
    print(f"scipy DE: {theirs:.4f} s, {40 * (peer.nit + 1)} evaluations, cost {peer.fun:.2f}")
    print(f"{theirs / ours:.0f} times faster on one core")


if __name__ == "__main__":
    main()
