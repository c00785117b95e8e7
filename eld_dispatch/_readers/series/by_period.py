"""A table over time with a column for each unit → the units' availability, minimum or fuel price by period."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ..._components.events import Events
from ..._components.registry import matrix_tables
from ..._model import TOLERANCE_MW, ByPeriod, CaseError, Floats, System, Units, listed, mw, nearest
from ..._model.schema import AVAILABLE, FUEL_PRICE, MAX_UNIT_PERIODS
from ..account import Amendment, amend
from ..cells import TRUTH, Cell, Column, Findings, Table, key, label, number, numbers
from ..meaning.headers import Headed
from ..meaning.hints import IGNORE, Hints, option_for
from ..tables.blocks import Block, headed, with_periods_down
from .periods import label_places, labels_and_moments, period_labels
from .table import TimedTable, as_timed, has_numbers, read_series

_UNIT_OF_MEASURE = re.compile(r"\s*[(\[]([kMG]W|%|p\.?u\.?)[)\]]$|[ _]([kMG]W|pu|cf|pct)$|\s*(%)$", re.IGNORECASE)
_SAYS_SHARE = re.compile(r"(?<![a-z])(p\.?u|cf)(?![a-z])|pmaxpu|capacity.?factor|variability|share", re.IGNORECASE)
_SAYS_PERCENT = re.compile(r"(\bin |\bas |\()%|(?<![a-z\d])(?<!\d )(pct|percent)", re.IGNORECASE)
_SAYS_LIMIT = re.compile(r"avail|max|limit|capacity|mw|%|(?<![a-z])pu", re.IGNORECASE)
_TO_MW = {"kw": 1e-3, "mw": 1.0, "gw": 1e3}
_TO_SHARE = {"%": 0.01, "pct": 0.01, "pu": 1.0, "cf": 1.0}
_LARGE_UNIT_MW = 10.0  # limits of at most 1 for a unit this large are hardly MW


def goes_by_period(kind: str) -> bool:
    """Whether a table has a row for each period, and a column for each unit or other name."""
    return kind in matrix_tables() and matrix_tables()[kind][0] == "period"


def is_named_for_availability(name: str) -> bool:
    return "availab" in key(name) or "pmaxpu" in key(name)


def availability_table(block: Block, hints: Hints, findings: Findings) -> TimedTable:
    """Its columns are "period" and, for each unit it covers, "unit " and the unit's name."""
    where, roles = block.grid.where, [header.role for header in block.headers]
    if not block.columns:
        return TimedTable(where, {})
    if roles[0] == "unit" and len(roles) > 1 and not _is_long(block):
        block = with_periods_down(block)
    if not _is_long(block):
        block = _with_periods_first(block)
    series = read_series(block, lambda rest, _: _limit_columns(rest, _is_long(block), where), findings)
    units = [column for column in series.columns if hints.header(column.header).role != IGNORE]
    quantity = series.quantity
    if _is_long(block) and not series.named_by and series.times:  # no period comes twice
        units, quantity = _by_unit(block, series.columns[0], findings), series.columns[0].header
    columns = {f"unit {column.header}": column for column in units}
    if len(columns) < len(units):
        findings.problems.append(f"{where}: a unit has two columns")
    return series.as_table(columns, title=f"{block.title} {block.grid.name} {quantity}")


def _unit_names(block: Block) -> Column | None:
    """The column that names a unit in each row."""
    for header, column in headed(block):
        is_name = header.role == "unit" or key(header.text) in ("resource", "asset", "genuid", "duid")
        is_text = all(isinstance(cell, str) and cell.lower() not in TRUTH for cell in column.cells)
        if is_name and (is_text or key(header.text) in ("unit", "generator")):
            return column
    return None


def _is_long(block: Block) -> bool:
    has_times = any(header.role == "period" or "time" in key(header.text) for header in block.headers)
    names = _unit_names(block)
    if names is None or len(block.columns) < 3 or not has_times:
        return False
    # As we save it, with each period once: then numbers under Generator are the limits of a unit of that name.
    periods = block.columns[0].cells
    is_as_saved = block.headers[0].text == "period" and len(set(map(label, periods))) == len(periods)
    return not (
        is_as_saved and not _has_text(names) and not any(map(_SAYS_LIMIT.match, (h.text for h in block.headers)))
    )


