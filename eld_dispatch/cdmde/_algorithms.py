"""Every algorithm by name, and one way to run any of them for a number of evaluations.

This imports the rivals, so nothing on the way of a solve may import it. Nor should a file with kernels, or each edit
here would compile them all again.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._budget import Budgeted, advance_variant, new_tally, tallied_run
from ._engine import Advance, Run, run
from ._operators import Floats
from ._random import Stream
from ._restarts import evolve_variant
from ._rivals import kinds
from ._rivals.generations import advance_rival, evolve_rival, new_rival
from ._rivals.shared import Ints
from ._settings import MIN_POPULATION, PAPER_POPULATION, Settings, variant_settings
from ._tuning import Tuning, engine_fields

_L_SHADE_MEMBERS_PER_COORDINATE = 18
_FROM_MEMORY = "reconstructed from memory"


@dataclass(frozen=True)
class Algorithm:
    name: str
    description: str
    rival: int | None = None  # its number in `kinds`; None for a setting of CDMDE's own loop
    reconstruction: str = ""  # what must be said beside its results, if it is not known to be its authors' algorithm
    is_ours: bool = False  # this project's own variant, which no paper describes

    @property
    def remark(self) -> str:
        return "ours" if self.is_ours else self.reconstruction

    @property
    def label(self) -> str:
        """The name to show with a result."""
        return f"{self.name} ({self.remark})" if self.remark else self.name

    def population(self, dimension: int) -> int:
        """The default. L-SHADE's is its first, and falls to 4."""
        return _L_SHADE_MEMBERS_PER_COORDINATE * dimension if self.rival == kinds.L_SHADE else PAPER_POPULATION


ALGORITHMS = {
    algorithm.name: algorithm
    for algorithm in (
        Algorithm("CDMDE", "Dual mutation, a Cauchy factor on the best, and centre crossover"),
        Algorithm("DE", "Basic differential evolution: rand/1, binomial crossover, F 0.5, CR 0.9"),
        Algorithm("SPS_DE", "DE whose stagnant members breed from successes", kinds.SPS_DE, "settings reconstructed"),
        Algorithm("HSDE", "DE with two mutations and self-adapting F and CR", kinds.HSDE, "reconstructed"),
        Algorithm("L-SHADE", "DE with a history of successful F and CR, and a shrinking population", kinds.L_SHADE),
        Algorithm("SPSO", "Particle swarm with falling inertia", kinds.SPSO, _FROM_MEMORY),
        Algorithm("PSO_TVAC", "Swarm with time-varying acceleration and constriction", kinds.PSO_TVAC, _FROM_MEMORY),
        Algorithm("PSO_Crazy", "Swarm whose early velocities are sometimes redrawn", kinds.PSO_CRAZY, _FROM_MEMORY),
        Algorithm("NewPSO", "Swarm whose particles also flee their own worst position", kinds.NEW_PSO, _FROM_MEMORY),
        Algorithm("NCDMDE", "CDMDE without the Cauchy factor"),
        Algorithm("RDMDE", "CDMDE with a uniform factor in place of the Cauchy one"),
        Algorithm("NSPDMDE", "CDMDE without the random reset"),
        Algorithm("NCBEST", "CDMDE whose worst member takes nothing from the best"),
        Algorithm("NMCDE", "CDMDE without the centre crossover"),
        Algorithm("rand/1", "CDMDE with rand/1 as its mutation"),
        Algorithm("best/1", "CDMDE with best/1 as its mutation"),
        Algorithm("current-to-best/1", "CDMDE with current-to-best/1 as its mutation"),
        Algorithm("current-to-rand/1", "CDMDE with current-to-rand/1 as its mutation"),
        Algorithm("CDMDE-centred", "CDMDE with a pull from the centre, small steps and restarts", is_ours=True),
    )
}


def even_checkpoints(evaluations: int, most: int) -> Ints:
    """Up to `most` evenly spaced counts of evaluations, which end at `evaluations`."""
    count = min(most, evaluations)
    return np.arange(1, count + 1, dtype=np.int64) * evaluations // count


def generation_ends(population: int, generations: int) -> Ints:
    """The evaluations that a fixed population has made at its start, and after each generation."""
    return population * np.arange(1, generations + 2, dtype=np.int64)


def run_algorithm(
    name: str,
    objective: Any,
    bounds: tuple[Floats, Floats],
    checkpoints: ArrayLike,
    stream: Stream,
    *,
    population: int | None = None,
    tuning: Tuning | None = None,
    keep_going: Callable[[int], bool] = lambda _: True,
) -> Run:
    """One run of any of ALGORITHMS, for exactly `checkpoints[-1]` evaluations.

    The last generation is cut short where the budget ends. Whatever changes during a run (CDMDE's blend, a swarm's
    inertia, L-SHADE's population) is spread over that budget.

    Args:
        objective: a named tuple registered with `compiled_objective`, which needs no kernel of its own and runs
            without the GIL; or a Python callable `(points, fitness, stream)`, which fills in `fitness`. It is given
            points within the bounds only, and may repair them in place.
        checkpoints: rising counts of evaluations, as from `even_checkpoints`. They do not affect the search.
        stream: from `new_stream(seed, ...)`. The run uses it up, and depends on no other source of chance.
        population: at least MIN_POPULATION; by default the algorithm's own. A run holds up to 6 arrays of this
            many points.
        tuning: settings in place of the algorithm's own, of those that `setting_names` gives it.
        keep_going: asked about every 20 ms, with the generations run since. False ends the run early.

    Returns:
        The best point evaluated, as the objective left it; its fitness; the evaluations made; and as `history` the
        best fitness up to each checkpoint.
    """
    algorithm, dimension = ALGORITHMS[name], len(bounds[0])
    counts = np.array(checkpoints, dtype=np.int64)
    if not len(counts) or (np.diff(counts, prepend=0) <= 0).any():
        raise ValueError("checkpoints must be rising counts of evaluations")
    evaluations = int(counts[-1])
    size = max(min(population or algorithm.population(dimension), evaluations), MIN_POPULATION)
    tuned = engine_fields(tuning or {})
    advance: Advance
    if algorithm.rival is None:
        settings = _settings_within(name, size, evaluations)._replace(**tuned)
        advance = evolve_variant if callable(objective) else advance_variant
    else:
        rival = new_rival(algorithm.rival, size, dimension, evaluations)
        rival = rival._replace(ring=rival.ring._replace(**tuned))  # only SPS_DE has any
        settings = Settings(size, generations=len(rival.sizes) - 1, inherited=0)
        advance = partial(evolve_rival if callable(objective) else advance_rival, rival)
    tally = new_tally(counts, dimension)
    run(advance, Budgeted(objective, tally), bounds, settings, stream, keep_going)
    return tallied_run(tally)


def _settings_within(variant: str, population: int, evaluations: int) -> Settings:
    settings = variant_settings(variant, population, 0, inherited=1)  # the z for dispatch
    per_generation = population + 1 if settings.inherited > 0 else population  # the worst is evaluated again
    return settings._replace(generations=math.ceil((evaluations - population) / per_generation))
