"""Choosing the fleet among the blocks that describe units, and joining its parts by unit name."""

from dataclasses import replace
from itertools import product

from ..._model.errors import CaseError
from ..._model.text import listed
from ..cells import Column, Findings, key, label, labels, rows_of
from ..meaning.headers import COST_TERMS, LETTER, Headed
from ..meaning.hints import Hints
from ..meaning.naming import name_column, numbering
from ..tables.blocks import Block, headed
from ..tables.body import LABEL_ROLES

_COST_ROLES = {*COST_TERMS, LETTER, "equation"}


def choose_fleet(blocks: list[Block], hints: Hints, where: str, sheets: list[str]) -> Block:
    """The block with the units' limits."""
    candidates = [block for block in blocks if "pmax" in block.roles]
    if hints.sheet is not None:
        if not (
            wanted := [name for name in sheets if name == hints.sheet]
            or [n for n in sheets if key(n) == key(hints.sheet)]
        ):
            raise CaseError(f"{where}: there is no sheet {hints.sheet!r}, only {listed(sheets, 30)}")
        own = [block for block in blocks if block.grid.name in wanted]
        candidates = [block for block in candidates if block.grid.name in wanted] or own
    candidates = (
        [block for block in candidates if key(block.grid.name) == "units"]
        or [block for block in candidates if block.is_fleet]
        or candidates
        or (blocks[:1] if hints.sheet is None else [])
    )
    if not candidates:
        raise CaseError(
            f"{where}: no table of units was found. It needs headers such as pmin, pmax and cost_linear. Name the "
            "columns in order with --columns unit,pmin,pmax,cost_const,cost_linear,cost_quad, or by header "
            "with --columns HEADER=pmax,..."
        )
    if len(names := dict.fromkeys(block.grid.name for block in candidates)) > 1:
        raise CaseError(f"{where}: the sheets {listed(names)} could each be the fleet; choose one with --sheet NAME")
    if len(candidates) > 1:
        places = listed(block.columns[0].address(-1) for block in candidates)
        raise CaseError(f"{candidates[0].grid.where}: there are tables of units at {places}; keep one, or join them")
    return candidates[0]


def join_parts(fleet: Block, others: list[Block], findings: Findings) -> tuple[Headed, list[Block]]:
    """The fleet's columns with those that other blocks add, and the blocks that were used."""
    columns, used = headed(fleet), [fleet]
    for block in others:
        own = [(header, column) for header, column in headed(block) if header.role not in LABEL_ROLES]
        has = {(header.role, header.letter) for header, _ in columns if header.role}
        adds = {(header.role, header.letter) for header, _ in own if header.role}
        needed = not fleet.is_fleet and bool(block.roles & _COST_ROLES)
        if needed and adds & has and "pmax" not in block.roles and len(used) > 1:
            findings.problems.append(f"{block.grid.where}: the costs are here and in {used[-1].grid.name!r}; keep one")
        if (
            adds & has
            or not adds
            or "period" in block.roles
            or (fleet.is_fleet and any(letter not in "def" for _, letter in adds if letter))
        ):
            continue
        names, theirs = _shared_names(headed(fleet), headed(block), findings)
        if (rows := _matching_rows(names, theirs, block, len(fleet.columns[0].cells), needed, findings)) is not None:
            columns += [
                (header, rows_of(column, rows))
                for header, column in own
                if not theirs or column.place is not theirs.place
            ]
            used.append(block)
    return columns, used


def _shared_names(fleet: Headed, other: Headed, findings: Findings) -> tuple[Column | None, Column | None]:
    """Each table's names; where those have nothing in common, another pair of columns that agree, such as No."""
    names, theirs = name_column(fleet), name_column(other)
    element = next((column for _, column in other if key(column.header) == "element"), None)
    if element and key(fleet[0][1].header) in ("", "index") and _keys(element) == _keys(fleet[0][1]):
        return fleet[0][1], element  # pandapower's cost table points at the index of its gen table
    if names is None or theirs is None or _keys(names) & _keys(theirs):
        return names, theirs
    ours, others = (
        [column for header, column in table if header.role == "unit" and len(_keys(column)) == len(column.cells)]
        for table in (fleet, other)
    )
    pairs = [(a, b) for a, b in product(ours, others) if _keys(a) == _keys(b)]
    (own_word, own), (word, numbers) = (numbering(list(map(label, column.cells))) for column in (names, theirs))
    if numbers and set(numbers) <= set(own) and not (own_word and word):  # G1, G2 beside 1, 2
        pairs.append((replace(names, cells=own), replace(theirs, cells=numbers)))
    if not pairs:
        return names, theirs
    findings.notes.append(f"The rows from {theirs.place(0)} on are matched to the units by number, not by name.")
    return pairs[0]


def _keys(column: Column) -> set[str]:
    return set(map(key, column.cells))


def _matching_rows(
    names: Column | None, theirs: Column | None, block: Block, count: int, needed: bool, findings: Findings
) -> list[int] | None:
    """The block's row for each unit; -1 where it has none."""
    if names is None or theirs is None:
        keys = [cell for column in (names, theirs) if column for cell in column.cells if isinstance(cell, float)]
        if len(block.columns[0].cells) == count and keys == sorted(keys):
            findings.notes.append(f"{block.grid.name!r} is joined to the units row by row, for want of names on both.")
            return list(range(count))
        if needed:
            findings.problems.append(
                f"{block.grid.where}: its rows cannot be matched to the units; give both tables a unit column"
            )
        return None
    ours = [label(cell) for cell in names.cells]
    spell = key if len(set(map(key, ours))) == len(ours) else str
    if not needed and not set(map(spell, ours)) & {spell(label(cell)) for cell in theirs.cells}:
        findings.notes.append(f"{block.grid.name!r} has data on units, but none of their names is in the fleet.")
        return None
    position, known = (
        {spell(name): row for row, name in enumerate(labels(theirs, "unit", findings))},
        set(map(spell, ours)),
    )
    for name, row in position.items():
        if name not in known:
            findings.problems.append(
                f"{theirs.place(row)}: unit {label(theirs.cells[row])!r} is not in the table of limits"
            )
    for row, name in enumerate(ours if needed else ()):
        if spell(name) not in position:
            findings.problems.append(f"{names.place(row)}: unit {name!r} has no row in {block.grid.name!r}")
    return [position.get(spell(name), -1) for name in ours]
