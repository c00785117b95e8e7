"""The program builder and its solvers, against scipy on the same matrices."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp, minimize

from eld_dispatch._program.clock import Clock
from eld_dispatch._program.dual_range import dual_range
from eld_dispatch._program.program import Program

COLUMNS, ROWS = 7, 5


def random_matrices(seed):
    """Whole numbers, and limits that one point meets, often exactly: many of these programs are degenerate."""
    random = np.random.default_rng(seed)
    matrix = random.integers(-3, 4, (ROWS, COLUMNS)).astype(float)
    at_point = matrix @ random.integers(0, 2, COLUMNS)
    row_low = at_point - random.choice([0, 0, 2, np.inf], ROWS)
    row_high = at_point + random.choice([0, 0, 2], ROWS)
    return random.integers(-9, 10, COLUMNS).astype(float), matrix, row_low, row_high


def times(matrix, variables):
    return (matrix * variables[np.indices(matrix.shape)[1]]).sum()


def built(cost, matrix, row_low, row_high, high=1.0, integer=False):
    program = Program()
    x = program.add_variables("x", np.zeros(len(cost)), high, integer=integer)
    program.add_cost(cost * x)
    program.add_rows("rows", times(matrix, x), row_low, row_high)
    return program, x


def least_by_scipy(cost, matrix, row_low, row_high, high=1.0, integer=False):
    rows = LinearConstraint(matrix, row_low, row_high)
    found = milp(cost, constraints=rows, bounds=Bounds(0, high), integrality=int(integer))
    return found.fun if found.success else np.inf


def test_expressions_combine_as_arrays_do():
    random = np.random.default_rng(0)
    present, weight, values = random.random((3, 4)) < 0.7, random.normal(size=(3, 4)), random.normal(size=(3, 4))
    values[~present] = 0
    program, group = Program(), np.array([1, 0, 1, 1])
    x = program.add_variables("x", -9.0, 9.0, where=present)
    program.add_rows("steps", 2 - x[1:] + x[:-1] * weight[0], low=0.0, where=present[1:])
    program.add_rows("totals", (weight * x - 1.0).sum(), low=0.0)
    program.add_rows("groups", (x + weight).sum_by(group, 3), low=0.0)
    steps = (2 - values[1:] + values[:-1] * weight[0])[present[1:]]
    groups = [(values + weight)[:, group == index].sum() for index in range(3)]
    expected = [*steps, *(weight * values - 1).sum(axis=1), *groups]
    assert program.matrix() @ values[present] - program.row_low == pytest.approx(expected)


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_linear_programs_in_any_units(seed, integer):
    cost, matrix, row_low, row_high = random_matrices(seed)
    least = least_by_scipy(cost, matrix, row_low, row_high, integer=integer)
    random = np.random.default_rng(seed)
    money, row_unit = 10 ** random.uniform(-12, 12), 10 ** random.uniform(-9, 9, ROWS)
    size = np.ones(COLUMNS) if integer else 10 ** random.uniform(-6, 6, COLUMNS)
    rows = row_unit[:, None] * matrix / size, row_unit * row_low, row_unit * row_high
    program, x = built(money * cost / size, *rows, high=size, integer=integer)
    answer = program.solve(Clock(10))
    assert answer.outcome == "solved"
    assert cost @ (answer.value(x) / size) == pytest.approx(least, abs=1e-6)
    assert least - 1e-5 <= answer.bound / money <= least + 1e-9
    if not integer:
        slopes = answer.duals @ rows[0] + answer.reduced_cost(x)
        assert slopes * size / money == pytest.approx(cost, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_a_program_that_is_changed_after_a_solve(seed):
    cost, matrix, row_low, row_high = random_matrices(seed)
    program = Program()
    old = program.add_variables("old", np.zeros(4), 3.0)
    program.add_cost(old)
    first_rows = program.add_rows("first", times(matrix[:3, :4], old), row_low[:3], row_high[:3])
    before, copy = program.solve(Clock(10)), program.copy()
    new = program.add_variables("new", np.zeros(COLUMNS - 4), 1.0)
    program.extend_rows(first_rows, times(matrix[:3, 4:], new))
    program.add_rows("later", times(matrix[3:, :4], old) + times(matrix[3:, 4:], new), row_low[3:], row_high[3:])
    program.set_limits(old, 0.0, 1.0)
    program.add_cost((cost[:4] - 1) * old)
    program.add_cost(cost[4:] * new)
    assert program.solve(Clock(10)).bound == pytest.approx(least_by_scipy(cost, matrix, row_low, row_high), abs=1e-7)
    assert copy.solve(Clock(10)).bound == before.bound


@pytest.mark.parametrize("money", [1e-9, 1, 1e9])
@pytest.mark.parametrize("seed", range(5))
def test_quadratic_programs(seed, money):
    cost, matrix, _, row_high = random_matrices(seed)
    root = np.random.default_rng(seed).normal(size=(COLUMNS, COLUMNS))
    hessian = root @ root.T
    program, x = built(money * cost, matrix, -np.inf, row_high, high=2.0)
    program.add_quadratic_cost(x[:, None], x[None, :], money * hessian)
    answer = program.solve(Clock(10))
    expected = minimize(
        lambda v: (cost @ v + v @ hessian @ v / 2, cost + hessian @ v),
        np.zeros(COLUMNS),
        jac=True,
        method="SLSQP",
        bounds=Bounds(0, 2),
        constraints=LinearConstraint(matrix, ub=row_high),
        tol=1e-12,
    ).x
    assert answer.value(x) == pytest.approx(expected, abs=1e-5)
    is_inside = (expected > 1e-4) & (expected < 2 - 1e-4)
    assert (answer.duals @ matrix / money)[is_inside] == pytest.approx((cost + hessian @ expected)[is_inside], abs=1e-4)


@pytest.mark.parametrize(("kind", "outcome"), [("LP", "infeasible"), ("MILP", "infeasible"), ("QP", "stopped")])
def test_an_impossible_program_has_no_point(kind, outcome):
    program, x = built(np.ones(2), np.ones((1, 2)), 2.001, np.inf, integer=kind == "MILP")
    if kind == "QP":
        program.add_quadratic_cost(x, x, np.ones(2))
    answer = program.solve(Clock(10))
    assert (answer.outcome, answer.has_point) == (outcome, False)


def test_an_unbounded_program_has_no_bound():
    program = Program()
    x = program.add_variables("x", np.zeros(2), np.inf, size=1.0)
    program.add_cost(-x)
    program.add_rows("apart", x[:1] - x[1:], -1.0, 1.0)
    answer = program.solve(Clock(10))
    assert (answer.outcome, answer.bound) == ("unbounded", -np.inf)


@pytest.mark.parametrize("is_quadratic", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_the_range_of_a_dual_is_the_costs_slope_on_either_side(seed, is_quadratic):
    cost, matrix, row_low, row_high = random_matrices(seed)
    program, x = built(cost, matrix, row_low, row_high)
    if is_quadratic:  # the same program, through the interior-point solver
        program.add_quadratic_cost(x, x, np.zeros(COLUMNS))
    least, greatest = dual_range(program, program.solve(Clock(10)), np.copy, np.arange(ROWS), Clock(10))
    step, here = 1e-3, least_by_scipy(cost, matrix, row_low, row_high)
    for side, slopes in ((-step, least), (step, greatest)):
        moved = np.array([least_by_scipy(cost, matrix, row_low + by, row_high + by) for by in side * np.eye(ROWS)])
        assert slopes == pytest.approx((moved - here) / side, abs=1e-4)
