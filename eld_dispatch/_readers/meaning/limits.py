"""A unit's limits, from columns in MW or in shares of its capacity."""

from dataclasses import replace

import numpy as np

from ..._components.registry import TABLES
from ..._model import Floats
from ..._model.schema import EMISSION_FIELDS
from ..cells import TRUTH, Column, is_empty, key
from .block_headers import BLOCK_EDGES
from .headers import SHARE_OF, HeadedColumn, Header, name_and_unit
from .hints import IGNORE, PER_MINUTE
from .reading import Reading, times, typical, values_of, with_values

_PLAIN_FIELDS = ("p_prev", "reserve_max", *EMISSION_FIELDS)
_RAMPS = ("ramp", "ramp_up", "ramp_down")
_LARGE_UNIT_MW = 20  # for a fleet of such units, limits that are all at most 1 are not in MW
_LARGEST_STATUS_CODE = 2
_LEAST_MINIMUM_SHARE = 0.1  # a smaller "minimum" may be a token number of MW
_MOST_SHARE_PER_MINUTE = 0.2  # no fleet ramps as slowly as this many percent a minute at best
# Tools whose ramps are shares of capacity, under names of their own: PyPSA per period, and Dispa-SET per minute.
_RAMP_SHARES = {"ramp_limit_up": "", "ramp_limit_down": "", "RampUpRate": PER_MINUTE, "RampDownRate": PER_MINUTE}


def read_limits(reading: Reading) -> dict[str, Column]:
    _set_flags_apart(reading)
    _check_capacity_is_no_share(reading)
    fields = plain_fields(reading, "pmax", *_PLAIN_FIELDS)
    capacity = values_of(fields["pmax"]) if "pmax" in fields else None
    for role in ("pmin", *_RAMPS):
        if column := _limit(reading, role, capacity):
            fields[role] = column
    if both := fields.pop("ramp", None):
        fields = {"ramp_up": both, "ramp_down": both} | fields
    if "pmax" in fields and (available := reading.best("p_max_pu")):
        fields["pmax"] = _derated(reading, fields["pmax"], available)
    if status := _status(reading):
        fields["in_service"] = status
    return fields


def _set_flags_apart(reading: Reading) -> None:
    """A `DR` of ones and zeros marks demand response, and is no ramp."""
    for pair in reading.with_role(*_RAMPS):
        header, column = pair
        if header.is_by_option or header.unit.kind or "ramp" in key(header.text):
            continue
        if all(is_empty(cell) or cell in (0, 1) or str(cell).lower() in TRUTH for cell in column.cells):
            reading.give_role(pair, Header(header.text, IGNORE))
            reading.guess("it holds only ones and zeros, so it is taken as a mark and not as a ramp", pair)


def _check_capacity_is_no_share(reading: Reading) -> None:
    """With no capacity in MW, limits per unit can only be of a common base."""
    shares = reading.with_role("p_max_pu")
    if shares and not reading.with_role("pmax", *BLOCK_EDGES):
        cause = "is a share or per unit, and no column holds pmax"
        reading.refuse(shares[0], cause, {"take the limits as they are, with the demand and costs alike": "pmax"})
        reading.excuse(*reading.with_role(*SHARE_OF.values()))


def _is_measured_as_pmax(reading: Reading, header: Header) -> bool:
    """Where `Pmax (pu)` is the capacity, `Pmin (pu)` is on the same base, and no share of it."""
    is_relative = header.unit.kind in ("relative", "relative ramp") and not header.is_by_option
    return is_relative and any(
        own.is_by_option and own.unit.kind == "relative" and own.unit.base == header.unit.base
        for own, _ in reading.with_role("pmax")
    )


def plain_fields(reading: Reading, *roles: str) -> dict[str, Column]:
    """For each role that some column has, that column in the units of the case format."""
    return {role: in_format_units(reading, pair, role) for role in roles if (pair := reading.best(role))}


def in_format_units(reading: Reading, pair: HeadedColumn, role: str) -> Column:
    header, unit = pair[0], pair[0].unit
    is_relative = unit.kind in ("relative", "relative ramp")
    is_label = role in TABLES["units"] and not TABLES["units"][role].unit
    if (is_relative or unit.kind == "unknown") and not header.is_by_option and not is_label:
        cause = f"has a unit that is not understood, or does not fit {role}"
        reading.refuse(pair, cause, {"take its numbers as they are": role})
    column = reading.take(pair, role, 1.0 if is_relative else unit.scale)
    return replace(column, per_hour=unit.kind == "ramp" and role in _RAMPS)


