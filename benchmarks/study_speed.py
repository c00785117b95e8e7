"""A sweep and a trade-off as whole commands, beside a plain loop of the same solves in one process."""

import json
import subprocess
import sys
import tempfile
import time

LOOP = """
import json, sys, eld_dispatch as eld
case = eld.load_case(sys.argv[1])
values = json.loads(sys.argv[3])
print(json.dumps([eld.solve(case, method="exact", **{sys.argv[2]: value}).cost for value in values]))
"""
COMMANDS = (["sweep", "40unit", "demand=7000:11975:25", "--method", "exact"], ["tradeoff", "10unit_emission"])


def run(*arguments: str) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True, check=True)
        return time.perf_counter() - started, done.stdout


def main() -> None:
    run("-m", "eld_dispatch", "solve", "10unit_emission", "--emission-cap", "4150")  # so that nothing is compiled later
    run("-m", "eld_dispatch", "solve", "10unit_emission")
    for command in COMMANDS:
        seconds, printed = run("-m", "eld_dispatch", *command, "--json")
        study = json.loads(printed)
        points = study["points"]
        values = json.dumps([point["value"] for point in points])
        loop_seconds, printed = run("-c", LOOP, command[1], study["parameter"], values)
        apart = max(abs(point["cost"] / cost - 1) for point, cost in zip(points, json.loads(printed), strict=True))
        proved = sum(point["status"] == "optimal" for point in points)
        print(f"eld {' '.join(command)}: {seconds:.1f} s with its workbook, {proved} of {len(points)} points proved")
        print(f"  a loop of single solves: {loop_seconds:.1f} s; the costs differ by at most {apart:.0e}")


if __name__ == "__main__":
    main()
