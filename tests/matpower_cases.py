"""Small MATPOWER cases, as text."""

from pathlib import Path

# A triangle of equal reactances. Two thirds of gen 1's output and a third of gen 2's cross branch 2, whose limit of
# 80 MW holds gen 1 to 90 MW. So the cost is 90 × 10 + 60 × 30, and a further MW at bus 30 costs 2 × 30 − 10.
TRIANGLE = """function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  10 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
  20 2 0 0 0 0 1 1 0 230 1 1.1 0.9;
  30 1 150 20 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
  10 0 0 100 -100 1.02 100 1 200 0;
  20 0 0 100 -100 1.01 100 1 200 0;
];
mpc.branch = [
  10 20 0.01 0.1 0.02 0 0 0 0 0 1 -360 360;
  10 30 0.01 0.1 0.02 80 0 0 0 0 1 -360 360;
  20 30 0.01 0.1 0.02 0 0 0 0 0 1 -360 360;
];
mpc.gencost = [
  2 0 0 2 10 0;
  2 0 0 2 30 0;
];
"""
TRIANGLE_COST = 2700
FIRST_ADDED_LINE = TRIANGLE.count("\n") + 1


def add_bus(number, load_mw=0, kind=1):
    return f"mpc.bus = [mpc.bus; {number} {kind} {load_mw} 0 0 0 1 1 0 230 1 1.1 0.9];\n"


def add_gen(bus, price, pmax=100, pmin=0, qmin=0):
    return (
        f"mpc.gen = [mpc.gen; {bus} 0 0 0 {qmin} 1 100 1 {pmax} {pmin}];\n"
        f"mpc.gencost = [mpc.gencost; 2 0 0 2 {price} 0];\n"
    )


def saved(folder, code="", text=TRIANGLE):
    path = Path(folder) / "case.m"
    path.write_bytes((text + code).encode())
    return path
