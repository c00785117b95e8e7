"""What a solution uses of each limit, and what more room would save."""

from collections.abc import Iterator

import numpy as np

from ..._model import VIOLATED_ABOVE_MW, Floats, Solution
from ..._model.sections import Columns, Format, Section, texts
from .data import EMISSION, ENERGY, FUEL, OUTPUT, RUNNING, LimitData, TimeBlocks

MEASURED_IN = {OUTPUT: "MW", RUNNING: "units", ENERGY: "MWh", FUEL: "fuel units", EMISSION: "mass units"}
_COLUMNS = ("limit", "from", "to", "used", "price", "member", "measure", "min", "max", "missed", "penalty_cost")
_BRIEF = ("limit", "measure", "from", "to", "min", "used", "max", "missed", "price")
_ALL_SHOWN = 12  # of more blocks, only those that are priced or missed are shown beside the workbook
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
    "price": ("Saved by one more", Format("z,.4f", "#,##0.0000")),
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


def limit_sections(solution: Solution, limits: LimitData) -> Iterator[Section]:
    if not limits.limit:
        return
    table = limit_table(solution, limits)
    least_price = solution.prices.least_binding if solution.prices else np.inf
    is_notable = (table["price"] > least_price) | (table["missed"] > VIOLATED_ABOVE_MW * (1 + np.abs(table["used"])))
    is_short = len(is_notable) <= _ALL_SHOWN
    caption = "Limits" if is_short else "Limits that bind or are missed"
    yield Section("Limits", table, "", is_notable | is_short, _BRIEF, caption, is_folded=not is_short, styles=_STYLES)
