"""A table over time whose columns name a network's loads or buses → a profile for each load."""

import re
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ..._model import CaseError, Floats, Network, System, counted, listed, mw
from ..._model.schema import MAX_UNIT_PERIODS
from ..cells import Column, Findings, Grid, key, label, number
from ..meaning.headers import Headed, Header
from ..meaning.hints import IGNORE, Hints, columns_option, option_for
from ..tables.blocks import Block, headed
from .demands import check_columns, load_values, measure_stated_apart, refuse_unused_rules
from .loads import is_energy, load_columns, scale_of
from .table import PLACE, Series, TimedTable, has_numbers, read_series, whole_sheet

Members = tuple[int, ...]  # positions among the network's loads

_MEASURE = re.compile(r"[ _]*[(\[][kmg]wh?[)\]]$|[ _]+[kmg]wh?$", re.IGNORECASE)
_NUMBERED = re.compile(r"(load|bus|node)[ _.:-]*(#?) ?(\d{1,18})", re.IGNORECASE)
_BARE_NUMBER = re.compile(r"\d{1,18}")
_WHOLE_DEMAND = ("", "load", "demand", "total", "totalload", "totaldemand", "period", "time", "hour", "date")

NOTES_ON_PROFILES = ("The demand gives a profile", "No column of the demand names")

_NAMES_OF = re.compile(r"(load|bus|node)(name|id|index|no|number)?")
_LOAD_NAMES_HEADER = "load's name"
_CANCELLED_BELOW_MW = 1e-9  # loads that sum to less have no proportions to share a column by


def _without_measure(header: str) -> str:
    return _MEASURE.sub("", header)


def _is_bare_number(header: str) -> bool:
    return bool(_BARE_NUMBER.fullmatch(_without_measure(header)))


@dataclass(frozen=True)
class Register:
    """The loads, or the buses, each with the loads that it stands for."""

    kind: str
    by_number: dict[int, Members]
    by_name: dict[str, list[tuple[str, Members]]] = field(default_factory=dict)  # by key: as spelled, and its loads

    @classmethod
    def of(cls, kind: str, numbers: list[int], names: tuple[str, ...], members: list[Members]) -> Self:
        register = cls(kind, dict(zip(numbers, members, strict=True)))
        for name, own in zip(names, members, strict=True):
            if key(name) not in _WHOLE_DEMAND:
                register.by_name.setdefault(key(name), []).append((name, own))
        return register


@dataclass(frozen=True)
class LoadNames:
    registers: tuple[Register, ...]

    @classmethod
    def of(cls, network: Network) -> Self:
        loads = network.loads
        at_bus: list[Members] = [()] * len(network.buses)
        for load, bus in enumerate(loads.bus.tolist()):
            at_bus[bus] += (load,)
        each_load: list[Members] = [(load,) for load in range(len(loads.ids))]
        by_load = Register.of("load", loads.ids.tolist(), loads.names, each_load)
        by_bus = Register.of("bus", network.buses.tolist(), network.bus_names, at_bus)
        return cls((by_load, by_bus))

    def only(self, kind: str) -> Self:
        return type(self)(tuple(register for register in self.registers if register.kind == kind))

    def readings(self, header: str) -> set[Members]:
        """All that a header other than a bare number may name. A name spelled exactly comes before any other."""
        text = _without_measure(header)
        if _is_bare_number(text):
            return set()
        spellings = {key(header), key(text)}
        named = [entry for own in self.registers for name in spellings for entry in own.by_name.get(name, [])]
        if exact := {members for name, members in named if name in (header, text)}:
            return exact
        found = {members for _, members in named}
        if match := _NUMBERED.fullmatch(text):
            kind, number = "load" if match[1].lower() == "load" else "bus", int(match[3])
            numbered = {own.by_number[number] for own in self.only(kind).registers if number in own.by_number}
            return numbered if match[2] else found | numbered
        return found

    def _number_readings(self, numbers: list[int]) -> dict[str, list[Members | None]]:
        """Each way to read bare numbers, with what each then names."""
        ways: dict[str, list[Members | None]] = {}
        for own in self.registers:
            ways[f"{own.kind} numbers"] = [own.by_number.get(number) for number in numbers]
            named = [own.by_name.get(str(number), []) for number in numbers]
            ways[f"{own.kind} names"] = [entries[0][1] if len(entries) == 1 else None for entries in named]
        return ways

    def _by_bare_numbers(self, numbers: list[int], where: str) -> list[Members | None]:
        """All are read one way. One in which each has a load comes before one with buses that have none."""
        ways = self._number_readings(numbers)
        loaded = {way: found for way, found in ways.items() if all(found)}
        if len({tuple(found) for found in loaded.values()}) > 1:
            raise CaseError(
                f"{where}: {listed(numbers)} could be {' or '.join(loaded)}. Write each as "
                f"'load {numbers[0]}' or 'bus {numbers[0]}', or as 'zone {numbers[0]}' to scale all loads together"
            )
        if loaded:
            return next(iter(loaded.values()))
        best = max(ways.values(), key=lambda found: (sum(map(bool, found)), -found.count(None)))
        only_count = len(self.registers) > 1 and numbers in ([*range(len(numbers))], [*range(1, len(numbers) + 1)])
        has_every_load = sum(len(own or ()) for own in best) == sum(map(len, self.registers[0].by_number.values()))
        are_zones = only_count and not has_every_load
        return [None] * len(numbers) if are_zones else best

    def find(self, headers: list[str], where: str) -> list[Members | None]:
        """The loads of each header, or None where it names nothing."""
        bare = [header for header in headers if _is_bare_number(header)]
        found: dict[str, Members | None] = {}
        if bare:
            numbers = [int(_without_measure(header)) for header in bare]
            found = dict(zip(bare, self._by_bare_numbers(numbers, where), strict=True))
        for header in headers:
            readings = self.readings(header)
            if len(readings) > 1:
                raise CaseError(
                    f"{where}: {header!r} could name more than one load or bus. "
                    "Spell a name exactly as the network does, or give the number as in 'load #3' or 'bus #5'"
                )
            found.setdefault(header, next(iter(readings), None))
        return [found[header] for header in headers]


