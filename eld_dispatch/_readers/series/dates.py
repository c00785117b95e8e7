"""The calendar day of each period."""

from ..._model import System
from ..tables.timestamps import HOUR, read_stamps, spelled


def start_dates(system: System) -> tuple[str, ...]:
    """Such as 2026-04-14: the day on which each period starts, by the local clock. Empty if periods have no dates."""
    demand = system.demand
    stamps = read_stamps(demand.moments or demand.periods)
    if not (stamps and stamps[0].is_dated):
        return ()
    lag = round(system.period_hours * HOUR) if demand.marks == "end" else 0
    return tuple(spelled(stamp.wall - lag).partition(" ")[0] for stamp in stamps)
