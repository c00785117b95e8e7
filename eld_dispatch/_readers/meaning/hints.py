"""What the user says about how to read a file."""

import os
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from ..._model.errors import CaseError
from ..._model.schema import TABLES
from ..cells import key
from .headers import COST_TERMS, Header, read_header, unit_in

IGNORE = "ignore"

_ROLES = {key(name): name for name in (*TABLES["units"], *TABLES["demand"], "fuel", IGNORE)} | {
    "": IGNORE,
    "skip": IGNORE,
}
_ROLES |= {f"heat{term[5:]}": term for term in COST_TERMS}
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

    def header(self, text: str) -> Header:
        header = read_header(text)
        if role := next((role for given, role in self.by_header.items() if names(given, text)), None):
            return Header(text, role, -1, unit=header.unit if header.role else unit_in(text))
        return header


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
) -> Hints:
    pairs = [part.rpartition("=") for part in _column_parts(columns)]
    if len({bool(sign) for _, sign, _ in pairs}) > 1:
        raise CaseError("--columns takes a name for every column in order, or HEADER=name pairs, but not a mix")
    if unknown := [role for _, _, role in pairs if key(role) not in _ROLES]:
        raise CaseError(f"--columns: {unknown[0]!r} is none of {', '.join(dict.fromkeys(_ROLES.values()))}")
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
    return Hints(
        sheet=None if sheet is None else str(sheet),
        by_header={header.strip(): _ROLES[key(role)] for header, sign, role in pairs if sign},
        by_position=tuple(_ROLES[key(role)] for _, sign, role in pairs if not sign),
        coefficients=tuple(terms) or None,
        b_matrix=b_matrix,
        loss_base=None if loss_base is None else float(loss_base),
        decimal=decimal,
    )


def columns_option(*pairs: tuple[str, str]) -> str:
    """The option that gives these headers these meanings, quoted so that it can be pasted into a shell."""
    return "--columns " + shlex.quote(",".join(f"{header}={role}" for header, role in pairs))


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
