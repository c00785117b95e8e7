"""The account of one table's columns: which were taken for what, and which are in doubt."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..._model import Floats, listed
from ..cells import OVERHANG, Cell, Column, Findings, is_empty, key, number
from .headers import ALIAS, BY_UNIT, OWN_NAME, Headed, HeadedColumn, Header
from .hints import IGNORE, columns_option, option_for

Place = Callable[[int], str]  # it also tells a column from all others, through any change to its cells

_LARGEST_VALUE = 1e30  # past this, a product could overflow
_MOST_LISTED = 40


class Use(NamedTuple):
    meaning: str  # as --columns takes it; empty for the header's own role
    scale: float | None


@dataclass(frozen=True)
class HeatPrice:
    column: Column
    base: str  # the measure of heat that it is for


@dataclass
class Reading:
    where: str
    columns: Headed
    findings: Findings
    stated_letters: dict[str, str] = field(default_factory=dict)  # their roles, from a formula on the sheet
    names: list[Cell] = field(default_factory=list)  # of the unit in each row
    fields: dict[str, Column] = field(default_factory=dict)  # read so far, by the names of the case format
    heat_price: HeatPrice | None = None  # where it is steady, and its measure is known
    accounted: set[Place] = field(default_factory=set)  # used, refused, or shown not to matter
    doubted: set[Place] = field(default_factory=set)  # to be refused with commitment
    other_sheets: set[str] = field(default_factory=set)  # that were read for it
    has_ranges_elsewhere: bool = False  # a fuels table gives costs
    is_priced_elsewhere: bool = False  # this is such a table, and its units have a fuel price
    takes_prices_by_period: bool = False  # its curves are of a kind that such prices multiply
    needs_prices_by_period: bool = False  # they are heat, with no other price
    lacks_price: bool = False  # they are heat, and that is refused
    has_rival_prices: bool = False
    has_refused: bool = False
    is_finished: bool = False  # every column has been looked at
    uses: dict[Place, Use] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)  # by header, where more than its name makes it certain
    renamed: dict[Place, str] = field(default_factory=dict)  # for the note

    @property
    def row_count(self) -> int:
        return max((len(column.cells) for _, column in self.columns), default=0)

    def with_role(self, *roles: str) -> Headed:
        return [(header, column) for header, column in self.columns if header.role in roles]

    def best(self, role: str) -> HeadedColumn | None:
        """The one column for this role. Equal rivals are a problem."""
        leaders = self.leaders(self.with_role(role))
        self.check_one(leaders, role)
        return leaders[0] if leaders else None

    def leaders(self, rivals: Headed) -> Headed:
        """Those of the best rank. What an option has passed over needs no further word."""
        best = min((_tier(header) for header, _ in rivals), default=OWN_NAME)
        if any(header.is_by_option for header, _ in rivals):
            self.excuse(*rivals)
        return [(header, column) for header, column in rivals if _tier(header) == best]

    def check_one(self, leaders: Headed, role: str) -> None:
        if len(leaders) < 2:
            return
        self.excuse(*leaders)
        texts = [header.text for header, _ in leaders]
        advice = "put side-by-side halves under one another, or rename one"
        if len(set(texts)) == len(texts):
            drops = [option_for(IGNORE, (other for other in texts if other != kept)) for kept in texts]
            advice = "keep one with " + " or ".join(drops)
        self.reject(f"{self.where}: {listed(texts)} could each be {role}; {advice}")

    def take(self, pair: HeadedColumn, role: str, scale: float = 1.0, meaning: str = "") -> Column:
        """`role` may go on in words after a comma. If it is all words, `meaning` is its name."""
        header, column = pair
        whole_scale = scale * column.factor
        if header.text and (key(header.text) != key(role) or whole_scale != 1):
            factor = "" if whole_scale == 1 else f" (× {whole_scale:g})"
            self.renamed[column.place] = f"{header.text} as {role}{factor}"
        self.uses[column.place] = Use(meaning or role.partition(",")[0], scale)
        self.excuse(pair)
        return replace(column, scale=scale)

    def take_silently(self, column: Column, meaning: str = "", scale: float | None = None) -> Column:
        """For a column whose reading is plain, or has a note of its own."""
        for place in (column.place, *column.also_from):
            self.uses.setdefault(place, Use(meaning, scale))
            self.accounted.add(place)
        return column

    def put_back(self, *pairs: HeadedColumn) -> None:
        """For columns that turn out not to be needed."""
        for _, column in pairs:
            self.uses.pop(column.place, None)
            self.renamed.pop(column.place, None)

    def guess(self, why: str, *pairs: HeadedColumn) -> None:
        self.findings.guesses |= {column.header: why for _, column in pairs}

    def give_role(self, pair: HeadedColumn, header: Header) -> None:
        self.columns = [(header if column is pair[1] else old, column) for old, column in self.columns]

    def excuse(self, *pairs: HeadedColumn) -> None:
        self.accounted.update(column.place for _, column in pairs)

    def reject(self, problem: str) -> None:
        """A problem with what the columns mean, after which their cells are not looked at."""
        self.findings.problems.append(problem)
        self.has_refused = True

    def refuse(self, pair: HeadedColumn, cause: str, choices: dict[str, str]) -> None:
        """`choices` says what each option does. An option is a role for this column, or is written out."""
        header, column = pair
        if header.text or is_blank(column):
            self.reject(_with_advice(pair, cause, choices))
        else:  # no option can name it
            row = next(row for row, cell in enumerate(column.cells) if not is_empty(cell))
            self.reject(f"{column.place(row)}: {OVERHANG}")
        self.excuse(pair)

    def doubt(self, pair: HeadedColumn, cause: str, choices: dict[str, str]) -> None:
        """As `refuse`, but only once commitment is asked for."""
        self.findings.commit_doubts.append(_with_advice(pair, cause, choices))
        self.doubted.add(pair[1].place)

    def report(self) -> None:
        self.is_finished = True
        unused = {
            column.place: column.header or f"the one at {column.address(0)}"
            for _, column in self.columns
            if column.place not in self.uses
        }
        if unused:
            self.findings.notes.append(f"Unused columns: {listed(unused.values(), _MOST_LISTED)}.")
        if renamed := self.renamed.values():
            self.findings.notes.append(f"Columns read: {listed(dict.fromkeys(renamed), _MOST_LISTED)}.")


def _with_advice(pair: HeadedColumn, cause: str, choices: dict[str, str]) -> str:
    header, column = pair
    options = [
        f"to {effect}, {choice if choice.startswith('--') else columns_option((header.text, choice))}"
        for effect, choice in choices.items()
    ]
    advice = "; ".join(options)
    return f"{column.place(-1)}: {header.text!r} {cause}. T{advice[1:]}"


def _tier(header: Header) -> int:
    return OWN_NAME if header.rank == ALIAS else min(header.rank, BY_UNIT)


def values_of(column: Column) -> Floats:
    """In the units of the case format, and NaN where a cell holds no number. For judging a column, not reading it."""
    values = np.array([number(cell) for cell in column.cells], float) * column.scale
    return np.where(np.abs(values) < _LARGEST_VALUE, values, np.nan)


def typical(values: Floats) -> float:
    """The median of the values that are neither zero nor unknown; 0 if there are none."""
    usable = values[np.isfinite(values) & (values != 0)]
    return float(np.median(usable)) if len(usable) else 0.0


def has_amounts(column: Column) -> bool:
    """Whether it holds a number other than zero."""
    return bool(np.nan_to_num(values_of(column)).any())


def is_blank(column: Column) -> bool:
    return all(map(is_empty, column.cells))


def with_values(column: Column, values: Floats) -> Column:
    """Cells that held no number stay as they are, to be reported in their place."""
    cells = [cell if np.isnan(value) else value for cell, value in zip(column.cells, values.tolist(), strict=True)]
    return replace(column, cells=cells, scale=1.0)


def times(column: Column, factors: Floats) -> Column:
    """An unknown factor is reported where it stands, and counts as 1 here."""
    return with_values(column, values_of(column) * np.nan_to_num(factors, nan=1.0))
