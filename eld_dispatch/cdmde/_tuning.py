"""The settings of an algorithm that a user may change, by their names in the literature."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ._rivals import kinds
from ._settings import MIN_POPULATION

Tuning = Mapping[str, float]  # by a name in SETTINGS


class Setting(NamedTuple):
    least: float
    most: float
    is_whole: bool = False
    field: str = ""  # of the engine's `Settings`, and of SPS_DE's ring


SETTINGS = {
    "F": Setting(0, 2, field="scale"),
    "CR": Setting(0, 1, field="crossover_rate"),
    "Pr": Setting(0, 1, field="mutation_probability"),
    "population": Setting(MIN_POPULATION, 100_000, is_whole=True),
}


def setting_names(rival: int | None) -> tuple[str, ...]:
    """HSDE and L-SHADE are defined by how they adapt F and CR, and a swarm has neither."""
    if rival is None:
        return tuple(SETTINGS)
    return ("F", "CR", "population") if rival == kinds.SPS_DE else ("population",)


def engine_fields(tuning: Tuning) -> dict[str, Any]:
    return {SETTINGS[name].field: float(value) for name, value in tuning.items() if SETTINGS[name].field}
