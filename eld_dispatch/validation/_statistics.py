"""The paper's statistics, and our rule for agreeing with it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..cdmde._operators import Floats

RULE = (
    "Means are compared as distances from the function's minimum. Two agree when they are within a factor of 10, "
    "or when the larger has at least 90% of the smaller's orders of magnitude below 1. A mean of exactly 0 agrees "
    "with anything up to 1e-14. Otherwise ours is better or worse."
)


def agreement(ours: float, published: float, minimum: float = 0.0) -> str:
    """Apply RULE: "agrees", "better" or "worse"."""
    own, theirs = max(ours - minimum, 0.0), max(published - minimum, 0.0)
    smaller, larger = sorted((own, theirs))
    if larger <= (max(10 * smaller, smaller**0.9) if smaller > 0 else 1e-14):
        return "agrees"
    return "better" if own < theirs else "worse"


def within_factor_10(ours: float, published: float) -> bool:
    return ours == published or (published != 0 and 0.1 <= ours / published <= 10)


def deviation(values: Floats) -> float:
    """The sample standard deviation, scaled first: the square of 1e-270 would underflow to 0."""
    scale = float(np.abs(values).max())
    return scale * float(np.std(values / scale, ddof=1)) if scale > 0 and len(values) > 1 else 0.0


def p_value(one: Floats, other: Floats) -> float:
    """Of the two-sided t-test with pooled variance."""
    from scipy.stats import t

    if min(len(one), len(other)) < 2:
        return 1.0
    scale = float(max(np.abs(one).max(), np.abs(other).max())) or 1.0
    one, other, freedom = one / scale, other / scale, len(one) + len(other) - 2
    pooled = math.hypot(*(deviation(sample) * math.sqrt((len(sample) - 1) / freedom) for sample in (one, other)))
    difference = abs(float(one.mean() - other.mean()))
    if pooled == 0:
        return float(difference == 0)
    return float(2 * t.sf(difference / pooled / math.sqrt(1 / len(one) + 1 / len(other)), freedom))


def win_rate(one: Floats, other: Floats) -> float:
    """The share of all pairs of runs in which the first is lower; a tie is half."""
    return float(np.mean((one[:, None] < other) + 0.5 * (one[:, None] == other)))


def versus(rival: Floats, cdmde: Floats) -> str:
    """The paper's sign: + where the rival is better than CDMDE, - where it is worse, = where no difference shows."""
    rate = win_rate(rival, cdmde)
    return "=" if p_value(rival, cdmde) >= 0.05 or rate == 0.5 else "+" if rate > 0.5 else "-"


def improvement_ratio(variant_mean: float, cdmde_mean: float) -> float:
    return min(variant_mean / (cdmde_mean + 1e-300), 1e300)


def best_counts(figures: Mapping[str, Sequence[float]]) -> dict[str, int]:
    """NOBM from means, or NOBSTD from deviations: on how many functions each algorithm is no worse than any other."""
    table = np.array(list(figures.values()))
    return dict(zip(figures, (table <= table.min(axis=0)).sum(axis=1).tolist(), strict=True))


def average_ranks(means: Mapping[str, Sequence[float]]) -> dict[str, float]:
    """Rank 1 is the lowest mean on a function; ties share their ranks."""
    from scipy.stats import rankdata

    return dict(zip(means, rankdata(list(means.values()), axis=0).mean(axis=1).tolist(), strict=True))
