"""A network given as the plain tables `buses` and `branches`. Buses are referred to by their position."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .parts import Bools, Floats, Frozen, Ints

BASE_MVA = 100.0  # of the reactances. It matters only beside a phase shift


@dataclass(frozen=True, eq=False)
class BusTable(Frozen):
    names: tuple[str, ...]
    area: tuple[str, ...]
    load_share: Floats

    @cached_property
    def areas(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.area))

    @cached_property
    def area_index(self) -> Ints:
        """By bus: a position in `areas`."""
        return self.positions_of(self.area)

    def positions_of(self, areas: tuple[str, ...]) -> Ints:
        position = {area: index for index, area in enumerate(self.areas)}
        return np.array([position[area] for area in areas], np.int64)

    @cached_property
    def area_share(self) -> Floats:
        """By area: the sum of its buses' load shares."""
        return np.bincount(self.area_index, self.load_share).astype(float)


@dataclass(frozen=True, eq=False)
class BranchTable(Frozen):
    names: tuple[str, ...]
    from_bus: Ints
    to_bus: Ints
    reactance: Floats  # NaN for a tie, whose flow is chosen
    limit_mw: Floats  # infinite for none, as is the next
    limit_back_mw: Floats
    emergency_mw: Floats  # NaN where none is given
    cost: Floats  # per MWh carried, either way
    efficiency: Floats  # the share of the power sent that arrives
    shift_deg: Floats

    @property
    def is_tie(self) -> Bools:
        return np.isnan(self.reactance)

    def without_limits(self) -> "BranchTable":
        """A link that loses power, or that pays for it, still runs one way only."""
        no_limit, is_one_way = np.full(len(self.names), np.inf), (self.efficiency != 1) | (self.cost < 0)
        return replace(self, limit_mw=no_limit, limit_back_mw=np.where(is_one_way, 0.0, no_limit))


@dataclass(frozen=True, eq=False)
class NetworkTables(Frozen):
    buses: BusTable
    branches: BranchTable
