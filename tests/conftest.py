import json
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from eld_dispatch._cli.app import main

settings.register_profile(
    "quick", deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `eld` in an empty folder. Any exception but an exit fails the test."""
    monkeypatch.chdir(tmp_path)

    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        content = json.loads(out, parse_constant=refuse) if "--json" in arguments and out else None
        return SimpleNamespace(code=stop.value.code or 0, out=out, err=err, json=content)

    return run


@pytest.fixture
def units():
    return {
        "unit": ["North", "River", "Peaker"],
        "pmin": [100, 50, 20],
        "pmax": [450, 280, 120],
        "cost_const": [410, 265, 140],
        "cost_linear": [7.4, 8.3, 11.6],
        "cost_quad": [0.0061, 0.0079, 0.0124],
    }


@pytest.fixture
def one_core(monkeypatch):
    """Studies run in this process, which saves the start of workers."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
