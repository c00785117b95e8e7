"""What a solution uses of each limit, and what more room would save."""

from collections.abc import Iterator

import numpy as np

from ..._model import Bools, Floats, Solution, counted, listed
from ..._model.audit import NEAR_MW
from ..._model.sections import NO_ROWS, Columns, Format, Section, texts
from .data import EMISSION, ENERGY, FUEL, IN_EACH_PERIOD, OUTPUT, RUNNING, LimitData, TimeBlocks

MEASURED_IN = {OUTPUT: "MW", RUNNING: "units", ENERGY: "MWh", FUEL: "fuel units", EMISSION: "mass units"}
_COLUMNS = ("limit", "from", "to", "used", "price", "member", "measure", "min", "max", "missed", "penalty_cost")
LIMIT_SUMMARY = "Limit summary"
_OF_TIGHTEST = ("limit", "member", "measure", "from", "to", "min", "used", "max", "price")
_BRIEF = ("limit", "measure", "min", "used", "max", "price", "times_reached", "all_missed")
_MOST_NAMED = 3  # in the verdict
_MOST_OPEN_ROWS = 50
_MOST_BLOCKS = 10_000  # that a sheet lists in full
_WORDS, _AMOUNT = Format(""), Format("z,.2f", "#,##0.00")
_STYLES = {
    "limit": ("Limit", _WORDS),
    "member": ("Member", _WORDS),
    "measure": ("Measure", _WORDS),
    "from": ("From", _WORDS),
    "to": ("To", _WORDS),
    "used": ("Used", _AMOUNT),
    "min": ("Least", _AMOUNT),
    "max": ("Most", _AMOUNT),
    "missed": ("Missed", _AMOUNT),
    "is_missed": ("Is missed", _WORDS),
    "all_missed": ("Missed (all)", _AMOUNT),
    "share": ("Used, of the limit (%)", Format(".1%", "0.0%")),
    "times_reached": ("Reached", _WORDS),
    "price": ("Price ({currency})", Format("z,.4f", "#,##0.0000")),
}


def block_prices(solution: Solution, limits: LimitData, blocks: TimeBlocks) -> Floats:
    """What one more unit of room would save; for each hour, where the limit holds in each period."""
    slopes = solution.slopes(limits.name, len(limits.limit))
    return np.maximum(0.0 - slopes[blocks.last, blocks.limit], 0.0) / limits.per_mwh(solution.system)[blocks.limit]


def limit_table(solution: Solution, limits: LimitData) -> Columns:
    """A row for each limit and block of time."""
    system = solution.system
    if solution.audit is None or not limits.limit:
        return {name: [] for name in _COLUMNS}
    blocks, labels = limits.blocks(system), texts(system.demand.periods)
    used = blocks.sums(limits.used_by_period(system, solution.schedule))
    return {
        "limit": texts(limits.limit)[blocks.limit],
        "from": labels[blocks.first],
        "to": labels[blocks.last],
        "used": used,
        "price": block_prices(solution, limits, blocks),
        "member": texts(limits.member)[blocks.limit],
        "measure": texts(limits.measure)[blocks.limit],
        "min": np.where(np.isfinite(blocks.low), blocks.low, np.nan),
        "max": np.where(np.isfinite(blocks.high), blocks.high, np.nan),
        "missed": limits.missed(blocks, used),
        "penalty_cost": limits.penalties(system, blocks, used),
    }


def _near(solution: Solution, limits: LimitData, blocks: TimeBlocks) -> Floats:
    """By block: a use this near to a limit is at it."""
    system = solution.system
    hours = np.where(limits.has_measure(*IN_EACH_PERIOD), 1.0, system.period_hours)[blocks.limit]
    return np.asarray(NEAR_MW * limits.per_mwh(system)[blocks.limit] * hours * (blocks.last - blocks.first + 1))


def _is_missed(solution: Solution, limits: LimitData, table: Columns) -> Bools:
    return np.asarray(table["missed"] > _near(solution, limits, limits.blocks(solution.system)))


