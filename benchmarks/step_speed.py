"""A step of RTS-GMLC, a day and a day's look-ahead, beside the plain model in HiGHS at the same gap.

    python benchmarks/step_speed.py [--gap 0.01] [--seconds 600] [DAY ...]

Our time includes building the model, the audit and the prices; HiGHS's is that of its solve alone. It exits with 1 if
either's bound lies above the other's cost.
"""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd
from common import timed
from plain_rts_gmlc import PlainModel
from rts_gmlc import copy_data

import eld_dispatch as eld

DAYS = ("2020-07-05", "2020-07-08", "2020-07-11")
HOURS = 48


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("days", nargs="*", default=DAYS)
    parser.add_argument("--gap", type=float, default=0.01)
    parser.add_argument("--seconds", type=float, default=600.0)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        case = eld.load_case(copy_data(Path(temporary) / "RTS_Data"))
        case.save(Path(temporary) / "saved")
        tables = {path.stem: pd.read_csv(path) for path in (Path(temporary) / "saved").glob("*.csv")}
    labels = tables["demand"].period.tolist()
    eld.solve(case, start=labels[0], end=labels[1], gap=given.gap)  # loads the kernels
    they_agree = True
    for day in given.days:
        first = labels.index(f"{day} 00:00")
        periods = {"start": labels[first], "end": labels[first + HOURS - 1]}
        our_seconds, ours = timed(partial(eld.solve, case, gap=given.gap, time_limit=given.seconds, **periods), 1)
        cost, bound, seconds = PlainModel(tables, first, HOURS).solve(given.gap, given.seconds)
        print(f"{day}: eld {ours.cost:,.0f}, bound {ours.lower_bound:,.0f}, in {our_seconds:.1f} s")
        print(
            f"    HiGHS {cost:,.0f}, bound {bound:,.0f}, in {seconds:.1f} s: {seconds / our_seconds:.1f} times as long"
        )
        they_agree &= bound <= ours.cost and ours.lower_bound <= cost
    sys.exit(0 if they_agree else 1)


if __name__ == "__main__":
    main()
