"""The state in which a solution leaves the plant, for `--initial`: as JSON, and as a sheet of the report."""

from typing import Any

from .._components import Storage, Switching, commits
from .._components.carrying import state_after
from .._model import NO_ROWS, Section, Solution
from .._model.end_state import END_STATE_HEADERS, END_STATE_SHEET, IS_OFF, IS_ON, IS_STORE, IS_WATER
from .._model.schema import LONG_AGO_H
from .._model.sections import Format
from .wording import ENERGY, POWER, TEXT

_HOURS = Format(",.6g")
_FORMATS = (TEXT, TEXT, _HOURS, POWER, ENERGY, _HOURS, _HOURS)


def end_state(solution: Solution) -> dict[str, Any]:
    """The solution must have a schedule."""
    state = state_after(solution.system, solution.schedule)
    return {
        "period": state.period,
        "units": {name: own._asdict() for name, own in state.units.items()},
        "stored_mwh": state.stored_mwh,
        "under_way": [arrival._asdict() for arrival in state.under_way],
    }


def end_state_sections(solution: Solution) -> list[Section]:
    """None for a single period whose outputs say it all."""
    system = solution.system
    has_memory = commits(system) or Switching.of(system).has_data or len(Storage.of(system).unit) > 0
    if system.shape[0] == 1 and not has_memory:
        return []
    state = state_after(system, solution.schedule)
    rows: list[tuple[Any, ...]] = []
    for name, own in state.units.items():
        rows.append((name, IS_ON if own.on else IS_OFF, own.hours, own.output_mw, None, None, None))
    for name, level_mwh in state.stored_mwh.items():
        rows.append((name, IS_STORE, None, None, level_mwh, None, None))
    for arrival in state.under_way:
        rows.append((arrival.store, IS_WATER, None, None, arrival.mwh, arrival.from_h, arrival.to_h))
    columns = {header: [row[index] for row in rows] for index, header in enumerate(END_STATE_HEADERS)}
    styles = {header: (header, style) for header, style in zip(END_STATE_HEADERS, _FORMATS, strict=True)}
    remark = f"What --initial reads. {LONG_AGO_H:,.0f} h stands for as long as anything is known."
    return [Section(END_STATE_SHEET, columns, remark, notable=NO_ROWS, styles=styles, is_whole=True)]
