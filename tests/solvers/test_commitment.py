"""Commitment, against every commitment tried in turn."""

import math

import pytest
from commitments import Enumeration, random_tables, saved
from schedules import seeds

import eld_dispatch as eld


def assert_agrees(result, least_cost):
    if least_cost == math.inf:
        assert result.status == "infeasible"
        return
    assert result.status == "optimal"
    assert result.cost == pytest.approx(least_cost, rel=3e-6, abs=1e-4)
    assert result.lower_bound <= least_cost + 1e-7 * abs(least_cost) + 1e-4


@pytest.mark.parametrize("seed", seeds(40))
def test_linear_costs_with_every_mix_of_rules(seed, tmp_path):
    tables = random_tables(seed)
    enumeration = Enumeration(tables)
    assert_agrees(eld.solve(saved(tables, tmp_path)), enumeration.least_cost(enumeration.by_linear_program))


@pytest.mark.parametrize("seed", seeds(6))
def test_valve_points_zones_and_losses(seed, tmp_path):
    tables = random_tables(seed, curved=True)
    enumeration = Enumeration(tables)
    least_cost = enumeration.least_cost(lambda on: enumeration.by_availability(on, tmp_path / "fixed"))
    assert_agrees(eld.solve(saved(tables, tmp_path / "case")), least_cost)
