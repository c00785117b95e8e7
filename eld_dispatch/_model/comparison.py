"""The outcome of a comparison of optimisers, with the rank tests on it. The public `Comparison` wraps it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from math import comb
from typing import Any, Literal

import numpy as np

from .parts import Floats, Ints, Origin
from .solution import ROUNDING_GAP, Solution, cost_statistics

SIGNIFICANCE = 0.05
SAME_COST = 1e-7  # as a share; without it, runs that all reach the optimum would be ranked by their rounding errors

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
    return next(runs for runs in count(2) if _can_tell_apart(runs, runs, samples))


def _can_tell_apart(runs: int, other_runs: int, samples: int) -> bool:
    return _least_p_value(runs, other_runs) * (samples - 1) < SIGNIFICANCE


def _least_p_value(runs: int, other_runs: int) -> float:
    """The chance that, of two like samples, all of one lie on one side of all of the other."""
    return 2 / comb(runs + other_runs, runs)


def rank(samples: Sequence[Floats]) -> Ranking:
    """Each sample against the first, by the two-sided Wilcoxon rank-sum test with Holm's correction.

    An infinite cost ranks last.
    """
    from scipy import stats

    costs, sizes = np.concatenate(samples), [len(sample) for sample in samples]
    if not np.isfinite(costs).any():
        return Ranking(tuple(Standing() for _ in samples))
    all_ranks = stats.rankdata(with_ties(costs))
    ranks = np.split(all_ranks, np.cumsum(sizes)[:-1])
    mean_ranks = [float(own.mean()) for own in ranks]
    if len(samples) < 2 or max(sizes) < 2:
        return Ranking(tuple(map(Standing, mean_ranks)))
    first, *others = ranks
    tests = [stats.mannwhitneyu(other, first) for other in others]
    p_values = np.nan_to_num([test.pvalue for test in tests], nan=1.0)
    # With ties the test is approximate, and on a few runs it can claim more than is possible.
    p_values = _holm(np.maximum(p_values, [_least_p_value(len(first), len(other)) for other in others])).tolist()
    standings = [Standing(mean_ranks[0])]
    for mean_rank, size, test, p_value in zip(mean_ranks[1:], sizes[1:], tests, p_values, strict=True):
        outcome: Outcome = "better" if test.statistic < len(first) * size / 2 else "worse"
        if p_value >= SIGNIFICANCE:
            outcome = "level" if _can_tell_apart(len(first), size, len(samples)) else "too few runs"
        standings.append(Standing(mean_rank, p_value, outcome))
    are_all_tied = all_ranks.min() == all_ranks.max()
    return Ranking(tuple(standings), 1.0 if are_all_tied else float(stats.kruskal(*ranks).pvalue))


def with_ties(costs: Floats) -> Floats:
    """Each cost is lowered to the least of its group of nearly equal ones."""
    tied = costs.flatten()
    leader = -np.inf
    for index in np.argsort(tied):
        if np.isclose(tied[index], leader, rtol=SAME_COST, atol=0):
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
    """One run, as the audit judges the best point that it evaluated; or one made elsewhere, as the bound judges it."""

    cost: float | None  # None unless that point is feasible
    violation_mw: float | None  # None if the run failed
    evaluations: int | None  # a run made elsewhere may not say, as with the next
    seconds: float | None
    history: Floats  # the least cost at each checkpoint; infinite until there is a feasible point
    output_mw: Floats | None = None
    error: str | None = None
    claimed_cost: float | None = None  # of a run made elsewhere; where that is impossible, there is no `cost`


@dataclass(frozen=True)
class Entrant:
    name: str
    reconstruction: str  # what must be said of it, if it is not known to be its authors' algorithm
    trials: tuple[AuditedRun, ...]
    repair: str | None = "plain"  # None if it ran elsewhere
    is_ours: bool = False  # this project's own variant, which no paper describes
    settings: Mapping[str, Any] = field(default_factory=dict)  # those that the user gave
    claimed_in: str = ""  # the file of its runs, if they were made elsewhere

    @property
    def label(self) -> str:
        if self.claimed_in:
            return f"{self.name} (claimed)"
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
    def failed_runs(self) -> int:
        return len([trial for trial in self.trials if trial.error])

    @property
    def impossible_runs(self) -> int:
        """They claim a cost below the proved bound."""
        return len([trial for trial in self.trials if trial.claimed_cost is not None and trial.cost is None])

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
    runs: int  # of each algorithm that ran here; 0 if none did
    seed: int
    notes: tuple[str, ...]
    seconds: float

    @property
    def tables(self) -> list[str]:
        """The files of runs made elsewhere."""
        return [entrant.claimed_in for entrant in self.entrants if entrant.claimed_in]

    @property
    def origin(self) -> Origin | None:
        """The case's, with the tables among the files that are never written over."""
        origin = self.solution.system.origin
        if not self.tables:
            return origin
        origin = origin or Origin("given in Python", "")
        return replace(origin, paths=(*origin.paths, *self.tables))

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

    @property
    def optimal_within(self) -> float:
        """The share of its cost by which a run may exceed the optimum, and still have reached it."""
        return max(self.solution.options.gap, ROUNDING_GAP)

    def optimal_runs(self, entrant: Entrant) -> int | None:
        """None unless the optimum is proved."""
        if self.measured_from != "optimum":
            return None
        return len([cost for cost in entrant.costs if (self.distance(cost) or 0.0) <= self.optimal_within * abs(cost)])

    def median_history(self, entrant: Entrant) -> Floats:
        """NaN until more than half of the runs are feasible."""
        if not entrant.trials:
            return np.full(len(self.checkpoints), np.nan)
        median = np.median([trial.history for trial in entrant.trials], axis=0)
        return np.where(np.isfinite(median), median, np.nan)
