"""What the user says about how to read a file."""

import os
import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

from ..._components.registry import TABLES
from ..._model import CaseError
from ..._model.reading import IGNORE as IGNORE
from ..._model.schema import MAX_NUMBER
from ..cells import Grid, key, label, number
from .block_headers import block_number
from .headers import BY_OPTION, COST_TERMS, SHARE_OF, Header, read_header, unit_in
from .measures import Measure
from .operation_headers import START_MEANINGS

# Endings of a meaning that give the column's unit of measure.
PER_MINUTE = "_per_minute"
PER_KWH = "_per_kwh"
OF_CAPACITY = "_share"

_MOST_HEADER_ROWS = 20
_HEAT_TERMS = {term.replace("cost", "heat"): term for term in COST_TERMS}
_RAMP_SHARES = [role for role in SHARE_OF.values() if role.startswith("ramp")]
_MEANINGS = (
    *TABLES["units"],
    *TABLES["demand"],
    *TABLES["storage"],
    *TABLES["startups"],
    *TABLES["cogeneration"],
    *TABLES["regions"],
    *TABLES["boilers"],
    *START_MEANINGS,
    *_HEAT_TERMS,
    *SHARE_OF.values(),
    *(role + PER_MINUTE for role in _RAMP_SHARES),
    *("block_end", "block_start", "block_size", "block_price", "block_average", "block_total"),
    *(edge + OF_CAPACITY for edge in ("block_end", "block_start", "block_size")),
    *(rate + PER_KWH for rate in ("heat_linear", "block_price", "block_average")),
    *("ramp", "fuel", "efficiency", "min_load_cost", "count", "equation", "zones", IGNORE),
)
_ROLES = {key(name): name for name in _MEANINGS} | {"": IGNORE, "skip": IGNORE}
_TERMS = dict(zip(("const", "linear", "quad"), COST_TERMS, strict=True))


@dataclass(frozen=True)
class Hints:
    sheet: str | None = None
    by_header: dict[str, str] = field(default_factory=dict)
    by_position: tuple[str, ...] = ()
    coefficients: tuple[str, ...] | None = None
    b_matrix: str | os.PathLike[str] | None = None
    loss_base: float | None = None
    decimal: str | None = None
    fuel_prices: dict[str, float] = field(default_factory=dict)  # by fuel or unit; a single price has no name
    fuel_price_file: str | os.PathLike[str] | None = None

    exact: frozenset[str] = frozenset()  # those of `by_header` that some header has letter for letter
    factors: dict[str, float] = field(default_factory=dict)  # by header, from a reading file
    may_be_absent: frozenset[str] = frozenset()  # headers that such a file has for tables which this run may lack

    def for_sheets(self, grids: list[Grid]) -> "Hints":
        """`Pmax` may stand for `Pmax (MW)`, but not where a column is headed just so."""
        if not self.by_header:
            return self
        texts = {label(text) for grid in grids for text in grid.texts(_MOST_HEADER_ROWS)}
        return replace(self, exact=frozenset(texts & set(self.by_header)))

    def header(self, text: str) -> Header:
        header = read_header(text)
        loose = {given: role for given, role in self.by_header.items() if given not in self.exact}
        fitting = (role for given, role in loose.items() if names(given, text))
        meaning = self.by_header.get(text) or next(fitting, None)
        if not meaning:
            return header
        given = given_header(text, meaning, header.unit if header.role else unit_in(text))
        return given._replace(factor=self.factors.get(text, 1.0))


def known_meaning(word: str) -> str:
    """As we spell it. Empty if it is none that the user can give."""
    return _ROLES.get(key(word), "") if key(word) else ""


def meanings() -> list[str]:
    return list(dict.fromkeys(_MEANINGS))


def given_header(text: str, meaning: str, unit: Measure) -> Header:
    if meaning.endswith(PER_MINUTE):
        meaning, unit = meaning.removesuffix(PER_MINUTE), Measure("relative ramp", scale=60.0, base=unit.base)
    elif meaning.endswith(PER_KWH):
        meaning, unit = meaning.removesuffix(PER_KWH), Measure(scale=1e-3)
    elif meaning.startswith("block") and meaning.endswith(OF_CAPACITY):
        meaning, unit = meaning.removesuffix(OF_CAPACITY), Measure("relative", base=unit.base)
    block = block_number(text) if meaning.startswith("block") else ""
    return Header(text, _HEAT_TERMS.get(meaning, meaning), BY_OPTION, block, unit, meaning in _HEAT_TERMS)


def names(given: str, header: str) -> bool:
    """Whether an option's text means this header, with or without its unit."""
    return given == header or (
        bool(key(given)) and key(given) in (key(header), key(header.split("(")[0].split("[")[0]))
    )


