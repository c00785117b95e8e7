"""The cost, emission and loss formulas. The audit applies them to arrays; the kernels compile them for scalars."""

from typing import Any

import numpy as np


def quadratic(const: Any, linear: Any, quad: Any, p: Any) -> Any:
    return const + (linear + quad * p) * p


def quadratic_slope(linear: Any, quad: Any, p: Any) -> Any:
    return linear + 2 * quad * p


def ripple(amp: Any, freq: Any, origin: Any, p: Any) -> Any:
    """The valve-point term. `origin` is the pmin of the unit, or of the fuel range."""
    return np.abs(amp * np.sin(freq * (origin - p)))


def ripple_slope(amp: Any, freq: Any, origin: Any, p: Any, towards: Any) -> Any:
    """The slope at `p` of the arch that holds `towards`, which picks the side at a valve point."""
    return np.sign(np.sin(freq * (towards - origin))) * np.abs(amp) * freq * np.cos(freq * (p - origin))


def exponential(amp: Any, rate: Any, p: Any) -> Any:
    return amp * np.exp(rate * p)


def loss_share(p: Any, b_times_p: Any, b0: Any) -> Any:
    """One unit's term of PᵀBP + B0·P."""
    return p * (b_times_p + b0)


def delivered_share(b_times_p: Any, b0: Any) -> Any:
    """How much of a unit's next MW reaches the load, for a symmetric B: one over its penalty factor."""
    return 1 - 2 * b_times_p - b0


def spinning_reserve(upper: Any, reserve_max: Any, p: Any) -> Any:
    return np.maximum(np.minimum(upper - p, reserve_max), 0.0)
