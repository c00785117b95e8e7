"""A MATPOWER case in version 2 of its format, and the names of its columns, which count from 0 here."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .parts import Bools, Floats

BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, VA, BASE_KV, ZONE, VMAX, VMIN = range(13)
GEN_BUS, PG, QG, QMAX, QMIN, VG, MBASE, GEN_STATUS, PMAX, PMIN = range(10)
F_BUS, T_BUS, BR_R, BR_X, BR_B, RATE_A, RATE_B, RATE_C, TAP, SHIFT, BR_STATUS, ANGMIN, ANGMAX = range(13)
MODEL, STARTUP, SHUTDOWN, NCOST, COST = range(5)
DC_STATUS, DC_PF, DC_PT, DC_QF, DC_QT, DC_VF, DC_VT, DC_PMIN, DC_PMAX = range(2, 11)
DC_QMINF, DC_QMAXF, DC_QMINT, DC_QMAXT, DC_LOSS0, DC_LOSS1 = range(11, 17)

PQ, PV, REF, ISOLATED = 1, 2, 3, 4  # the types of bus
PW_LINEAR, POLYNOMIAL = 1, 2  # the models of cost
NO_ANGLE_LIMIT_DEGREES = 360
INPUT_COLUMNS = {"bus": 13, "gen": 21, "branch": 13, "dcline": 17}  # any further ones hold results

# A matrix (always with two axes), text, a cell array as a list of rows, or a struct.
Value = np.ndarray | str | list[list[Any]] | dict[str, Any]


@dataclass(frozen=True, eq=False)
class MatpowerCase:
    base_mva: float
    bus: Floats
    gen: Floats
    branch: Floats
    gencost: Floats  # no rows if the case has none, as for the next
    dcline: Floats
    other_fields: dict[str, Value]  # kept for writing back

    def names(self, field: str, count: int) -> list[str]:
        """The text in a cell array such as bus_name; empty unless it holds `count` names."""
        value = self.other_fields.get(field)
        cells = [cell for row in value for cell in row] if isinstance(value, list) else []
        if len(cells) != count:
            return [""] * count
        return [cell if isinstance(cell, str) else "" for cell in cells]

    def bus_rows(self, numbers: Floats) -> np.ndarray:
        """The rows of the buses with these numbers."""
        order = np.argsort(self.bus[:, BUS_I])
        return order[np.searchsorted(self.bus[order, BUS_I], numbers)]


def tap_ratio(branch: Floats) -> Floats:
    """A TAP of 0 marks a line."""
    return np.where(branch[:, TAP] == 0, 1.0, branch[:, TAP])


def is_dispatchable_load(gen: Floats) -> Bools:
    return (gen[:, PMIN] < 0) & (gen[:, PMAX] == 0)


def reactive_share(gen: Floats) -> Floats:
    """The Mvar per MW of each dispatchable load, whose limits set its power factor. NaN for a generator."""
    is_load = is_dispatchable_load(gen)
    limit_mvar = np.where(gen[:, QMIN] == 0, gen[:, QMAX], gen[:, QMIN])
    has_one_limit = ((gen[:, QMIN] == 0) | (gen[:, QMAX] == 0)) & np.isfinite(limit_mvar)
    return np.divide(limit_mvar, gen[:, PMIN], out=np.full(len(gen), np.nan), where=is_load & has_one_limit)