def _limit(reading: Reading, role: str, capacity: Floats | None) -> Column | None:
    leaders = reading.leaders(reading.with_role(role, SHARE_OF[role]))
    in_mw = [pair for pair in leaders if pair[0].role == role]
    if in_mw or capacity is None:  # a share beside the MW then stops the read, as any unused share does
        leaders = in_mw
    reading.check_one(leaders, role)
    if not leaders:
        return None
    pair = header, column = leaders[0]
    if _is_measured_as_pmax(reading, header):
        return replace(reading.take(pair, role, header.unit.scale), per_hour=header.unit.kind == "relative ramp")
    if capacity is None or (header.role == role and not _looks_like_shares(pair, capacity)):
        return in_format_units(reading, pair, role)
    if header.role == role and role in _RAMPS:
        if header.text not in _RAMP_SHARES:
            _refuse_small_ramps(reading, pair)
        elif _RAMP_SHARES[header.text] == PER_MINUTE:
            header = header._replace(unit=header.unit._replace(kind="relative ramp", scale=60.0))
    if header.role == role:
        reading.guess("no number is over 1, so they are taken as shares of capacity", pair)
    shares = _as_shares(reading, (header, column), role)
    return replace(times(shares, capacity), per_hour=header.unit.kind == "relative ramp")


def _looks_like_shares(pair: HeadedColumn, capacity: Floats) -> bool:
    header, column = pair
    if header.unit.kind or header.is_by_option or header.text == header.role:
        return False
    values = values_of(column)
    values = values[np.isfinite(values)]
    are_fractions = bool(((values >= 0) & (values <= 1)).all() and ((values > 0) & (values < 1)).any())
    if header.text in _RAMP_SHARES:
        return bool((values <= 1).all()) and typical(capacity) > 1
    if header.role in _RAMPS and np.isin(values, (0, 1)).all() and values.any():  # flags, or the whole capacity
        are_fractions = True
    if header.role == "pmin" and typical(values) < _LEAST_MINIMUM_SHARE:
        return False
    return are_fractions and typical(capacity) >= _LARGE_UNIT_MW


def _refuse_small_ramps(reading: Reading, pair: HeadedColumn) -> None:
    role = pair[0].role
    choices = {
        "take it as a share per period": SHARE_OF[role],
        "take it as a share per minute": SHARE_OF[role] + PER_MINUTE,
        "take it as MW per period": role,
        "drop it": IGNORE,
    }
    reading.refuse(pair, "is so small that it looks like a share of capacity", choices)


def _as_shares(reading: Reading, pair: HeadedColumn, role: str) -> Column:
    unit = pair[0].unit
    per_hour = unit.scale if unit.kind == "relative ramp" else 1.0
    if unit.base == "%" and share_scale(pair) == 1:
        reading.guess("its numbers are too small for percent, so they are taken as fractions", pair)
    return reading.take(pair, f"{role}, in shares of capacity", per_hour * share_scale(pair), SHARE_OF[role])


def share_scale(pair: HeadedColumn) -> float:
    """A cell shown as 25% holds 0.25, so a header's % is believed only of numbers that are too large for shares."""
    header, column = pair
    is_per_minute = header.unit.kind == "relative ramp" and header.unit.scale > 1
    largest = np.nan_to_num(values_of(replace(column, scale=1.0))).max(initial=0)
    if header.unit.base == "%" and largest > (_MOST_SHARE_PER_MINUTE if is_per_minute else 1):
        return 0.01
    return 1.0


def _derated(reading: Reading, pmax: Column, available: HeadedColumn) -> Column:
    column = _as_shares(reading, available, "pmax")
    shares = values_of(column)
    for row, cell in enumerate(column.cells):
        if not is_empty(cell) and not 0 <= shares[row] <= 1:
            reading.findings.in_cell(column.place(row), "a share of capacity must be from 0 to 1", "share")
    return with_values(pmax, values_of(pmax) * np.nan_to_num(shares, nan=1.0))


def _status(reading: Reading) -> Column | None:
    """Studies of commitment give under "status" the hours that a unit has been on (+) or off (−)."""
    pair = reading.best("in_service")
    if pair and not reading.with_role("initial_h") and _is_signed_hours(pair):
        reading.give_role(pair, pair[0]._replace(role="initial_h"))
        reading.guess("a status of signed or large numbers is taken as the hours on or off", pair)
        reading.findings.notes.append(
            f"{pair[0].text!r} holds the hours on or off before the first period, not outages."
        )
        return None
    return reading.take(pair, "in_service") if pair else None


def _is_signed_hours(pair: HeadedColumn) -> bool:
    header, column = pair
    if header.is_by_option or "status" not in key(header.text):
        return False
    values = values_of(column)
    if not np.isfinite(values).all() or not values.all():
        return False
    if name_and_unit(header.text)[1].kind == "other":  # "status (h)"
        return True
    return bool((values < -1).any() or (values > _LARGEST_STATUS_CODE).any())
