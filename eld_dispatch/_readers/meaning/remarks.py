"""Text outside the tables that changes what their numbers mean."""

import re
from collections.abc import Iterator

from ..cells import Findings, Grid
from .headers import SCALE_FACTOR, Header
from .hints import columns_option
from .words import spelled

_OTHER_POWER = re.compile(r"\bin (?:[kg]w|p\.?u\b|per.unit)|[(\[](?:[kg]w|p\.?u\.?)[)\]]")
_FORMULA = re.compile(r"=.*\+.*p|=.*p.*\+")
_ALTERED_FORMULA = re.compile(
    r"(?:0[.,]5|1[/⁄]2)\W*[a-z]{1,5}\W*p|[a-z]\s*/\s*2\W*p|p\w?\s*(?:\^|\*\*)\s*3\b|incremental|\bic\b|/\s*dp"
)
_LOSS_FORMULA = re.compile(r"^p_?(?:l|loss)\b[^=]{0,10}=.*\d\.\d+\W*p", re.IGNORECASE)


def check_remarks(texts: list[str], headers: list[Header], where: str, findings: Findings) -> None:
    """Titles and footnotes that change the meaning of the columns. Naming columns with --columns overrides them."""
    if any(header.is_by_option for header in headers):
        return
    limits_have_unit = any(header.role == "pmax" and header.unit.kind for header in headers)
    sizes = [(header.text, "pmax") for header in headers if header.role == "pmax"]
    confirmation = columns_option(*sizes[:1]) if sizes else "--columns HEADER=pmax"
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
    findings.problems += [
        f"{place}: the loss formula {text[:50]!r} is not read; put its coefficients in a table, as --b-matrix FILE"
        for place, text in _texts(rests)
        if _LOSS_FORMULA.match(text)
    ]


def _texts(grids: list[Grid]) -> Iterator[tuple[str, str]]:
    """Each with its place."""
    for grid in grids:
        for row, cells in enumerate(grid.rows[:2000]):
            yield from ((grid.place(row, column), cell) for column, cell in enumerate(cells) if isinstance(cell, str))
