"""What a schedule hands on to the one that follows it."""

from dataclasses import dataclass
from typing import NamedTuple

END_STATE_FILE = "end_state.json"  # in a simulation's folder
RUN_FILE = "run.json"  # which that folder has from its start

# The report's sheet has a row for each unit, store and arrival of water.
END_STATE_SHEET = "End state"
END_STATE_HEADERS = (
    "Unit",
    "State",
    "For (h)",
    "Output (MW)",
    "Energy (MWh)",
    "Arrives from (h)",
    "Arrives until (h)",
)
IS_ON, IS_OFF, IS_STORE, IS_WATER = "on", "off", "store", "water under way"


class UnitState(NamedTuple):
    on: bool
    hours: float  # for which it has been on, or off
    output_mw: float


class Arrival(NamedTuple):
    """Water that has been released upstream. It reaches the store evenly between these hours after the end."""

    store: str
    from_h: float
    to_h: float
    mwh: float


@dataclass(frozen=True)
class EndState:
    period: str  # the last one's label
    units: dict[str, UnitState]
    stored_mwh: dict[str, float]
    under_way: tuple[Arrival, ...] = ()
    is_counted_back: bool = False  # from the periods of a result that does not state it
