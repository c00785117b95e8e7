import runpy

import pytest
from reference import ROOT

EXPECTED = {
    "solve_a_case": "9,417,2",
    "demand_sweep": "850 MW: 8,194.36",
    "objective_with_scipy": "above the lower bound of 17,963.8",
    "compare_own_optimiser": "hill_climber  17",
    "own_fleet": "9,102.64",
    "minimize_a_function": "least value 0.000000 ",
}


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_example(script, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert EXPECTED[script.stem] in capsys.readouterr().out
