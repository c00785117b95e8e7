"""Loading large workbooks and texts, checks included, beside pandas reading the bare cells."""

import tempfile
from pathlib import Path

import pandas as pd
from common import large_fleet, timed
from large_texts import SHAPES, large_text

import eld_dispatch as eld

TEXT_BYTES = 5_000_000


def workbooks(folder: str) -> None:
    for count in (1_000, 10_000, 100_000):
        path = Path(folder, f"{count}.xlsx")
        large_fleet(count).save(path)
        ours, case = timed(lambda path=path: eld.load_case(path), 3)
        theirs, _ = timed(lambda path=path: pd.read_excel(path), 1)
        print(f"{len(case.unit_names)} units: eld {ours:.2f} s, pandas.read_excel {theirs:.2f} s")


def read_or_refuse(path: Path) -> str:
    try:
        return f"{len(eld.load_case(path).unit_names)} units"
    except eld.CaseError as error:
        return f"refused in {len(error.problems)} line(s)"


def with_pandas(path: Path) -> str:
    try:
        return f"{len(pd.read_csv(path, low_memory=False))} rows"
    except pd.errors.ParserError:
        return "refused"


def texts(folder: str) -> None:
    """A tenth of the size shows how the time grows."""
    path = Path(folder, "text.txt")
    for shape in SHAPES:
        path.write_text(large_text(shape, TEXT_BYTES // 10))
        tenth, _ = timed(lambda: read_or_refuse(path), 1)
        path.write_text(large_text(shape, TEXT_BYTES))
        ours, outcome = timed(lambda: read_or_refuse(path), 1)
        theirs, their_outcome = timed(lambda: with_pandas(path), 1)
        print(
            f"5 MB, {shape}: eld {ours:.2f} s ({outcome}; {tenth:.2f} s for a tenth), "
            f"pandas.read_csv {theirs:.2f} s ({their_outcome})"
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        workbooks(folder)
        texts(folder)


if __name__ == "__main__":
    main()
