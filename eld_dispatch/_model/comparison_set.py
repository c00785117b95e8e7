"""The same optimisers on several cases, with Friedman's ranks. The public `ComparisonSet` wraps it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from .comparison import ComparisonOutcome, Entrant, with_ties
from .parts import Floats


class OverallTest(NamedTuple):
    """That all the algorithms are alike over the cases."""

    test: Literal["Friedman", "sign"]  # the sign test is Friedman's for two algorithms, and is exact
    statistic: float  # chi-squared; or the cases in which the second algorithm ranks ahead
    p_value: float


class Scoreline(NamedTuple):
    """The cases in which the rank-sum test finds an algorithm better than the first, neither, or worse."""

    wins: int
    ties: int
    losses: int


@dataclass(frozen=True)
class ComparisonSetOutcome:
    cases: tuple[ComparisonOutcome, ...]  # each with the same entrants, in the same order
    seconds: float

    @property
    def entrants(self) -> tuple[Entrant, ...]:
        """For their names; their runs are the first case's."""
        return self.cases[0].entrants

    @cached_property
    def ranked_cases(self) -> tuple[ComparisonOutcome, ...]:
        """A case with no feasible run says nothing of the algorithms."""
        return tuple(case for case in self.cases if case.has_feasible_run)

    @cached_property
    def ranks(self) -> Floats:
        """By ranked case and algorithm."""
        return np.array([ranks_in(case) for case in self.ranked_cases]).reshape(-1, len(self.entrants))

    @property
    def mean_ranks(self) -> list[float | None]:
        return self.ranks.mean(axis=0).tolist() if self.ranked_cases else [None] * len(self.entrants)

    @cached_property
    def overall_test(self) -> OverallTest | None:
        return friedman(self.ranks)

    def scoreline(self, position: int) -> Scoreline:
        outcomes = [case.ranking.standings[position].versus_first for case in self.ranked_cases]
        wins, losses = outcomes.count("better"), outcomes.count("worse")
        return Scoreline(wins, len(outcomes) - wins - losses, losses)


def ranks_in(case: ComparisonOutcome) -> Floats:
    """By the share of runs that are not feasible, and then by the mean cost of the rest. Ties share their ranks."""
    from scipy import stats

    missed = [np.isinf(entrant.scores).mean() for entrant in case.entrants]
    means = with_ties(np.array([own.costs.mean() if len(own.costs) else np.inf for own in case.entrants]))
    by_share, by_cost = stats.rankdata(missed, "dense"), stats.rankdata(means, "dense")
    return np.asarray(stats.rankdata(by_share * len(means) + by_cost), dtype=float)


def friedman(ranks: Floats) -> OverallTest | None:
    """From ranks by case and algorithm. It takes two of each."""
    from scipy import stats

    if min(ranks.shape) < 2:
        return None
    if ranks.shape[1] == 2:
        ahead, behind = int((ranks[:, 1] < ranks[:, 0]).sum()), int((ranks[:, 1] > ranks[:, 0]).sum())
        p_value = stats.binomtest(ahead, ahead + behind).pvalue if ahead + behind else 1.0
        return OverallTest("sign", ahead, float(p_value))
    if ranks.min() == ranks.max():  # scipy would divide by zero
        return OverallTest("Friedman", 0.0, 1.0)
    result = stats.friedmanchisquare(*ranks.T)
    return OverallTest("Friedman", float(result.statistic), float(result.pvalue))
