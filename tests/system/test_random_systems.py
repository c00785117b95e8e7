"""Random systems with every mix of tables: our own results pass `check`, cases survive saving, and windows hold."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from against_scip import solve
from claims import evidence, false_proofs, false_reports, reported
from random_systems import NOT_CONVEX, SIZES, SYSTEM_SHARES, random_system
from schedules import seeds
from statement import stated

import eld_dispatch as eld

SECONDS = 10
ROUGH = {"gap": 0.01, "time_limit": SECONDS}  # the verdict on feasibility does not depend on the gap
LONG = replace(SIZES, most_units=3, periods=(130,), shares_of_periods=(1,), period_hours=(1, 2, 4))
QUICK = SYSTEM_SHARES | dict.fromkeys((*NOT_CONVEX, "emission cap"), 0)


@pytest.mark.parametrize("seed", seeds(5))
def test_our_own_result_passes_check(seed, tmp_path):
    sample = random_system(seed)
    case = eld.Case.from_frames(**sample.tables)
    result = eld.solve(case, method="exact", **ROUGH, **sample.options)
    if result.status == "infeasible":
        return
    result.to_excel(tmp_path / "report.xlsx")
    (tmp_path / "result.json").write_text(json.dumps(result.to_dict()))
    for given in (tmp_path / "result.json", tmp_path / "report.xlsx", result.schedule):
        checked = eld.check(case, given, **ROUGH, **sample.options)
        assert checked.status in ("optimal", "feasible"), given
        assert list(false_reports(checked.to_dict(), stated(sample.tables, **sample.options))) == []
        if isinstance(given, Path):  # outputs alone leave idle units open
            assert checked.cost == pytest.approx(result.cost, rel=0.01, abs=1e-4)


@pytest.mark.parametrize("seed", seeds(5))
def test_a_case_survives_saving(seed, tmp_path):
    sample = random_system(seed, QUICK)
    case = eld.Case.from_frames(**sample.tables)
    expected = eld.solve(case, method="exact", **sample.options)
    for path in (tmp_path / "case.xlsx", tmp_path / "folder"):
        case.save(path)
        result = eld.solve(path, method="exact", **sample.options)
        assert result.status == expected.status
        if result.cost is not None:
            assert result.cost == pytest.approx(expected.cost, rel=2e-6)
            assert list(false_reports(result.to_dict(), stated(sample.tables, **sample.options))) == []


@pytest.mark.parametrize("seed", seeds(2))
def test_a_long_commitment_in_windows(seed):
    """The schedule with every unit on is one of its commitments, so there is a schedule, and no bound lies above it."""
    sample = random_system(seed, QUICK | {"commitment": 0, "unserved": 1, "disturbed": 0}, LONG)
    all_on = solve(sample, "exact", SECONDS).to_dict()
    if all_on["cost"] is None:
        return
    sample.tables["units"] = sample.tables["units"].assign(startup_cost=400, min_up_h=5)
    sample.tables["settings"].loc[len(sample.tables["settings"])] = ["commit", "yes"]
    case = stated(sample.tables, **sample.options)
    result = eld.solve(eld.Case.from_frames(**sample.tables), method="exact", **ROUGH, **sample.options).to_dict()
    assert "commitment in windows" in [stage["name"] for stage in result["stages"]]
    assert result["status"] in ("optimal", "feasible")
    assert list(false_reports(result, case)) == []
    known = evidence(case, reported(all_on, case))
    assert list(false_proofs(result | {"status": "feasible"}, 1.0, known)) == []
