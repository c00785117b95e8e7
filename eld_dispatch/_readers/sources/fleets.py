"""Choosing the fleet among the blocks that describe units, and reading it with its zones and fuel ranges."""

import re
from itertools import compress

from ..._model import CaseError, listed
from ..build import Tables
from ..cells import Findings, Grid, key
from ..meaning.equations import letters_in
from ..meaning.fuel_prices import FuelPrices
from ..meaning.headers import COST_ROLES, LETTER, SIZE_ROLES
from ..meaning.hints import Hints
from ..meaning.naming import name_column
from ..meaning.reading import Reading
from ..meaning.remarks import check_labelled_costs, check_remarks
from ..meaning.units import read_fuel_ranges, read_units, read_zone_table, take_bus
from ..meaning.words import any_of, words
from ..series.finding import DEMAND_SHEETS
from ..tables.blocks import Block, headed
from ..tables.body import DEMAND_ROLES
from .joins import check_unjoined_costs, check_unjoined_curves, join_parts, join_start_data

_ZONES = re.compile(r"zone|poz|prohibit|forbid")
_FUEL_RANGES = re.compile(r"(multi\w*)?fuels?(ranges|options|types)?")
_BRANCH_SHEETS = ("branch", "branches", "line", "lines", "circuits", "cables", "transformers", "trafos")
_BUS_SHEETS = ("bus", "buses", "busbars", "node", "nodes", "substations")
_END_OF_A_LINE = re.compile(r"(?:from|to|[ft]|start|end)(?:bus|node)(?:id|no)?|(?:bus|node)(?:from|to|[012])")
_LOSS_LABEL = re.compile(r"b[0o]{0,2}\b|loss", re.IGNORECASE)
_RESULTS_SHEET = any_of("results?|solution|outputs?")
_SIDE_NOUNS = {"zones": "zones", "fuels": "fuel ranges", "startups": "cold starts"}
_MOST_REMARKS = 200


def add_fleet(
    tables: Tables,
    blocks: list[Block],
    rests: list[Grid],
    where: str,
    hints: Hints,
    prices: FuelPrices,
    findings: Findings,
) -> tuple[list[Block], set[str]]:
    """Return the blocks used, the fleet's own first, and the sheets that gave fuel prices."""
    candidates = [block for block in blocks if not block.roles <= DEMAND_ROLES and "demand_mw" not in block.roles]
    is_chosen = [block.grid.name == hints.sheet or not _is_about_other_things(block) for block in candidates]
    candidates = list(compress(candidates, is_chosen)) or candidates
    side_tables = _side_tables(candidates, hints, taken=set(tables.by_kind))
    candidates = [block for block in candidates if not any(block is side for side in side_tables.values())]
    if zones := side_tables.get("zones"):
        tables.by_kind["zones"] = read_zone_table(headed(zones), zones.grid.where, findings)
    fleet = _choose_fleet(candidates, hints, where)
    others = [block for block in candidates if block is not fleet and not (block.is_fleet and fleet.is_fleet)]
    columns, parts = join_parts(fleet, others, findings)
    own_sheets = {block.grid.name for block in parts}
    remarks = [text for rest in rests if rest.name in own_sheets for text in rest.texts()][:_MOST_REMARKS]
    headers = [header for header, _ in columns]
    unjoined = [block for block in others if not block.is_fleet and not any(block is part for part in parts)]
    check_unjoined_curves(columns, unjoined, findings)
    start_columns, start_parts = join_start_data(columns, unjoined, rests, hints, findings)
    columns += start_columns
    check_remarks([text for text in remarks if not _LOSS_LABEL.match(text)], headers, fleet.grid.where, findings)
    check_labelled_costs([rest for rest in rests if rest.name == fleet.grid.name], headers, hints, findings)
    check_unjoined_costs(rests, columns, hints, findings)
    letters: dict[str, str] = {}
    for text in [*remarks, *(header.text for header in headers)]:
        letters |= letters_in(text)
    reading = Reading(fleet.grid.where, columns, findings, stated_letters=letters)
    add_units(tables, reading, side_tables.get("fuels"), hints, prices)
    return [*parts, *start_parts, *side_tables.values()], reading.other_sheets


