"""A committable generator's start-up data. PyPSA counts its times in snapshots, and its limits in shares of p_nom."""

from math import nan

from ...._model.schema import LONG_AGO_H
from ...cells import Findings
from .files import Sheet

# Each column of the units table, and the attribute whose cell an error points to.
SOURCES = {
    "startup_cost": "start_up_cost",
    "shutdown_cost": "shut_down_cost",
    "min_up_h": "min_up_time",
    "min_down_h": "min_down_time",
    "initial_h": "up_time_before",
    "startup_limit": "ramp_limit_start_up",
    "shutdown_limit": "ramp_limit_shut_down",
    "must_run": "committable",
}


def commitment_cells(static: Sheet, row: int, rating_mw: float, hours: float, doubts: Findings) -> dict[str, float]:
    """NaN for a value that is not given. `rating_mw` is negative for a consumer, and `hours` are a snapshot's."""
    name = static.names[row]
    up_before, down_before = static.value(row, "up_time_before", 1.0), static.value(row, "down_time_before", 0.0)
    min_down = static.value(row, "min_down_time", 0.0)
    if up_before > 0 and 0 < down_before < min_down:
        doubts.problems.append(
            f"{static.place(row, 'down_time_before')}: {name!r} was both up and down before the first snapshot. "
            "Make this cell or its up_time_before 0."
        )
    hours_off = down_before * hours if down_before > 0 else LONG_AGO_H
    cells = {
        "startup_cost": static.value(row, "start_up_cost", 0.0),
        "shutdown_cost": static.value(row, "shut_down_cost", 0.0),
        "min_up_h": static.value(row, "min_up_time", 0.0) * hours,
        "min_down_h": min_down * hours,
        "initial_h": up_before * hours if up_before > 0 else -hours_off,
    }
    for limit in ("startup_limit", "shutdown_limit"):
        share = static.value(row, SOURCES[limit], nan)
        if rating_mw > 0:
            cells[limit] = share * rating_mw
        elif rating_mw < 0 and share < 1:
            doubts.problems.append(
                f"{static.place(row, SOURCES[limit])}: {name!r} is a consumer, whose starts and stops cannot be "
                "limited. Empty this cell."
            )
    return cells
