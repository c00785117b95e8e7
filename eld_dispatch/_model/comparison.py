"""The outcome of a comparison of optimisers. The public `Comparison` wraps it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .parts import Floats, Ints
from .ranking import Ranking
from .solution import Solution, cost_statistics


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

    @property
    def label(self) -> str:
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
