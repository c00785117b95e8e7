"""Offer blocks and heat-rate bands → the ranges of a piecewise-linear curve."""

from dataclasses import dataclass, replace

import numpy as np

from ..._model import Field, Floats, listed
from ..cells import Column, Findings, Table, numbers, rows_of, table_of
from .block_headers import BLOCK_EDGES
from .headers import Headed
from .hints import IGNORE, OF_CAPACITY, option_for
from .limits import share_scale
from .reading import Reading, has_amounts, is_blank, values_of
from .segments import Segment, joining, within
from .terms import is_bare_heat_rate, per_kwh_suffix

_FITS_WITHIN = 0.005  # of a unit's capacity, as shares may be rounded
_ANY_NUMBER = Field("a block", "", np.nan, "")
_EDGE_READINGS = {"block_end": "where each block ends", "block_size": "each block's width"}
_RATE_READINGS = {
    "block_price": "the rate within each block",
    "block_average": "the average rate at each point",
    "block_total": "the amount per hour at each point",
}


@dataclass(frozen=True)
class _Offers:
    """By unit and block; NaN where a unit has fewer."""

    ends_mw: Floats
    rates: Floats
    rate_roles: list[str]
    edge_columns: list[Column]
    rate_columns: list[Column]


def read_blocks(reading: Reading, rates: Headed) -> Table | None:
    """The table of ranges. Of the fields, pmax is completed from the blocks, and the cost's terms are taken out."""
    fields = reading.fields
    rates = sorted(rates, key=lambda pair: int(pair[0].letter or 0))
    if _must_be_incremental(rates, fields):
        reading.guess("beside a no-load cost, a rate is taken as that within its block", *rates)
        rates = [(header._replace(role="block_price"), column) for header, column in rates]
    edges = _edges(reading, rates)
    _check_rates(reading, rates)
    if reading.has_refused:
        return None
    low_mw = values_of(fields["pmin"]) if "pmin" in fields else np.zeros(reading.row_count)
    high_mw = values_of(fields["pmax"]) if "pmax" in fields else np.full(reading.row_count, np.nan)
    blocks = _blocks(reading, edges, rates, low_mw, high_mw)
    if blocks is None:
        return None
    no_load, at_minimum = (_optional(reading, fields.pop(role, None)) for role in ("cost_const", "min_load_cost"))
    reading.findings.raise_any()
    high_mw = _highest_outputs(reading, blocks, high_mw, is_heat=rates[0][0].is_heat)
    if "pmax" not in fields or (high_mw < values_of(fields["pmax"])).any():
        fields["pmax"] = replace(fields.get("pmax", edges[-1][1]), cells=high_mw.tolist(), scale=1.0)
    ranges, owners = [], []
    for row in np.flatnonzero(low_mw <= high_mw).tolist():  # any other unit is reported with the limits
        own = _curve(blocks, row, low_mw[row], high_mw[row], np.nan_to_num(no_load[row]), reading.findings)
        if own and np.isfinite(at_minimum[row]):
            shift = at_minimum[row] - own[0].const - own[0].slope * own[0].low_mw
            own = [part._replace(const=part.const + shift) for part in own]
        ranges += [part.as_row(reading.names[row], f"block {number}") for number, part in enumerate(own, start=1)]
        owners += [row] * len(own)
    reading.findings.raise_any()
    reading.findings.notes.append(f"The cost is piecewise linear, from {len(rates)} blocks.")
    fields["cost_linear"] = replace(rates[0][1], cells=[0.0] * reading.row_count)
    return table_of(reading.where, ranges, rows_of(rates[0][1], owners).place)


def _must_be_incremental(rates: Headed, fields: dict[str, Column]) -> bool:
    """Of rates that do not say. An average or a total would hold the no-load cost already."""
    are_unclear = all(header.role == "block_rate" for header, _ in rates)
    return are_unclear and "cost_const" in fields and has_amounts(fields["cost_const"])


def _optional(reading: Reading, column: Column | None) -> Floats:
    return _values(column, reading.findings) if column else np.full(reading.row_count, np.nan)


def _values(column: Column, findings: Findings) -> Floats:
    return numbers(column, _ANY_NUMBER._replace(name=repr(column.header)), lambda _: "a unit", findings)


def _edges(reading: Reading, rates: Headed) -> Headed:
    """One for each rate. Of n + 1 points, those are the ends of n blocks."""
    edges = [pair for pair in reading.with_role(*BLOCK_EDGES) if not is_blank(pair[1])]
    edges.sort(key=lambda pair: int(pair[0].letter or 0))
    reading.excuse(*edges)
    starts = [pair for pair in edges if pair[0].role == "block_start"]
    if len(starts) < len(edges):
        edges = [pair for pair in edges if pair[0].role != "block_start"]
        _check_blocks_meet(reading, starts, edges)
    numbered = [header.letter for header, _ in rates]
    are_in_given_order = all(header.is_by_option for header, _ in edges + rates) and not any(numbered)
    are_told_apart = are_in_given_order or len(set(numbered)) == len(numbered)
    if [header.letter for header, _ in edges] == numbered and are_told_apart:
        return edges
    if len(edges) == len(rates) + 1 and all(header.role == "block_price" for header, _ in rates):
        reading.take(edges[0], "the start of the first block", meaning="block_start")
        return [(header._replace(role="block_end"), column) for header, column in edges[1:]]
    texts = listed((header.text for header, _ in edges + rates), 20)
    advice = option_for(IGNORE, (header.text for header, _ in edges + rates))
    reading.reject(
        f"{reading.where}: each block needs one column of MW and one rate with its number, and these do not pair off: "
        f"{texts}. Mend the headers, or drop the blocks with {advice}"
    )
    return []


