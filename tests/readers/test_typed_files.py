import shlex
import shutil

import pytest
from reference import ROOT
from sheets import expected_rows

TYPED = ROOT / "tests" / "data" / "typed"
ROWS = expected_rows()


@pytest.mark.parametrize(("folder", "row"), ROWS, ids=[f"{row['file']} {row['arguments']}" for _, row in ROWS])
def test_expected_outcome(cli, tmp_path, folder, row):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    run = cli("solve", row["file"], *shlex.split(row["arguments"]), "--json", "--no-report")
    if row["expected"].startswith("refuse: "):
        assert run.code == 2 and row["expected"].removeprefix("refuse: ") in run.err
    else:
        assert run.code == 0, run.err
        assert run.json["cost"] == pytest.approx(float(row["expected"]), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("a_is_quadratic.csv", "cost = c + b·P + a·P²"),
        ("units_decide.csv", "MinUpTime (hr) as min_up_h"),
    ],
)
def test_the_reading_is_shown(cli, name, words):
    assert words in cli("solve", TYPED / name, "--demand", 800, "--no-report").out