def parse_hints(
    sheet: Any = None,
    columns: Any = None,
    coefficients: Any = None,
    b_matrix: Any = None,
    loss_base: Any = None,
    decimal: Any = None,
    fuel_prices: Any = None,
) -> Hints:
    pairs = [part.rpartition("=") for part in _column_parts(columns)]
    if len({bool(sign) for _, sign, _ in pairs}) > 1:
        raise CaseError("--columns takes a name for every column in order, or HEADER=name pairs, but not a mix")
    if unknown := [role for _, _, role in pairs if key(role) not in _ROLES]:
        raise CaseError(f"--columns: {unknown[0]!r} is none of {', '.join(meanings())}")
    _refuse_twice("--columns", [(header.strip(), _ROLES[key(role)]) for header, sign, role in pairs if sign])
    terms = [
        _TERMS.get(key(part).removeprefix("cost").replace("constant", "const").replace("quadratic", "quad"), "")
        for part in _split(coefficients)
    ]
    if "" in terms or len(set(terms)) < len(terms):
        raise CaseError("--coefficients takes const, linear and quad, each once, in the order of the lettered columns")
    if loss_base is not None and not (isinstance(loss_base, Real) and 1e-9 < float(loss_base) < 1e15):
        raise CaseError(f"--loss-base must be a positive number of MVA, not {loss_base!r}")
    if decimal not in (None, ".", ","):
        raise CaseError(f"--decimal must be . or , not {decimal!r}")
    prices = _prices(fuel_prices)
    return Hints(
        sheet=None if sheet is None else str(sheet),
        by_header={header.strip(): _ROLES[key(role)] for header, sign, role in pairs if sign},
        by_position=tuple(_ROLES[key(role)] for _, sign, role in pairs if not sign),
        coefficients=tuple(terms) or None,
        b_matrix=b_matrix,
        loss_base=None if loss_base is None else float(loss_base),
        decimal=decimal,
        fuel_prices=prices or {},
        fuel_price_file=fuel_prices if prices is None else None,
    )


def _refuse_twice(option: str, pairs: list[tuple[str, str]]) -> None:
    first: dict[str, str] = {}
    for name, value in pairs:
        if first.setdefault(name, value) != value:
            raise CaseError(f"{option} gives {name!r} twice, as {first[name]} and as {value}; keep one")


def _prices(given: Any) -> dict[str, float] | None:
    """None where a file is named."""
    if isinstance(given, str | os.PathLike) and os.path.isfile(given):  # noqa: PTH113 - it takes any name
        return None
    if given is None:
        return {}
    pairs = list(given.items()) if isinstance(given, Mapping) else [("", given)]
    if isinstance(given, str) and "=" in given:
        pairs = re.findall(r"(.+?)=([^,]*)(?:,|$)", given)
    _refuse_twice("--fuel-prices", [(str(fuel).strip(), str(price).strip()) for fuel, price in pairs])
    prices = {}
    for fuel, price in pairs:
        value = float(price) if isinstance(price, Real) else number(str(price).strip())
        if value is None or not 0 <= value <= MAX_NUMBER:
            raise CaseError(f"--fuel-prices takes a price of 0 or more, FUEL=PRICE pairs, or a file; not {price!r}")
        prices[str(fuel).strip()] = value
    return prices


def columns_option(*pairs: tuple[str, str]) -> str:
    """The option that gives these headers these meanings, quoted so that it can be pasted into a shell."""
    return "--columns " + shlex.quote(",".join(f"{header}={role}" for header, role in pairs))


def option_for(role: str, headers: Iterable[str]) -> str:
    """The option that gives all these headers one meaning."""
    return columns_option(*((header, role) for header in headers))


def _column_parts(columns: Any) -> list[str]:
    """A header may hold commas, so a HEADER=meaning pair runs on to its meaning."""
    if isinstance(columns, Mapping):
        return [f"{header}={role}" for header, role in columns.items()]
    if columns is not None and not isinstance(columns, str):
        return [part for given in columns for part in _column_parts(str(given))]
    if columns is None or "=" not in columns or columns.startswith("unit,"):
        return _split(columns)
    parts, pending = [], []
    for piece in columns.split(","):
        pending.append(piece)
        if "=" in piece and key(piece.rpartition("=")[2]) in _ROLES:
            parts.append(",".join(pending).strip())
            pending = []
    return [*parts, ",".join(pending)] if pending else parts


def _split(given: Any) -> list[str]:
    if given is None:
        return []
    return [str(part).strip() for part in (given.split(",") if isinstance(given, str) else given)]
