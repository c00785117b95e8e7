"""The engine's switches. Basic DE, the paper's ablations and its operator study are all settings of one loop."""

from typing import Any, NamedTuple

DUAL, RAND_1, BEST_1, CURRENT_TO_BEST_1, CURRENT_TO_RAND_1 = range(5)
CAUCHY_FACTOR, NO_FACTOR, UNIFORM_FACTOR = range(3)

ADAPTIVE = -1.0  # in place of a fixed F or CR: each member draws its own
PAPER_POPULATION = 100
MIN_POPULATION = 6  # a member and five distinct donors
LOW_CROSSOVER_RATE = 0.3


class Settings(NamedTuple):
    population: int
    generations: int
    inherited: int  # z: coordinates that the worst member takes from the best
    mutation: int = DUAL
    best_factor: int = CAUCHY_FACTOR  # c
    mutation_probability: float = 0.99  # Pr; otherwise the mutant is a point on the box's diagonal
    centre_crossover: bool = True
    scale: float = ADAPTIVE  # F
    crossover_rate: float = ADAPTIVE  # CR
    pull_from_centre: bool = False  # towards centre + c·(best − centre), where the paper has c·best
    low_crossover_rate: bool = False  # CR is uniform up to LOW_CROSSOVER_RATE, where the paper's is about 0.8
    restarts: bool = False  # of a population that has collapsed; only `evolve_variant` makes them


VARIANTS: dict[str, dict[str, Any]] = {
    "CDMDE": {},
    "DE": {
        "mutation": RAND_1,
        "mutation_probability": 1.0,
        "centre_crossover": False,
        "scale": 0.5,
        "crossover_rate": 0.9,
        "inherited": 0,
    },
    "NCDMDE": {"best_factor": NO_FACTOR},
    "RDMDE": {"best_factor": UNIFORM_FACTOR},
    "NSPDMDE": {"mutation_probability": 1.0},
    "NCBEST": {"inherited": 0},
    "NMCDE": {"centre_crossover": False},
    "rand/1": {"mutation": RAND_1},
    "best/1": {"mutation": BEST_1},
    "current-to-best/1": {"mutation": CURRENT_TO_BEST_1},
    "current-to-rand/1": {"mutation": CURRENT_TO_RAND_1},
    "CDMDE-centred": {
        "pull_from_centre": True,
        "centre_crossover": False,
        "low_crossover_rate": True,
        "restarts": True,
    },
}


def variant_settings(variant: str, population: int, generations: int, inherited: int) -> Settings:
    return Settings(population, generations, inherited)._replace(**VARIANTS[variant])