def limit_summary(solution: Solution, limits: LimitData) -> Columns:
    """A row for each limit that touches the schedule: its tightest block, and how it fares in all of them.

    The tightest is the one that is missed most, or else the dearest, or else the one with the least room.
    """
    table, blocks = limit_table(solution, limits), limits.blocks(solution.system)
    used, is_missed = table["used"], _is_missed(solution, limits, table)
    room_above, room_below = blocks.high - used, used - blocks.low
    room, nearest = np.minimum(room_above, room_below), np.where(room_above <= room_below, blocks.high, blocks.low)
    is_reached, missed = room <= _near(solution, limits, blocks), np.where(is_missed, table["missed"], 0.0)
    share = np.divide(used, nearest, out=np.where(is_reached, 1.0, np.nan), where=nearest != 0)

    order = np.lexsort((room, -np.nan_to_num(table["price"]), -missed, blocks.limit))  # the last key sorts first
    _, starts, counts = np.unique(blocks.limit, return_index=True, return_counts=True)
    tightest = order[starts]
    reached = np.add.reduceat(is_reached.astype(int), starts)
    return {name: table[name][tightest] for name in _OF_TIGHTEST} | {
        "share": share[tightest],
        "times_reached": texts([f"{own:,} of {count:,}" for own, count in zip(reached, counts, strict=True)]),
        "all_missed": np.add.reduceat(missed, starts),
        "penalty_cost": np.add.reduceat(table["penalty_cost"], starts),
        "is_missed": is_missed[tightest],
    }


def has_blocks(solution: Solution, limits: LimitData) -> bool:
    """Whether there is a use of any limit to show."""
    return solution.audit is not None and bool(limits.limit) and len(limits.blocks(solution.system).limit) > 0


def limit_sections(solution: Solution, limits: LimitData) -> Iterator[Section]:
    if not has_blocks(solution, limits):
        return
    table, summary = limit_table(solution, limits), limit_summary(solution, limits)
    said = "A price is what one more unit of room would save."
    if len(summary["limit"]) < len(table["limit"]):
        said = f"A limit that repeats is shown where it is tightest. {said}"
    is_long = len(summary["limit"]) > _MOST_OPEN_ROWS
    dearest_first = np.argsort(-np.nan_to_num(summary["price"]), kind="stable") if is_long else None
    yield Section(
        LIMIT_SUMMARY, summary, "", dearest_first, _BRIEF, "Limits", is_folded=is_long, styles=_STYLES, footnote=said
    )
    by_block = {name: table[name] for name in (*_OF_TIGHTEST, "missed", "penalty_cost")}
    by_block["is_missed"] = _is_missed(solution, limits, table)
    remark = "A price is what one more unit of room would save; for output and running, in an hour."
    if len(table["limit"]) > _MOST_BLOCKS:
        is_listed = by_block["is_missed"] | (table["price"] > (solution.prices.least_binding if solution.prices else 0))
        by_block = {name: values[is_listed] for name, values in by_block.items()}
        remark += f" Of {len(is_listed):,} blocks, those that bind or are missed are listed; --json holds all."
    yield Section("Limits", by_block, remark, NO_ROWS, styles=_STYLES)


def missed_limits(solution: Solution, limits: LimitData) -> str:
    """For the verdict: those that are missed at their price. Any other that is missed is a violation."""
    if not has_blocks(solution, limits) or np.isnan(limits.price).all():
        return ""
    table, blocks = limit_table(solution, limits), limits.blocks(solution.system)
    is_paid_for = _is_missed(solution, limits, table) & ~np.isnan(limits.price[blocks.limit])
    parts = []
    for row in np.unique(blocks.limit[is_paid_for]).tolist():
        missed, measure = table["missed"][is_paid_for & (blocks.limit == row)], limits.measure[row]
        amount = f"{missed.max():,.6g} {MEASURED_IN[measure]}"
        parts.append(
            f"{limits.limit[row]!r} by " + (f"up to {amount} ({len(missed):,} times)" if len(missed) > 1 else amount)
        )
    if len(parts) > 1:
        return f"{counted(len(parts), 'limit')} are missed, at their prices: {listed(parts, _MOST_NAMED)}."
    return f"A limit is missed, at its price: {parts[0]}." if parts else ""
