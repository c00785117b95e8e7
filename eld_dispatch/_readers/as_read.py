"""A case as its input leaves it: the system, and what the reader could not settle without more being said."""

from dataclasses import dataclass, field, replace

from .._components import Storage
from .._model import CaseError, Kind
from .._model.system import HOW_TO_GIVE_DEMAND, System
from .reading_file import ReadingFile


@dataclass(frozen=True)
class NetworkStores:
    """A network's storage. Its levels count over a schedule, and not in one period, as in an optimal power flow."""

    storage: Storage
    notes: tuple[str, ...]
    problems: tuple[str, ...]


@dataclass(frozen=True)
class CaseAsRead:
    system: System
    hours_are_set: bool = False  # by a setting, which timestamps do not override
    hourly_ramps: tuple[str, ...] = field(default=(), compare=False)  # ramp columns that follow the period's length
    demand_doubt: str = field(default="", compare=False)  # why no demand was taken, though the input may hold one
    commit_doubts: tuple[str, ...] = field(default=(), compare=False)  # problems of data that only commitment uses
    network_stores: NetworkStores | None = field(default=None, compare=False)
    reading_file: ReadingFile | None = field(default=None, compare=False)  # this and the next hold for added tables too
    is_strict: bool = field(default=False, compare=False)

    def having(self, system: System) -> "CaseAsRead":
        return replace(self, system=system)

    def noting(self, *notes: str) -> "CaseAsRead":
        return self.having(self.system.noting(*notes))

    def require_demand(self) -> None:
        if self.system.given_demand is None and self.demand_doubt:
            raise CaseError(f"{self.system.label}: {self.demand_doubt}. {HOW_TO_GIVE_DEMAND}")

    def with_network_stores(self) -> "CaseAsRead":
        """Once the demand is known."""
        if (stores := self.network_stores) is None:
            return self
        system = replace(self.system, notes=tuple(note for note in self.system.notes if note not in stores.notes))
        is_schedule = len(system.demand.periods) > 1
        if is_schedule and stores.problems:
            raise CaseError(*stores.problems)
        system = system.marking(stores.storage.unit, Kind.STORE if is_schedule else Kind.GENERATOR)
        if is_schedule:
            return self.having(system.having(stores.storage).noting(*stores.notes))
        return self.having(system.having(Storage.without_stores()))
