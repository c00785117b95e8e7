from math import cos, e, exp, pi, sin, sqrt

import numpy as np
import pytest

from eld_dispatch.validation import FUNCTIONS
from eld_dispatch.validation._formulas import value_at
from eld_dispatch.validation._functions import as_objective, shifted_optimum


def schaffer(q):
    return 0.5 + (sin(sqrt(q)) ** 2 - 0.5) / (1 + q / 1000) ** 2


# Worked out term by term at (0.5, -2, 3).
AT_A_POINT = {
    "f1": 13.25,
    "f2": 5.5 + 3,
    "f3": 0.25 + 2.25 + 2.25,
    "f4": 20.25 + 4 + 9,
    "f5": 13.25 / 4000 - cos(0.5) * cos(sqrt(2)) * cos(sqrt(3)) + 1,
    "f6": 1256.9487 - 0.5 * sin(sqrt(0.5)) + 2 * sin(sqrt(2)) - 3 * sin(sqrt(3)),
    "f7": 3,
    "f8": 1 + 4 + 9,
    "f9": 0.5 * sin(0.5) + 0.05 + 2 * sin(2) - 0.2 + 3 * sin(3) + 0.3,
    "f10": 0.25 + 8 + 27,
    "f11": 506.25 + 0.25 + 100 + 9,
    "f12": 0.25 + 8 + 81,
    "f13": 20 + e - 20 * exp(-0.2 * sqrt(13.25 / 3)) - exp(1 / 3),
    "f14": 13.25 + 2.75**2 + 2.75**4,
    "f15": 0.0625 + 32 + 243,
    "f16": -exp(-3.75 / 8) * cos(4 * sqrt(3.75)) - exp(-1.25) * cos(4 * sqrt(10)),
    "f17": 1 - cos(2 * pi * sqrt(13.25)) + sqrt(13.25) / 10,
    "f18": 0.25 + 4e3 + 9e6,
    "f19": schaffer(4.25) + schaffer(13) + schaffer(9.25),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_value_at_a_point_and_at_the_optimum(name):
    function = FUNCTIONS[name]
    assert function([0.5, -2, 3]) == pytest.approx(AT_A_POINT[name], rel=1e-12)
    for dimension in (2, 20, 100):
        least = pytest.approx(function.minimum(dimension), abs=1e-9)
        assert function(np.full(dimension, function.best_at)) == least
        assert value_at(as_objective(function, dimension, shifted=True), shifted_optimum(function, dimension)) == least