def add_units(tables: Tables, reading: Reading, fuel_ranges: Block | None, hints: Hints, prices: FuelPrices) -> None:
    where, findings = reading.where, reading.findings
    reading.has_ranges_elsewhere = fuel_ranges is not None
    if tables.by_kind.get("buses") or tables.by_kind.get("branches"):
        take_bus(reading)
    found = read_units(reading, hints, prices)
    if fuel_ranges:
        is_priced = "fuel_price" in found["units"].columns
        ranges = read_fuel_ranges(headed(fuel_ranges), fuel_ranges.grid.where, hints, findings, is_priced)
        tables.by_kind["fuels"] = ranges
    for kind, table in found.items():
        if not tables.by_kind.get(kind):
            tables.by_kind[kind] = table
        else:
            own = findings.for_commitment() if kind == "startups" else findings
            own.problems.append(f"{where}: {_SIDE_NOUNS[kind]} are given both here and in a table of their own")
    if prices.by_period and not reading.takes_prices_by_period:
        unused = tables.by_kind.pop("fuel_prices")
        findings.notes.append(f"The fuel prices in {unused.where} are not used: the costs are in money.")
    tables.needs_prices_by_period = reading.needs_prices_by_period


def _is_about_other_things(block: Block) -> bool:
    """Lines, buses and cases of demand have limits, letters and numbered rows too."""
    keys = [key(header.text) for header in block.headers]
    if sum(bool(_END_OF_A_LINE.fullmatch(text)) for text in keys) > 1:
        return True
    if {"from", "to"} <= set(keys) and not block.roles & COST_ROLES:
        return True
    if key(block.grid.name) in _BRANCH_SHEETS:
        return True
    is_by_period = "period" in block.roles and "unit" not in block.roles
    is_named_so = key(block.grid.name) in (*_BUS_SHEETS, *DEMAND_SHEETS)
    return (is_by_period or is_named_so) and not block.roles & {*COST_ROLES, LETTER}


def _side_tables(blocks: list[Block], hints: Hints, taken: set[str]) -> dict[str, Block]:
    """Tables of zones or fuel ranges, which have limits as the fleet does. One table with limits is left for that."""
    with_limits = sum("pmax" in block.roles for block in blocks)
    found: dict[str, Block] = {}
    for block in blocks:
        kind = _side_table_kind(block) if block.grid.name != hints.sheet else None
        if kind and kind not in {*taken, *found} and with_limits - len(found) > 1:
            found[kind] = block
    return found


def _side_table_kind(block: Block) -> str | None:
    if not {"pmin", "pmax"} <= block.roles:
        return None
    if block.is_fleet:
        return "fuels" if _FUEL_RANGES.fullmatch(key(block.grid.name)) else None
    edges = {key(header.text) for header in block.headers if header.role in ("pmin", "pmax")}
    is_headed_so = edges == {"low", "high"} and name_column(headed(block)) is not None
    return "zones" if _ZONES.search(key(block.grid.name + block.title)) or is_headed_so else None


def _choose_fleet(blocks: list[Block], hints: Hints, where: str) -> Block:
    """The block with the units' limits."""
    if hints.sheet is not None:
        exact = [block for block in blocks if block.grid.name == hints.sheet]
        blocks = exact or [block for block in blocks if key(block.grid.name) == key(hints.sheet)]
    sized = [block for block in blocks if "pmax" in block.roles] or [b for b in blocks if b.roles & SIZE_ROLES]
    candidates = (
        [block for block in sized if key(block.grid.name) == "units"]
        or [block for block in sized if block.is_fleet]
        or sized
        or blocks[:1]
    )
    if not candidates:
        raise CaseError(
            f"{where}: no table of units was found. It needs headers such as pmin, pmax and cost_linear. Name the "
            "columns in order with --columns unit,pmin,pmax,cost_const,cost_linear,cost_quad, or by header "
            "with --columns HEADER=pmax,..."
        )
    candidates = [block for block in candidates if not _RESULTS_SHEET.search(words(block.grid.name))] or candidates
    sheets = dict.fromkeys(block.grid.name for block in candidates)
    if len(sheets) > 1:
        raise CaseError(f"{where}: the sheets {listed(sheets)} could each be the fleet; choose one with --sheet NAME")
    if len(candidates) > 1:
        places = listed(block.columns[0].address(-1) for block in candidates)
        raise CaseError(f"{candidates[0].grid.where}: there are tables of units at {places}; keep one, or join them")
    return candidates[0]