def _with_periods_first(block: Block) -> Block:
    """Whatever its header, the first column says when. A unit may be called T or H without being a time."""
    first, *others = block.headers
    has_times = any(header.role == "period" for header in block.headers) or key(first.text) == "year"
    is_alone = first.text == "period" or not (first.text or has_times)
    if is_alone or not (has_times or first.role == IGNORE):
        first = first._replace(role="period", rank=-1 if is_alone else 1)
    return replace(block, headers=[first, *others])


def _limit_columns(rest: Headed, is_long: bool, where: str) -> list[Column]:
    columns = [column for header, column in rest if header.role != IGNORE]
    if not is_long:
        return columns
    values = [c for h, c in rest if h.role not in (IGNORE, "unit") and (has_numbers(c) or _SAYS_LIMIT.search(h.text))]
    values = values or columns[-1:]
    if len(values) != 1:
        options = [option_for(IGNORE, (c.header for c in values if c is not kept)) for kept in values]
        choices = "".join(f"\n  for {kept.header}: {option}" for kept, option in zip(values, options, strict=True))
        raise CaseError(f"{where}: one column must hold the availability{choices}")
    return values


def _by_unit(block: Block, limits: Column, findings: Findings) -> list[Column]:
    """A row for each period, with the one unit that it names."""
    names = read_series(block, lambda *_: [_unit_names(block) or limits], findings).columns[0]
    owners = period_labels(Table(block.grid.where, {"period": names}), findings)
    cells = list(zip(owners, limits.cells, strict=True))
    return [
        replace(limits, header=name, cells=[cell if owner == name else None for owner, cell in cells])
        for name in dict.fromkeys(owners)
    ]


def read_limits_mw(table: Table, system: System, noun: str, findings: Findings, is_saved: bool) -> ByPeriod:
    """The availability or the minimum. A table that `is_saved` in the case format is in MW, however small."""
    units, must_reach_pmin = system.units, noun == "availability" and not Events.of(system).zero_is_limit
    periods, upper = _blank_by_period(table, units, findings)
    columns, measures = _columns_by_unit(table, units, noun, findings)
    for unit, column in columns.items():
        upper[:, unit] = _numbers(column, noun, findings)
    unmarked = [unit for unit in columns if not measures[unit]]
    guess = "mw" if is_saved else _measure_by_size(upper, unmarked, units, f"{table.where}: the {noun}")
    shares, amendments = [], {}
    for unit, column in columns.items():
        measure = measures[unit] or guess
        amendments[column.header] = _as_measured(noun, measure, is_stated=bool(measures[unit]))
        if measure in _TO_SHARE:
            shares.append(units.names[unit])
            upper[:, unit] = _checked_shares(upper[:, unit] * _TO_SHARE[measure], column, findings) * units.pmax[unit]
        else:
            upper[:, unit] *= _TO_MW[measure]
        is_below_pmin = (upper[:, unit] > 0) & (upper[:, unit] < units.pmin[unit])
        for row in np.flatnonzero(is_below_pmin).tolist() if must_reach_pmin else ():
            findings.problems.append(
                f"{column.place(row)}: unit {units.names[unit]} is available for {mw(upper[row, unit])}, "
                f"below its pmin of {mw(units.pmin[unit])}; 0 turns it off"
            )
    amend(findings, noun, amendments)
    if shares:
        findings.notes.append(f"The {noun} is read as a share of pmax for {listed(shares)}.")
    return _by_period(table, periods, upper)


def _as_measured(noun: str, measure: str, is_stated: bool) -> Amendment:
    if measure not in _TO_SHARE:
        return Amendment(noun, _TO_MW[measure], "")
    guess = "" if is_stated else "no number is over 1, so they are taken as shares of capacity"
    return Amendment(f"{noun}_pu", _TO_SHARE[measure], guess)


def _blank_by_period(table: Table, units: Units, findings: Findings) -> tuple[tuple[str, ...], Floats]:
    """The table's periods, and NaN for each period and unit."""
    periods = period_labels(table, findings)
    if len(periods) * len(units.names) > MAX_UNIT_PERIODS:
        raise CaseError(f"{table.where}: units × periods is over the limit of {MAX_UNIT_PERIODS:,}")
    return periods, np.full((len(periods), len(units.names)), np.nan)