def _check_blocks_meet(reading: Reading, starts: Headed, ends: Headed) -> None:
    for (_, start), (_, end) in zip(starts[1:], ends, strict=False):
        apart = np.flatnonzero(np.abs(values_of(start) - values_of(end)) > 1)  # "0 to 100" may precede "101 to 200"
        reading.findings.problems += [
            f"{start.place(row)}: a block must start where the one before it ends" for row in apart[:1].tolist()
        ]
    for pair in starts:
        reading.take(pair, "block_start")


def _check_rates(reading: Reading, rates: Headed) -> None:
    if unclear := [pair for pair in rates if pair[0].role == "block_rate"]:
        reading.refuse(unclear[0], "does not say what kind of rate it is", _rate_choices(unclear))
    for role in ("cost_linear", "cost_quad", "valve_amp"):
        for pair in reading.with_role(role):
            if role in reading.fields and pair[1].place is reading.fields[role].place:
                choices = {"add it to every block": "cost_om"} if role == "cost_linear" and not pair[0].is_heat else {}
                reading.refuse(pair, "is a second cost beside the blocks", choices | {"drop it": IGNORE})
    gives_level = rates[0][0].role in ("block_average", "block_total")
    for pair in reading.with_role("cost_const", "min_load_cost") if gives_level else ():
        if has_amounts(pair[1]):
            reading.refuse(pair, f"may be part of {rates[0][0].text!r} already", {"drop it": IGNORE})


def _rate_choices(rates: Headed) -> dict[str, str]:
    suffix = per_kwh_suffix([pair for pair in rates if is_bare_heat_rate(pair[0])])
    readings = {role if role == "block_total" else role + suffix: text for role, text in _RATE_READINGS.items()}
    return _choices(rates, readings)


def _choices(pairs: Headed, readings: dict[str, str]) -> dict[str, str]:
    headers = dict.fromkeys(header.text for header, _ in pairs)
    return {f"take it as {meaning}": option_for(role, headers) for role, meaning in readings.items()}


def _blocks(reading: Reading, edges: Headed, rates: Headed, low_mw: Floats, high_mw: Floats) -> _Offers | None:
    given_mw = _in_mw(reading, edges, high_mw)
    role = edges[0][0].role
    starts_at_minimum = _share_that_fit(np.nansum(given_mw, axis=1) + low_mw, given_mw, high_mw)
    starts_at_zero = _share_that_fit(np.nansum(given_mw, axis=1), given_mw, high_mw)
    if role == "block_mw":
        role = _edge_role(given_mw, low_mw, high_mw, max(starts_at_minimum, starts_at_zero))
        reading.guess("ends rise to the capacity, and widths add up to it", *edges)
    if role == "block_mw":
        suffix = OF_CAPACITY if _look_like_shares(edges, high_mw) else ""
        readings = {edge + suffix: text for edge, text in _EDGE_READINGS.items()}
        reading.refuse(edges[0], "does not say where the blocks lie", _choices(edges, readings))
        return None
    are_shares = _look_like_shares(edges, high_mw)
    if are_shares:
        reading.guess("no number is over 1, so they are taken as shares of capacity", *edges)
    for pair in edges:
        if are_shares or pair[0].unit.kind == "relative":
            reading.take(pair, role, _share_scale(edges), role + OF_CAPACITY)
        else:
            reading.take(pair, role, pair[0].unit.scale)
    rate_values = np.column_stack([_values(column, reading.findings) for _, column in rates])
    ends_mw = given_mw
    if role == "block_size":
        first_mw = low_mw[:, None] if starts_at_minimum > starts_at_zero else 0.0
        ends_mw = np.where(np.isnan(given_mw), np.nan, first_mw + np.nancumsum(given_mw, axis=1))
    elif role == "block_start":
        following = np.column_stack([given_mw[:, 1:], high_mw])
        ends_mw = np.where(np.isnan(given_mw), np.nan, np.where(following > 0, following, high_mw[:, None]))
    roles = [header.role for header, _ in rates]
    return _Offers(ends_mw, rate_values, roles, [column for _, column in edges], [column for _, column in rates])


def _look_like_shares(edges: Headed, high_mw: Floats) -> bool:
    header = edges[0][0]
    largest = np.nan_to_num([values_of(column) for _, column in edges]).max(initial=0)
    is_open = not header.unit.kind and not header.is_by_option
    return is_open and bool(0 < largest <= 1 < np.nan_to_num(high_mw).max(initial=0) / 2)


