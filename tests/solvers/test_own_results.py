"""Every result that is called feasible passes `check`: as a report, as JSON and as its table of outputs."""

import json
import math
from pathlib import Path

import commitments
import numpy as np
import operations
import pandapower as pp
import pytest
from grids import random_grid, save_grid
from schedules import mixed_tables, seeds

import eld_dispatch as eld

SOLVE_SECONDS, CHECK_SECONDS = 1.0, 5.0
# An AC solve that is cut short holds its limits on the DC flows, and a check with more time rightly fails that.
AC_SOLVE_SECONDS = 30.0
ROUGH = {"gap": 0.01}  # the verdict on feasibility does not depend on the gap


def assert_passes_check(case, folder, seconds=SOLVE_SECONDS, **options):
    result = eld.solve(case, method="exact", time_limit=seconds, **ROUGH, **options)
    if result.cost is None:
        return result
    result.to_excel(folder / "report.xlsx")
    (folder / "result.json").write_text(json.dumps(result.to_dict()))
    for given in (folder / "report.xlsx", folder / "result.json", result.schedule):
        checked = eld.check(case, given, time_limit=CHECK_SECONDS, **ROUGH, **options)
        assert checked.status in ("optimal", "feasible"), given
        if isinstance(given, Path):  # outputs alone leave idle units open
            assert checked.cost == pytest.approx(result.cost, rel=1e-7, abs=1e-4)
    return result


@pytest.mark.parametrize("seed", seeds(5))
def test_schedules(seed, tmp_path):
    assert_passes_check(eld.Case.from_frames(**mixed_tables(seed)), tmp_path)


@pytest.mark.parametrize("seed", seeds(6))
def test_stores_and_unserved_load(seed, tmp_path):
    assert_passes_check(eld.Case.from_frames(**operations.random_tables(seed)), tmp_path)


@pytest.mark.parametrize("seed", seeds(8))
def test_commitments(seed, tmp_path):
    tables = commitments.random_tables(seed, curved=seed % 4 == 0)
    if seed % 2:  # a unit that may idle at 0 MW, which its output does not show
        tables["units"].loc[0, "pmin"] = 0
    assert_passes_check(commitments.saved(tables, tmp_path / "case"), tmp_path)


@pytest.mark.parametrize("seed", seeds(8))
def test_networks(seed, tmp_path):
    random = np.random.default_rng([seed, 3])
    grid = random_grid(seed, 9, tightness=random.choice([1, 2, 3.5]))
    no_losses, secure, commit, may_shed = random.random(4) < [0.3, 0.3, 0.4, 0.7]
    options = {"no_losses": bool(no_losses), "secure": bool(secure), "commit": bool(commit)}
    options["unserved_price"] = 500 if may_shed else None
    options["demand"] = list(grid["load"].sum() * random.uniform(0.7, 1.6, random.integers(1, 3)))
    assert_passes_check(eld.load_case(save_grid(grid, tmp_path / "grid.m")), tmp_path, AC_SOLVE_SECONDS, **options)


def test_where_reactive_load_alone_overloads_a_line(tmp_path):
    """The solve falls back to the DC limits, so the check must not trust that shedding would meet the AC limits."""
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 110)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=200), "ext_grid", 30)
    pp.create_line_from_parameters(net, 0, 1, 10, 0.06, 0.4, 0, 32 / 110 / math.sqrt(3), max_loading_percent=100)
    pp.create_load(net, 1, 25, 33)
    result = assert_passes_check(eld.from_pandapower(net), tmp_path, AC_SOLVE_SECONDS, unserved_price=500)
    pp.runpp(net, numba=False)
    assert result.cost == pytest.approx(30 * net.res_ext_grid.p_mw[0])