def _by_period(table: Table, periods: tuple[str, ...], values: Floats) -> ByPeriod:
    periods, moments = labels_and_moments(table, periods)
    return ByPeriod(periods, values, as_timed(table).marks, moments=moments, label_places=label_places(table))


def _columns_by_unit(
    table: Table, units: Units, noun: str, findings: Findings
) -> tuple[dict[int, Column], dict[int, str]]:
    """Each unit's column, and its unit of measure where the table states one."""
    index = units.positions
    spellings = Counter(map(key, index))
    by_key = {key(name): name for name in index if spellings[key(name)] == 1}
    for_all = _measure_in_title(as_timed(table).title)
    columns, measures, unknown = {}, {}, []
    for column in (column for name, column in table.columns.items() if name != "period"):
        written = column.header if column.header in index else _UNIT_OF_MEASURE.sub("", column.header)
        name = written if written in index else by_key.get(key(written), written)
        if name not in index:
            unknown.append(column)
        elif index[name] in columns:
            findings.problems.append(f"{column.place(-1)}: unit {name!r} has two columns")
        else:
            in_percent = _has_text(column) and any(isinstance(own, str) and own.endswith("%") for own in column.cells)
            stated = _stated_measure(column.header.removeprefix(written))
            columns[index[name]], measures[index[name]] = column, "%" if in_percent else stated or for_all
    if unknown:
        headers = [column.header for column in unknown]
        findings.problems.append(
            f"{unknown[0].place(-1)}: {noun} of unknown unit {listed(map(repr, headers))}{nearest(headers[0], index)}. "
            f"Correct the name, or delete the column; or leave it out with {option_for(IGNORE, headers)}"
        )
    return columns, measures


def _measure_in_title(title: str) -> str:
    if stated := _stated_measure(title):
        return stated
    if _SAYS_PERCENT.search(title):
        return "%"
    return "pu" if _SAYS_SHARE.search(title) else ""


def _stated_measure(text: str) -> str:
    found = _UNIT_OF_MEASURE.search(text.rstrip())
    return found[found.lastindex or 0].lower().replace(".", "") if found else ""


def _has_text(column: Column) -> bool:
    """Quick, for a year of numbers."""
    return any(issubclass(kind, str) for kind in set(map(type, column.cells)))


def _numbers(column: Column, noun: str, findings: Findings) -> Floats:
    def plain(cell: Cell) -> Cell:
        if not isinstance(cell, str):
            return cell
        if cell.endswith("%") and (percent := number(cell[:-1].strip().replace(",", "."))) is not None:
            return percent
        return 0.0 if TRUTH.get(cell.lower()) == 0 else cell

    cells = [plain(cell) for cell in column.cells] if _has_text(column) else column.cells
    return numbers(
        replace(column, cells=cells), AVAILABLE._replace(name=noun), lambda _: f"unit {column.header!r}", findings
    )


def _measure_by_size(upper: Floats, unmarked: list[int], units: Units, subject: str) -> str:
    """Shares, if no number is over 1 though a unit is far larger than 1 MW."""
    highest = {unit: np.nanmax(upper[:, unit], initial=0) for unit in unmarked}
    small = [unit for unit in unmarked if 0 < highest[unit] <= 1 and units.pmax[unit] >= _LARGE_UNIT_MW]
    if small and max(highest.values()) <= 1:
        return "pu"
    # A few small numbers among zeros may be the sun at dawn.
    if doubtful := [units.names[unit] for unit in small if np.mean(upper[:, unit] > 0) > 0.5]:
        raise CaseError(
            f"{subject} of {listed(doubtful)} looks like a share, and that of others like MW. "
            f"Head the column '{doubtful[0]} (pu)' or '{doubtful[0]} (MW)'."
        )
    return "mw"


def _checked_shares(shares: Floats, column: Column, findings: Findings) -> Floats:
    for row in np.flatnonzero(shares > 1.001)[:1].tolist():
        findings.problems.append(
            f"{column.place(row)}: {column.header!r} is read as a share of pmax, but is {shares[row]:.0%}. "
            "End its header with (MW) or (%), whichever it is in."
        )
    return shares


