"""Rank tests on the final costs of independent runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .parts import Floats

SIGNIFICANCE = 0.05
_SAME_COST = 1e-7  # as a share; without it, runs that all reach the optimum would be ranked by their rounding errors

Outcome = Literal["better", "worse", "level"]


@dataclass(frozen=True)
class Standing:
    mean_rank: float | None = None  # of its runs among the runs of all; 1 is the cheapest
    p_value: float | None = None  # against the first sample
    versus_first: Outcome | None = None


@dataclass(frozen=True)
class Ranking:
    standings: tuple[Standing, ...]
    p_value: float | None = None  # of the Kruskal-Wallis test, that all samples are alike


def rank(samples: Sequence[Floats]) -> Ranking:
    """Each sample against the first, by the two-sided Wilcoxon rank-sum test with Holm's correction.

    The samples are of one size. An infinite cost ranks last.
    """
    from scipy import stats

    costs = np.array(samples)
    if not np.isfinite(costs).any():
        return Ranking(tuple(Standing() for _ in samples))
    ranks = stats.rankdata(_with_ties(costs)).reshape(costs.shape)
    mean_ranks = ranks.mean(axis=1).tolist()
    if min(costs.shape) < 2:
        return Ranking(tuple(map(Standing, mean_ranks)))
    first, *others = ranks
    tests = [stats.mannwhitneyu(other, first) for other in others]
    p_values = _holm(np.nan_to_num([test.pvalue for test in tests], nan=1.0)).tolist()
    standings = [Standing(mean_ranks[0])]
    for mean_rank, test, p_value in zip(mean_ranks[1:], tests, p_values, strict=True):
        outcome: Outcome = "better" if test.statistic < len(first) ** 2 / 2 else "worse"
        standings.append(Standing(mean_rank, p_value, outcome if p_value < SIGNIFICANCE else "level"))
    are_all_tied = ranks.min() == ranks.max()
    return Ranking(tuple(standings), 1.0 if are_all_tied else float(stats.kruskal(*ranks).pvalue))


def _with_ties(costs: Floats) -> Floats:
    """Each cost is lowered to the least of its group of nearly equal ones."""
    tied = costs.flatten()
    leader = -np.inf
    for index in np.argsort(tied):
        if np.isclose(tied[index], leader, rtol=_SAME_COST, atol=0):
            tied[index] = leader
        leader = tied[index]
    return tied


def _holm(p_values: Floats) -> Floats:
    order = np.argsort(p_values)
    tests_left = np.arange(len(order), 0, -1)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * tests_left)
    return np.minimum(corrected, 1.0)
