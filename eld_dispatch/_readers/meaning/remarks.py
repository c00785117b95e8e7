"""Text outside the tables that changes what their numbers mean."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..cells import Findings, Grid
from .headers import LETTER, SCALE_FACTOR, Header, read_header
from .hints import Hints, columns_option
from .measures import measure
from .words import spelled

_OTHER_POWER = re.compile(r"\bin (?:[kg]w|p\.?u\b|per.unit)|[(\[](?:[kg]w|p\.?u\.?)[)\]]")
_FORMULA = re.compile(r"=.*\+.*p|=.*p.*\+")
_ALTERED_FORMULA = re.compile(
    r"(?:0[.,]5|1[/⁄]2)\W*[a-z]{1,5}\W*p|[a-z]\s*/\s*2\W*p|p\w?\s*(?:\^|\*\*)\s*3\b|incremental|\bic\b|/\s*dp"
)
_LOSS_FORMULA = re.compile(r"^p_?(?:l|loss)\b[^=]{0,10}=.*\d\.\d+\W*p", re.IGNORECASE)
_MOST_ROWS = 2000


class Amount(NamedTuple):
    """A number with a label on its left, and perhaps a unit on its right."""

    header: Header
    value: float
    sheet: str
    place: str


def labelled_amounts(grids: list[Grid]) -> Iterator[Amount]:
    for grid in grids:
        for row, cells in enumerate(grid.rows[:_MOST_ROWS]):
            for column, (text, value, after) in enumerate(zip(cells, cells[1:], [*cells[2:], None], strict=False)):
                if isinstance(text, str) and isinstance(value, float) and not isinstance(after, float):
                    has_unit = isinstance(after, str) and ("/" in after or measure(after).kind)
                    header = read_header(f"{text} ({after})" if has_unit else text)
                    yield Amount(header, value, grid.name, grid.place(row, column + 1))


def check_labelled_costs(rests: list[Grid], headers: list[Header], hints: Hints, findings: Findings) -> None:
    """One O&M for all units, or one fuel price for letters that may be heat, must not pass unseen."""
    if any(header.is_by_option for header in headers) or hints.fuel_prices or hints.fuel_price_file:
        return
    roles = {header.role for header in headers}
    may_be_heat = any(header.role == LETTER and header.letter == "b" and not header.unit.kind for header in headers)
    missing = ({"cost_om", "fuel_price"} if may_be_heat else {"cost_om"}) - roles
    for amount in labelled_amounts(rests):
        if amount.header.role in missing and amount.value:
            findings.problems.append(
                f"{amount.place}: {amount.header.text!r} is not counted; give it to the units as a column. "
                f"If the costs are right without it, confirm them with {_confirmation(headers)}"
            )


def _confirmation(headers: list[Header]) -> str:
    sizes = [(header.text, "pmax") for header in headers if header.role == "pmax"]
    return columns_option(*sizes[:1]) if sizes else "--columns HEADER=pmax"


def check_remarks(texts: list[str], headers: list[Header], where: str, findings: Findings) -> None:
    """Titles and footnotes that change the meaning of the columns. Naming columns with --columns overrides them."""
    if any(header.is_by_option for header in headers):
        return
    limits_have_unit = any(header.role == "pmax" and header.unit.kind for header in headers)
    confirmation = _confirmation(headers)
    for text in texts:
        flat = spelled(text.replace("³", "^3") if "P³" in text else text)
        if SCALE_FACTOR.search(flat) or (_OTHER_POWER.search(flat) and not limits_have_unit):
            cause = "gives a scale or a unit that is not applied; put the unit in the headers or convert the numbers"
        elif _FORMULA.search(flat) and _ALTERED_FORMULA.search(flat):
            cause = "is not a cost of the form const + linear·P + quad·P²; convert the coefficients"
        else:
            continue
        findings.problems.append(
            f"{where}: {text[:70]!r} {cause}. If the numbers are right as they stand, confirm them with {confirmation}"
        )


def check_loss_formula(rests: list[Grid], findings: Findings) -> None:
    for grid in rests:
        for row, cells in enumerate(grid.rows[:_MOST_ROWS]):
            for column, cell in enumerate(cells):
                if isinstance(cell, str) and _LOSS_FORMULA.match(cell):
                    findings.problems.append(
                        f"{grid.place(row, column)}: the loss formula {cell[:50]!r} is not read; "
                        "put its coefficients in a table, as --b-matrix FILE"
                    )