def check_minimum(table: Table, system: System, findings: Findings) -> None:
    """Against pmax and the availability, once the periods of both are matched to the demand's."""
    minimum = system.minimum
    if minimum is None:
        return
    given = minimum.as_given or minimum
    columns = _columns_by_unit(table, system.units, "minimum", Findings())[0]
    for row, unit, text in _too_high(minimum, system):
        cell = row if given is minimum else int(np.argmax(given.values[:, unit] == minimum.values[row, unit]))
        findings.in_cell(columns[unit].place(cell), text, "minimum")


def check_minimum_fits(system: System) -> None:
    """The same check, after another demand or availability is given."""
    if system.minimum and (faults := _too_high(system.minimum, system)):
        raise CaseError(*(f"{system.label}: {text}" for _, _, text in faults))


def _too_high(minimum: ByPeriod, system: System) -> list[tuple[int, int, str]]:
    """The first such period of each unit: its row, the unit, and the fault in words."""
    available, units = system.availability, system.units
    upper_mw = np.tile(units.pmax, (len(minimum.periods), 1))
    if available:
        same_rows = available.periods == minimum.periods
        row_of = {period: row for row, period in enumerate(available.periods)}
        for row, period in enumerate(minimum.periods):
            if period in row_of:
                upper_mw[row] = np.fmin(units.pmax, available.values[row if same_rows else row_of[period]])
    is_above = units.in_service & (minimum.values > upper_mw + TOLERANCE_MW)
    faults = []
    for unit in np.flatnonzero(is_above.any(axis=0)).tolist():
        row = int(is_above[:, unit].argmax())
        least = f"the minimum of unit {units.names[unit]!r} ({mw(minimum.values[row, unit])})"
        most = f"the {mw(upper_mw[row, unit])} that it can make in period {minimum.periods[row]}"
        faults.append((row, unit, f"{least} is above {most}"))
    return faults


def read_fuel_prices(table: Table, system: System, findings: Findings, is_by_unit: bool) -> ByPeriod:
    """A column is a unit's or a fuel type's. A unit's own price comes before its fuel's."""
    units = system.units
    periods, by_fuel = _blank_by_period(table, units, findings)
    index = {name: unit for unit, name in enumerate(units.names)}
    name_keys, fuel_keys = np.array([*map(key, units.names)]), np.array([*map(key, units.fuel_type)])
    by_unit = by_fuel.copy()
    unknown = []
    for column in (column for name, column in table.columns.items() if name != "period"):
        name = column.header
        burners = np.flatnonzero((fuel_keys == key(name)) & (fuel_keys != ""))
        named = [index[name]] if name in index else np.flatnonzero(name_keys == key(name)).tolist()
        if not len(burners) and len(named) != 1:
            unknown.append(column)
            continue
        prices = numbers(column, FUEL_PRICE, lambda _, name=name: repr(name), findings)  # type: ignore[misc]
        # A name that is both a unit's and a fuel's stands for the fuel, unless the table was saved by unit.
        is_own = name in index and (is_by_unit or all(f"unit {units.names[own]}" in table.columns for own in burners))
        if len(burners) and not is_own:
            by_fuel[:, burners] = prices[:, None]
        else:
            by_unit[:, named[0]] = prices
    if unknown:
        findings.problems.append(
            f"{unknown[0].place(-1)}: {listed(repr(column.header) for column in unknown)} is neither a unit nor the "
            "fuel_type of one; correct the name, or remove the column"
        )
    return _by_period(table, periods, np.where(np.isnan(by_unit), by_fuel, by_unit))


def check_all_priced(table: Table, system: System, findings: Findings) -> None:
    """For units whose curves are heat, and that have no price of their own to fall back on."""
    curves, units = system.curves, system.units
    if system.fuel_prices is None or findings.problems:
        return
    burns = np.zeros(len(units.names), bool)
    burns[curves.unit[np.any([curves.cost_const, curves.cost_linear, curves.cost_quad], axis=0)]] = True
    is_unpriced = np.isnan(system.fuel_prices.values) & burns & units.in_service
    if is_unpriced.any():
        period = system.fuel_prices.periods[int(is_unpriced.any(axis=1).argmax())]
        names = listed(units.names[unit] for unit in np.flatnonzero(is_unpriced.any(axis=0)))
        findings.problems.append(
            f"{table.where}: a price is missing for {names}, first in period {period}. Give one here, under the "
            "unit's name or its fuel_type, or give the units a fuel_price column"
        )