def _in_mw(reading: Reading, edges: Headed, high_mw: Floats) -> Floats:
    values = np.column_stack([_values(column, reading.findings) for _, column in edges])
    header, first = edges[0]
    if header.unit.kind != "relative" and not _look_like_shares(edges, high_mw):
        return values * [header.unit.scale for header, _ in edges]
    if np.isnan(high_mw).all():
        reading.findings.problems.append(f"{first.place(-1)}: shares of capacity need a pmax column")
    reading.findings.notes.append("The blocks are in shares of capacity.")
    return values * _share_scale(edges) * high_mw[:, None]


def _share_scale(edges: Headed) -> float:
    return min(share_scale((edges[0][0], column)) for _, column in edges)


def _share_that_fit(reached_mw: Floats, given_mw: Floats, high_mw: Floats) -> float:
    """Of the units with several blocks, since one block fits any reading."""
    has_several = (given_mw > 0).sum(axis=1) > 1
    fits = np.abs(reached_mw - high_mw) <= _FITS_WITHIN * high_mw
    return float(fits[has_several].mean() if has_several.any() else fits.mean())


def _edge_role(given_mw: Floats, low_mw: Floats, high_mw: Floats, fit_as_widths: float) -> str:
    """Ends rise to the capacity, and widths add up to it."""
    highest_mw = np.fmax.accumulate(given_mw, axis=1)
    can_be_ends = not ((given_mw < highest_mw) & (given_mw > 0)).any()
    fit_as_ends = _share_that_fit(highest_mw[:, -1], given_mw, high_mw)
    if can_be_ends and fit_as_ends >= max(fit_as_widths, 0.5):
        return "block_end"
    if not can_be_ends or fit_as_widths > 0.5:
        return "block_size" if fit_as_widths >= fit_as_ends else "block_end"
    if (given_mw[:, 0] == low_mw).all() and (highest_mw[:, -1] < high_mw).all():
        return "block_start"
    return "block_mw"


def _highest_outputs(reading: Reading, blocks: _Offers, high_mw: Floats, is_heat: bool) -> Floats:
    """A last band of heat runs on to the capacity. What is not offered cannot be had."""
    last_mw = np.fmax.reduce(blocks.ends_mw, axis=1)
    has_rate = np.nan_to_num(blocks.rates).any(axis=1)
    short = np.flatnonzero(has_rate & (last_mw < (1 - _FITS_WITHIN) * high_mw))
    high_mw = np.where(np.isnan(high_mw), last_mw, high_mw)
    if len(short):
        places = listed(blocks.edge_columns[0].address(row) for row in short.tolist())
        effect = "the last one's rate holds up to it" if is_heat else "the rest is not offered, and is not used"
        reading.findings.notes.append(f"The blocks from {places} on end below pmax, so {effect}.")
        if not is_heat:
            high_mw[short] = last_mw[short]
    return high_mw


def _curve(
    blocks: _Offers, row: int, low_mw: float, high_mw: float, no_load: float, findings: Findings
) -> list[Segment]:
    """The first and the last line run on to the unit's limits."""
    if not np.nan_to_num(blocks.rates[row]).any() and np.isfinite(blocks.rates[row, 0]):
        return [Segment(low_mw, high_mw, no_load, 0.0)]
    points = _points(blocks, row, no_load, findings)
    if blocks.rate_roles[0] != "block_price" and len(points) > 2 and points[1][0] <= low_mw + _FITS_WITHIN * high_mw:
        points = points[1:]
    elif blocks.rate_roles[0] == "block_total" and len(points) > 2:
        findings.in_cell(blocks.edge_columns[0].place(row), "the first point must be at pmin or under it")
    if len(points) < 2:
        findings.in_cell(blocks.rate_columns[0].place(row), "the unit has no block")
    return list(within(joining(points), low_mw, high_mw).values())


def _points(blocks: _Offers, row: int, no_load: float, findings: Findings) -> list[tuple[float, float]]:
    """MW, and the cost per hour there."""
    points = [(0.0, no_load)]
    for index, role in enumerate(blocks.rate_roles):
        end_mw, rate = blocks.ends_mw[row, index], blocks.rates[row, index]
        last_mw, last_cost = points[-1]
        if role == "block_total" and end_mw == 0 and index == 0:
            points = [(0.0, rate)]
        elif np.isnan(end_mw) and np.nan_to_num(rate):
            findings.in_cell(blocks.edge_columns[index].place(row), "a block has a rate but no MW")
        elif end_mw != 0 and end_mw < last_mw:
            text = "a block ends under the one before it, or under 0 MW"
            findings.in_cell(blocks.edge_columns[index].place(row), text)
        elif end_mw > last_mw and np.isnan(rate):
            findings.in_cell(blocks.rate_columns[index].place(row), "a block has MW but no rate")
        elif end_mw > last_mw:
            by_role = {"block_price": last_cost + rate * (end_mw - last_mw), "block_average": rate * end_mw}
            points.append((end_mw, by_role.get(role, rate)))
    return points
