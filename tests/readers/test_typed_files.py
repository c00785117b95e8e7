import csv
import shlex

import pytest
from reference import ROOT

TYPED = ROOT / "tests" / "data" / "typed"
ROWS = list(csv.DictReader((TYPED / "expected.csv").read_text().splitlines()))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']} {row['arguments']}")
def test_expected_outcome(cli, row):
    run = cli("solve", TYPED / row["file"], *shlex.split(row["arguments"]), "--json", "--no-report")
    if row["expected"].startswith("refuse: "):
        assert run.code == 2 and row["expected"].removeprefix("refuse: ") in run.err
    else:
        assert run.code == 0, run.err
        assert run.json["cost"] == pytest.approx(float(row["expected"]), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("a_is_quadratic.csv", "cost = c + b·P + a·P²"),
        ("units_decide.csv", "Unused columns: MinUpTime (hr)"),
        ("unknown_cost_column.csv", "Unused columns: Custo"),
    ],
)
def test_the_reading_is_shown(cli, name, words):
    assert words in cli("solve", TYPED / name, "--demand", 800, "--no-report").out
