"""Matching a table by period to the demand's periods, by their labels."""

import numpy as np

from .errors import CaseError
from .parts import Ints
from .text import listed


def rows_for(wanted: tuple[str, ...], given: tuple[str, ...], table: str, places: tuple[str, ...] = ()) -> Ints:
    """The row of a table by period for each of the demand's periods. `places` are those of the given labels."""
    if given == wanted:
        return np.arange(len(given))
    rows: dict[str, int] = {}
    for row, period in enumerate(given):
        if rows.setdefault(period, row) != row:
            cell = f": {period!r} comes again in {places[row]}" if places else ""
            raise CaseError(f"{table} repeats a period, so it must list just the demand's{cell}")
    if missing := [period for period in wanted if period not in rows]:
        first = wanted.index(missing[0])
        row = rows[wanted[first - 1]] + 1 if first else 0  # where it should stand
        is_misspelt = row < len(places) and given[row] not in wanted
        cell = f"; {given[row]!r} in {places[row]} is no period of the demand" if is_misspelt else ""
        raise CaseError(f"{table} has no row for period {listed(missing)}{cell}")
    return np.array([rows[period] for period in wanted], np.int64)