@dataclass(frozen=True)
class LoadProfiles:
    table: TimedTable  # the periods, with the sum of the columns as its demand
    headers: list[str]
    members: list[Members]  # by column
    given: Floats  # by period and column: MW, or MWh where the table is of energy
    is_energy: list[bool]  # by column


def sheet_of_profiles(grids: list[Grid], network: Network, hints: Hints) -> Block | None:
    """The one sheet whose headers name loads or buses. Several such headers are not several demands."""
    names = LoadNames.of(network)
    grids = [grid for grid in grids if key(grid.name) == "demand"] or grids
    sheets = [whole_sheet(grid, hints) for grid in grids if grid.rows]
    naming = [sheet for sheet in sheets if any(names.readings(header.text) for header in sheet.headers)]
    return naming[0] if len(naming) == 1 else None


def read_profiles(block: Block, network: Network, hints: Hints, findings: Findings) -> LoadProfiles | None:
    """None where the table is of zones or of one total, and names no load or bus."""
    is_chosen = any(role == "demand_mw" for role in hints.by_header.values())
    if is_chosen or not any(column.cells for column in block.columns):
        return None
    names, where, own_findings = LoadNames.of(network), block.grid.where, Findings()
    pairs = [_recast(header, column, block, names) for header, column in headed(block)]
    block = replace(block, headers=[header for header, _ in pairs], columns=[column for _, column in pairs])
    reserves = [column for header, column in pairs if header.role == "reserve_mw"]

    def pick(rest: Headed, is_long: bool) -> list[Column]:
        if is_long:
            return load_columns(rest, is_long, where)
        wanted = [column for header, column in rest if header.role not in (IGNORE, "reserve_mw")]
        return [c for c in wanted if c.header and (has_numbers(c) or names.readings(c.header))] + reserves

    series = read_series(block, pick, own_findings, zero_is_empty=True)
    series = _of_one_name(series, pairs, names) or series
    reserve_count = 0 if series.named_by else len(reserves)
    columns = series.columns[: len(series.columns) - reserve_count]
    columns = [column for column in columns if hints.header(column.header).role != IGNORE]
    members = _members(series, [column.header for column in columns], names)
    if not members:
        return None
    if len(reserves) > min(reserve_count, 1):
        option = columns_option((reserves[-1].header, IGNORE))
        raise CaseError(f"{where}: the reserve needs one column and one row for each period; or give {option}")
    findings.absorb(own_findings)
    check_columns(block, findings)
    refuse_unused_rules(block, series, findings)
    if unused := [header for header in series.unused if header]:
        findings.notes.append(f"Unused columns: {listed(unused, 40)}.")

    stated = measure_stated_apart(block, block.title) or series.quantity
    measures = [stated if _without_measure(column.header) == column.header else column.header for column in columns]
    given = np.column_stack([load_values(*pair, series, findings) for pair in zip(columns, measures, strict=True)])
    findings.raise_any()
    parts = {"demand_mw": replace(columns[0], cells=given.sum(axis=1).tolist(), scale=1.0)}
    if reserves:
        parts["reserve_mw"] = replace(series.columns[-1], scale=scale_of(reserves[0].header))
    headers, of_energy = [column.header for column in columns], list(map(is_energy, measures))
    return LoadProfiles(series.as_table(parts, is_energy=any(of_energy)), headers, members, given, of_energy)


