"""The outcome of a comparison of optimisers, with the rank tests on it. The public `Comparison` wraps it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from math import comb
from typing import Literal

import numpy as np

from .parts import Floats, Ints
from .solution import Solution, cost_statistics

SIGNIFICANCE = 0.05
_SAME_COST = 1e-7  # as a share; without it, runs that all reach the optimum would be ranked by their rounding errors

Outcome = Literal["better", "worse", "level", "too few runs"]


@dataclass(frozen=True)
class Standing:
    mean_rank: float | None = None  # of its runs among the runs of all; 1 is the cheapest
    p_value: float | None = None  # against the first sample
    versus_first: Outcome | None = None


@dataclass(frozen=True)
class Ranking:
    standings: tuple[Standing, ...]
    p_value: float | None = None  # of the Kruskal-Wallis test, that all samples are alike


def runs_needed(samples: int) -> int:
    """With fewer, not even a sample that beats the first in every run would be significant."""
    return next(runs for runs in count(2) if _least_p_value(runs) * (samples - 1) < SIGNIFICANCE)


def _least_p_value(runs: int) -> float:
    """The chance that, of two like samples, all of one lie on one side of all of the other."""
    return 2 / comb(2 * runs, runs)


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
    p_values = np.nan_to_num([test.pvalue for test in tests], nan=1.0)
    # With ties the test is approximate, and on a few runs it can claim more than is possible.
    p_values = _holm(np.maximum(p_values, _least_p_value(len(first)))).tolist()
    undecided: Outcome = "too few runs" if len(first) < runs_needed(len(samples)) else "level"
    standings = [Standing(mean_ranks[0])]
    for mean_rank, test, p_value in zip(mean_ranks[1:], tests, p_values, strict=True):
        outcome: Outcome = "better" if test.statistic < len(first) ** 2 / 2 else "worse"
        standings.append(Standing(mean_rank, p_value, outcome if p_value < SIGNIFICANCE else undecided))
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


@dataclass(frozen=True)
class AuditedRun:
    """One run, as the audit judges the best point that it evaluated."""

    cost: float | None  # None unless that point is feasible
    violation_mw: float | None  # None if the run failed
    evaluations: int
    seconds: float
    history: Floats  # the least cost at each checkpoint; infinite until there is a feasible point
    output_mw: Floats | None = None
    error: str | None = None


@dataclass(frozen=True)
class Entrant:
    name: str
    reconstruction: str  # what must be said of it, if it is not known to be its authors' algorithm
    trials: tuple[AuditedRun, ...]
    repair: str = "plain"
    is_ours: bool = False  # this project's own variant, which no paper describes

    @property
    def label(self) -> str:
        if self.is_ours:
            return f"{self.name} (ours)"
        return f"{self.name} (reconstructed)" if self.reconstruction else self.name

    @property
    def costs(self) -> Floats:
        """Of the runs that ended feasible."""
        return np.array([trial.cost for trial in self.trials if trial.cost is not None])

    @property
    def scores(self) -> Floats:
        """Of all runs: one that is not feasible is worse than any that is."""
        return np.array([np.inf if trial.cost is None else trial.cost for trial in self.trials])

    @property
    def best_mw(self) -> Floats | None:
        """The best feasible run's outputs, by period and unit."""
        return self.trials[self.scores.argmin()].output_mw if len(self.costs) else None

    def statistics(self) -> dict[str, float | None]:
        return cost_statistics(self.costs)

    def quartiles(self) -> list[float] | None:
        """The five numbers of a box plot, from the best to the worst."""
        return np.quantile(self.costs, [0, 0.25, 0.5, 0.75, 1]).tolist() if len(self.costs) else None


@dataclass(frozen=True)
class ComparisonOutcome:
    solution: Solution  # the cheapest dispatch known, and the lower bound
    entrants: tuple[Entrant, ...]
    ranking: Ranking
    checkpoints: Ints  # counts of evaluations; the last is the budget
    runs: int
    seed: int
    notes: tuple[str, ...]
    seconds: float

    @property
    def evaluations(self) -> int:
        return int(self.checkpoints[-1])

    @property
    def has_feasible_run(self) -> bool:
        return any(len(entrant.costs) for entrant in self.entrants)

    @property
    def measured_from(self) -> Literal["optimum", "bound"] | None:
        if self.solution.status == "optimal":
            return "optimum"
        return None if self.solution.lower_bound is None else "bound"

    @property
    def reference(self) -> float | None:
        return self.solution.cost if self.measured_from == "optimum" else self.solution.lower_bound

    def distance(self, cost: float | None) -> float | None:
        return None if cost is None or self.reference is None else max(cost - self.reference, 0.0)

    def gap(self, cost: float | None) -> float | None:
        """The distance as a share of the cost."""
        distance = self.distance(cost)
        return None if distance is None or not cost else distance / abs(cost)

    def median_history(self, entrant: Entrant) -> Floats:
        """NaN until more than half of the runs are feasible."""
        if not entrant.trials:
            return np.full(len(self.checkpoints), np.nan)
        median = np.median([trial.history for trial in entrant.trials], axis=0)
        return np.where(np.isfinite(median), median, np.nan)
