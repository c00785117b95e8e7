"""Loading large workbooks, checks included, beside pandas reading the bare cells."""

import tempfile
from pathlib import Path

import pandas as pd
from common import large_fleet, timed

import eld_dispatch as eld


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for count in (1_000, 10_000, 100_000):
            path = Path(folder, f"{count}.xlsx")
            large_fleet(count).save(path)
            ours, case = timed(lambda path=path: eld.load_case(path), 3)
            theirs, _ = timed(lambda path=path: pd.read_excel(path), 1)
            print(f"{len(case.unit_names)} units: eld {ours:.2f} s, pandas.read_excel {theirs:.2f} s")


if __name__ == "__main__":
    main()
