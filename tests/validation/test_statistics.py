import numpy as np
import pytest
from scipy.stats import ttest_ind

from eld_dispatch.validation import _statistics as statistics


@pytest.mark.parametrize("scale", [1.0, 1e-270, 1e200])
def test_deviation_and_t_test_hold_at_any_scale(scale):
    one, other = np.random.default_rng(0).normal([[5], [6]], 1, (2, 30))
    assert statistics.deviation(one * scale) / scale == pytest.approx(one.std(ddof=1))
    assert statistics.p_value(one * scale, other * scale) == pytest.approx(ttest_ind(one, other).pvalue)
    assert (statistics.versus(one * scale, other * scale), statistics.versus(other * scale, one * scale)) == ("+", "-")


def test_ties_counts_and_ranks():
    assert statistics.versus(np.zeros(5), np.zeros(5)) == "="
    assert statistics.win_rate(np.array([1, 2]), np.array([2, 3])) == 3.5 / 4
    figures = {"a": [0, 1, 5], "b": [0, 2, 4], "c": [1, 3, 3]}
    assert statistics.best_counts(figures) == {"a": 2, "b": 1, "c": 1}
    assert statistics.average_ranks(figures) == pytest.approx({"a": 5.5 / 3, "b": 5.5 / 3, "c": 7 / 3})
    assert statistics.improvement_ratio(6, 2) == 3


@pytest.mark.parametrize(
    ("ours", "paper", "verdict"),
    [
        (9, 1, "agrees"),
        (11, 1, "worse"),
        (0.05, 1, "better"),
        (1e-181, 1e-200, "agrees"),
        (1e-179, 1e-200, "worse"),
        (1e-15, 0, "agrees"),
        (1e-9, 0, "worse"),
    ],
)
def test_the_rule_for_agreement(ours, paper, verdict):
    assert statistics.agreement(ours, paper) == verdict
