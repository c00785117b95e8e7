"""CDMDE, or one of its rivals, for any Python callable."""

import math
import operator
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ._engine import run
from ._operators import Floats
from ._random import Stream, new_stream
from ._restarts import evolve_variant
from ._settings import MIN_POPULATION, PAPER_POPULATION, VARIANTS, variant_settings

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


def minimize(
    fun: Callable[..., float],
    bounds: Any,
    args: tuple[Any, ...] = (),
    *,
    seed: int = 0,
    population: int | None = None,
    generations: int = 1500,
    inherited: int | None = None,
    variant: str = "CDMDE",
    time_limit: float | None = None,
) -> "OptimizeResult":
    """Minimise `fun(x, *args)` in a box. A value of NaN counts as infinity.

    Args:
        bounds: a finite `(low, high)` pair per coordinate, or a `scipy.optimize.Bounds`.
        population: by default 100. L-SHADE's shrinks from this, or by default from 18 per coordinate. It makes as
            many evaluations as the other rivals, and its `nit` and `history` count in their generations.
        inherited: the paper's z, the coordinates that the worst member takes from the best in each
            generation. By default half of them, and at most 10.
        variant: "CDMDE", "DE", an ablation ("NCDMDE", "RDMDE", "NSPDMDE", "NCBEST", "NMCDE"), a mutation
            in place of the dual strategy ("rand/1", "best/1", "current-to-best/1", "current-to-rand/1"),
            "CDMDE-centred" (our own variant, not the paper's),
            or a rival: "L-SHADE", "SPS_DE" (its settings reconstructed), "HSDE" (reconstructed), or a swarm
            reconstructed from memory ("SPSO", "PSO_TVAC", "PSO_Crazy", "NewPSO").
        time_limit: seconds after which no further generation starts.

    Returns:
        `x`, `fun`, `nfev`, `nit`, `success`, `message`, and `history`, the best value by generation.
        `success` says that all generations ran and the value is finite, not that it is the minimum.
    """
    from scipy.optimize import OptimizeResult

    lower, upper = _box(bounds)
    if inherited is None:
        inherited = min(10, max(1, len(lower) // 2))
    size = PAPER_POPULATION if population is None else _at_least("population", population, MIN_POPULATION)
    generations = _at_least("generations", generations, 1)
    inherited = _at_least("inherited", inherited, 0)

    def objective(points: Floats, fitness: Floats, _: Stream) -> None:
        for row, point in enumerate(points.copy()):  # a copy, as `fun` may change or keep its argument
            value = float(np.asarray(fun(point, *args)).item())
            fitness[row] = math.inf if math.isnan(value) else value

    deadline = math.inf if time_limit is None else time.perf_counter() + time_limit

    def in_time(_: int) -> bool:
        return time.perf_counter() < deadline

    stream = new_stream(_at_least("seed", seed, 0))
    if variant in VARIANTS:
        settings = variant_settings(variant, size, generations, inherited)
        found = run(evolve_variant, objective, (lower, upper), settings, stream, in_time)
        finished = found.generations == generations
    else:
        from ._algorithms import ALGORITHMS, generation_ends, run_algorithm  # only a rival loads the rivals

        if variant not in ALGORITHMS:
            raise ValueError(f"unknown variant {variant!r}; choose from {', '.join(ALGORITHMS)}")
        ends = generation_ends(size, generations)
        first_size = None if population is None else size
        found = run_algorithm(
            variant, objective, (lower, upper), ends, stream, population=first_size, keep_going=in_time
        )
        finished = found.evaluations == int(ends[-1])
    finite = math.isfinite(found.fitness)
    message = "Ran all generations." if finished else "Stopped at the time limit."
    return OptimizeResult(
        x=found.x,
        fun=found.fitness,
        nfev=found.evaluations,
        nit=found.generations,
        success=finished and finite,
        message=message if finite else "The best value found is not finite.",
        history=found.history,
    )


def _at_least(name: str, value: int, least: int) -> int:
    if operator.index(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def _box(bounds: Any) -> tuple[Floats, Floats]:
    pairs = np.column_stack([bounds.lb, bounds.ub]) if hasattr(bounds, "lb") else bounds
    box = np.array(pairs, dtype=float)
    if box.ndim != 2 or box.shape[1] != 2 or not len(box):
        raise ValueError("bounds must hold a (low, high) pair for each coordinate")
    if not np.isfinite(box).all() or (box[:, 0] > box[:, 1]).any():
        raise ValueError("bounds must be finite, with low at most high")
    return box[:, 0], box[:, 1]
