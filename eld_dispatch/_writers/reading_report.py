"""What `eld read` shows and saves."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._model import CaseError, Kind, Section, System, formulas
from .._model.reading import OPEN, ColumnRead
from .._model.sections import by_column
from .atomic import write_files
from .wording import currency

_HELP = (
    f"Change a meaning or a scale, and give this file as --reading. A {OPEN} is still open. Meanings include "
    "pmin, pmax, cost_const, cost_linear, cost_quad, heat_linear, fuel_price, cost_om, ramp, demand_mw or ignore. "
    "The cells are multiplied by the scale; null leaves it to the unit in the header. "
    "The file confirms every guess that stays in it."
)


def reading_sections(reading: Sequence[ColumnRead]) -> Iterator[Section]:
    for table in dict.fromkeys(column.table for column in reading):
        rows = [_row(column) for column in reading if column.table == table]
        yield Section(f"The {table} table", by_column(rows, rows[0]), is_whole=True)


def _row(column: ColumnRead) -> dict[str, str]:
    standing = "open" if column.meaning == OPEN else "certain" if column.certain else "guessed"
    return {
        "Header": column.header,
        "Sample": column.sample,
        "Meaning": column.meaning,
        "Scale": "" if column.scale is None else f"× {column.scale:g}",
        "Certainty": standing,
        "Why": column.why,
    }


def worked_cost(system: System) -> str | None:
    """The first generator that costs anything, half way up its range."""
    units, curves = system.units, system.curves
    middle_mw = (units.pmin + units.pmax) / 2
    amounts, rows = (values[0] for values in curves.cost_and_row(middle_mw[None, :]))
    goes_by_period = system.fuel_prices is not None and system.given_demand is not None
    prices = np.atleast_2d(system.fuel_price)[0] if goes_by_period else units.fuel_price
    costs = prices * amounts + units.cost_om * middle_mw
    unit = next((unit for unit in units.of_kind(Kind.GENERATOR) if costs[unit] and middle_mw[unit] > 0), None)
    if unit is None:
        return None
    row, p = rows[unit], middle_mw[unit]
    ripple = formulas.ripple(curves.valve_amp[row], curves.valve_freq[row], curves.pmin[row], p)
    terms = [
        (curves.cost_const[row], ""),
        (curves.cost_linear[row], f" × {p:g}"),
        (curves.cost_quad[row], f" × {p:g}²"),
        (ripple, " for valve points"),
    ]
    text = " + ".join(f"{value:.7g}{rest}" for value, rest in terms if value).replace("+ -", "− ") or "0"
    if prices[unit] != 1:
        text = f"({text}) × a fuel price of {prices[unit]:.7g}" + (" in the first period" if goes_by_period else "")
    if units.cost_om[unit]:
        text += f" + O&M of {units.cost_om[unit]:.7g} × {p:g}"
    money, where = currency(system), f" ({curves.fuel[row]})" if curves.fuel[row] else ""
    return (
        f"Unit {units.names[unit]} runs from {units.pmin[unit]:g} to {units.pmax[unit]:g} MW. At {p:g} MW{where} it "
        f"costs {text} = {costs[unit]:,.2f} {money} an hour, or {costs[unit] / p:,.2f} {money} for each MWh."
    )


def save_reading(path: Path, reading: Sequence[ColumnRead], options: dict[str, Any]) -> None:
    """JSON with a line for each column. A file that is there may hold the user's edits, and is left alone."""
    if path.suffix.lower() != ".json":
        raise CaseError(f"{path}: the name of a reading must end in .json")
    head = [f"  {_json(name)}: {_json(value)}," for name, value in ({"help": _HELP} | options).items()]
    entries = ",\n".join(f"    {_json(column.as_dict())}" for column in reading)
    data = "\n".join(["{", *head, '  "reading": [', entries, "  ]", "}", ""]).encode(errors="replace")
    if not _is_free(path, data):
        raise CaseError(f"{path}: it exists, and may have been edited; delete it, or give --save another name")
    write_files({path: lambda draft: draft.write_bytes(data)})


def _is_free(path: Path, data: bytes) -> bool:
    try:
        return not path.is_file() or path.read_bytes() == data
    except OSError as error:
        raise CaseError(f"{path}: could not be written: {error.strerror}") from None


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