def _recast(header: Header, column: Column, block: Block, names: LoadNames) -> tuple[Header, Column]:
    """A column that names a load holds power, whatever its header resembles. One headed "load" may hold names."""
    if header.rank < 0:  # as --columns says
        return header, column
    if names.readings(header.text):
        return Header(header.text, "demand_mw", rank=1), column
    names_of = _NAMES_OF.fullmatch(key(header.text))
    if names_of and names_of[1] == "load" and len(block.columns) > 2:
        is_beside_power = any(re.fullmatch(r"p?[kmg]wh?|p|value", key(other.text)) for other in block.headers)
        if names_of[2] or not has_numbers(column) or (is_beside_power and _recurs(column)):
            cells = [f"load {label(cell)}" if number(cell) is not None else cell for cell in column.cells]
            return Header(_LOAD_NAMES_HEADER, "unit"), replace(column, header=_LOAD_NAMES_HEADER, cells=cells)
    return header, column


def _of_one_name(series: Series, pairs: Headed, names: LoadNames) -> Series | None:
    """A long table of a single load or bus, in which no period repeats to show that it is long."""
    for header, owner in () if series.named_by else pairs:
        names_of = _NAMES_OF.fullmatch(key(owner.header))
        is_owner = owner.header == _LOAD_NAMES_HEADER or (names_of and names_of[1] != "load")
        if not is_owner or header.role == IGNORE or len(set(owner.cells)) > 1:
            continue
        values = [column for column in series.columns if column.header != owner.header]
        if len(values) == 1 and not names.readings(values[0].header):
            column = replace(values[0], header=label(owner.cells[0]))
            return replace(series, columns=[column], named_by=owner.header, quantity=values[0].header, unused=[])
    return None


def _recurs(column: Column) -> bool:
    return len(set(column.cells)) < len(column.cells)


def _members(series: Series, headers: list[str], names: LoadNames) -> list[Members]:
    """The loads of each column; or nothing, if no column names any."""
    names_of = _NAMES_OF.fullmatch(key(series.named_by))
    if series.named_by == _LOAD_NAMES_HEADER:
        names = names.only("load")
    elif names_of:
        names = names.only("bus")
    elif PLACE.search(series.named_by.lower()) and all(map(_is_bare_number, headers)):
        return []  # numbered zones or areas
    found = names.find(headers, series.where)
    unknown = [header for header, own in zip(headers, found, strict=True) if own is None]
    if len(unknown) == len(headers):
        return []
    if unknown:
        raise CaseError(
            f"{series.where}: no load or bus of the network is named by {listed(map(repr, unknown))}, "
            "though other columns name some. A load that is out of service, unsupplied or controllable takes no "
            f"profile. Correct the name, or leave it out with {option_for(IGNORE, unknown[:8])}"
        )
    return [own for own in found if own is not None]


def with_profiles(system: System, profiles: LoadProfiles) -> System:
    """The case, which has the table's periods, with a factor on each load and the total demand that follows."""
    network, where = system.network, profiles.table.where
    assert network
    loads = network.loads
    if len(profiles.given) * len(loads.mw) > MAX_UNIT_PERIODS:
        raise CaseError(f"{where}: loads × periods is over the limit of {MAX_UNIT_PERIODS:,}")
    given_mw = profiles.given / np.where(profiles.is_energy, system.period_hours, 1.0)
    factors = np.ones((len(given_mw), len(loads.mw)))
    named_by: dict[int, str] = {}
    problems = []
    for header, members, column_mw in zip(profiles.headers, profiles.members, given_mw.T, strict=True):
        if twice := [load for load in members if load in named_by]:
            problems.append(f"{named_by[twice[0]]!r} and {header!r} both give load {loads.ids[twice[0]]}; keep one")
        named_by |= dict.fromkeys(members, header)
        saved_mw = loads.mw[list(members)].sum()
        if abs(saved_mw) > _CANCELLED_BELOW_MW:
            factors[:, list(members)] = column_mw[:, None] / saved_mw
        elif column_mw.any() and members:
            problems.append(f"{header!r} is saved at 0 MW, which no factor can scale. Give it some MW in the network")
        elif column_mw.any():
            problems.append(f"{header!r} is a bus with no load to scale. Add one there, with some MW, in the network")
    if problems:
        raise CaseError(*(f"{where}: {problem}" for problem in problems))

    notes = [f"The demand gives a profile to {counted(len(named_by), 'load')}; reactive power scales with active."]
    if kept := [load for load in range(len(loads.mw)) if load not in named_by]:
        kept_mw = mw(loads.mw[kept].sum())
        notes.append(f"No column of the demand names load {listed(loads.ids[kept])}, so the saved {kept_mw} stays.")
    demand = replace(system.demand, demand_mw=factors @ loads.mw + network.fixed_mw.sum(), load_factors=factors)
    return replace(system, given_demand=demand).noting(*notes)
