"""A file's fields → a checked MatpowerCase, and the units that it has.

As in MATPOWER's toggle_dcline, each DC line is a generator at either end, after the real ones.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...._model import Bools, CaseError, Floats, listed, nearest
from ...._model import matpower as mp
from ...._model.matpower import MatpowerCase
from ...._model.schema import MAX_MW
from ...cells import Findings, label
from ...meaning.hints import IGNORE, columns_option

Fields = dict[str, Any]

_REQUIRED = ("baseMVA", "bus", "gen", "branch")
_LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "gencost": 4, "dcline": 17}
_DESCRIPTIONS = ("areas", "bus_name", "gen_name", "branch_name", "gentype", "genfuel")
_RESULTS = ("order", "et", "success", "iterations", "f", "x", "om", "mu", "var", "lin", "nle", "nli", "qdc", "raw")
_DC_GRIDS = ("dcbus", "dcconv", "dcbranch", "busdc", "convdc", "branchdc")
_EXTENSIONS = {
    "user constraints": ("A", "l", "u", "user_constraints"),
    "user costs and variables": ("N", "Cw", "H", "fparm", "z0", "zl", "zu"),
    "reserve requirements": ("reserves",),
    "interface limits": ("if",),
    "soft limits": ("softlims",),
}
EXTENSION_FIELDS = {name for names in _EXTENSIONS.values() for name in names}
_LARGEST_BUS_NUMBER = 2**53  # above it, floats skip whole numbers
_MOST_ROWS_TOLD = 5


@dataclass(frozen=True)
class Places:
    """Where in its file each field, and each row of a matrix, stands. A .mat file has no lines."""

    file: str
    lines: dict[str, int] = field(default_factory=dict)
    row_lines: dict[str, list[int]] = field(default_factory=dict)

    def of_field(self, name: str) -> str:
        return f"{self.file}, line {self.lines[name]}" if name in self.lines else self.file

    def of_row(self, name: str, row: int) -> str:
        lines = self.row_lines.get(name)
        place = f"{self.file}, line {lines[row]}" if lines else self.of_field(name)
        return f"{place} ({name} row {row + 1})"

    def refuse(self, name: str, wrong: Bools, cause: str) -> None:
        """Raise an error if any row of this matrix is wrong."""
        rows = np.flatnonzero(wrong).tolist()
        problems = [f"{self.of_row(name, row)}: {cause}" for row in rows[:_MOST_ROWS_TOLD]]
        if len(rows) > _MOST_ROWS_TOLD:
            problems.append(f"{self.file}: the same holds for {len(rows) - _MOST_ROWS_TOLD:,} more rows of {name}")
        if problems:
            raise CaseError(*problems)

    def require_numbers(self, name: str, matrix: Floats, used: Bools, **columns: int) -> None:
        for title, column in columns.items():
            is_sound = np.abs(matrix[:, column]) <= MAX_MW
            self.refuse(name, used & ~is_sound, f"{title} must be a number within ±{MAX_MW:g}")


def without_fields(fields: Fields, dropped: list[str], places: Places, findings: Findings) -> Fields:
    optional = [name for name in fields if name not in (*_REQUIRED, "gencost", "version")]
    for name in dropped:
        if name not in optional:
            raise CaseError(
                f"{places.file}: --columns names {name!r}, which is no field to drop{nearest(name, optional)}"
            )
    if dropped:
        findings.notes.append(f"Left out, as asked: {listed(dropped)}.")
    return {name: value for name, value in fields.items() if name not in dropped}


def checked_case(fields: Fields, places: Places, findings: Findings) -> MatpowerCase:
    if missing := [name for name in _REQUIRED if name not in fields]:
        raise CaseError(f"{places.file}: not a MATPOWER case, as it does not set {listed(missing)}")
    matrices = {name: _matrix(fields, name, places) for name in _LEAST_COLUMNS}
    if _is_version_1(fields, matrices, places):  # its further columns are results
        matrices["gen"] = matrices["gen"][:, : mp.PMIN + 1]
        matrices["branch"] = matrices["branch"][:, : mp.BR_STATUS + 1]
    for name, width in mp.INPUT_COLUMNS.items():
        matrices[name] = _with_width(matrices[name], name, width)
    others = {name: value for name, value in fields.items() if name not in (*matrices, "baseMVA", "version", *_RESULTS)}
    _tell_unused(others, places, findings)
    case = MatpowerCase(_base_mva(fields, places), **matrices, other_fields=others)
    _check_buses(case, places)
    return case


def _base_mva(fields: Fields, places: Places) -> float:
    value = fields["baseMVA"]
    if not (isinstance(value, np.ndarray) and value.size == 1 and 0 < value.item() <= MAX_MW):
        raise CaseError(f"{places.of_field('baseMVA')}: baseMVA must be one positive number")
    return float(value.item())


def _matrix(fields: Fields, name: str, places: Places) -> Floats:
    value, least = fields.get(name, np.zeros((0, 0))), _LEAST_COLUMNS[name]
    if not isinstance(value, np.ndarray):
        raise CaseError(f"{places.of_field(name)}: {name} must be a matrix of real numbers")
    if not value.size:
        if name in ("bus", "gen"):
            raise CaseError(f"{places.of_field(name)}: {name} has no rows")
        return np.zeros((0, least))
    if value.shape[1] < least:
        raise CaseError(f"{places.of_field(name)}: {name} needs at least {least} columns, and has {value.shape[1]}")
    return value.astype(float)


def _is_version_1(fields: Fields, matrices: dict[str, Floats], places: Places) -> bool:
    if "version" not in fields:
        has_angle_limits = matrices["branch"].shape[1] == mp.INPUT_COLUMNS["branch"]  # no width of version 1
        return matrices["gen"].shape[1] < mp.INPUT_COLUMNS["gen"] and not has_angle_limits
    version = fields["version"]
    if isinstance(version, np.ndarray) and version.size == 1:
        version = f"{version.item():g}"
    if not isinstance(version, str) or version not in ("1", "2"):
        raise CaseError(f"{places.of_field('version')}: the version must be '1' or '2'")
    return version == "1"


def _with_width(matrix: Floats, name: str, width: int) -> Floats:
    full = np.zeros((len(matrix), width))
    if name == "branch":
        full[:, [mp.ANGMIN, mp.ANGMAX]] = -mp.NO_ANGLE_LIMIT_DEGREES, mp.NO_ANGLE_LIMIT_DEGREES
    full[:, : matrix.shape[1]] = matrix[:, :width]
    return full


def _tell_unused(others: Fields, places: Places, findings: Findings) -> None:
    unused = [name for name, value in others.items() if name not in _DESCRIPTIONS and not _is_empty(value)]
    for name in unused:
        if name in _DC_GRIDS:
            raise CaseError(
                f"{places.of_field(name)}: {name} describes a DC grid with converters, which is not modelled; "
                "give each link as a row of mpc.dcline instead"
            )
    for meaning, names in _EXTENSIONS.items():
        if given := [name for name in unused if name in names]:
            option = columns_option(*((name, IGNORE) for name in given))
            findings.problems.append(
                f"{places.of_field(given[0])}: the case's {meaning} ({listed(given)}) are not modelled. "
                f"To solve without them, give {option}"
            )
    findings.raise_any()
    if unknown := [label(name) for name in unused if name != "dclinecost"]:
        findings.notes.append(f"Unused fields of the case: {listed(unknown)}.")


def _is_empty(value: Any) -> bool:
    return isinstance(value, np.ndarray) and not value.size


def _check_buses(case: MatpowerCase, places: Places) -> None:
    numbers = case.bus[:, mp.BUS_I]
    is_whole = (numbers == np.floor(numbers)) & (numbers >= 0) & (numbers < _LARGEST_BUS_NUMBER)
    places.refuse("bus", ~is_whole, "the bus number must be a whole number, and not negative")
    is_repeat = np.ones(len(numbers), bool)
    is_repeat[np.unique(numbers, return_index=True)[1]] = False
    places.refuse("bus", is_repeat, "an earlier row has the same bus number")
    is_known_type = np.isin(case.bus[:, mp.BUS_TYPE], (mp.PQ, mp.PV, mp.REF, mp.ISOLATED))
    places.refuse("bus", ~is_known_type, "the bus type must be 1, 2, 3 or 4")
    for name, matrix, ends, status in (
        ("gen", case.gen, [mp.GEN_BUS], mp.GEN_STATUS),
        ("branch", case.branch, [mp.F_BUS, mp.T_BUS], mp.BR_STATUS),
        ("dcline", case.dcline, [mp.F_BUS, mp.T_BUS], mp.DC_STATUS),
    ):
        places.refuse(name, np.isnan(matrix[:, status]), "its status is not a number")
        is_known = np.isin(matrix[:, ends], numbers).all(axis=1)
        places.refuse(name, (matrix[:, status] > 0) & ~is_known, "it is connected to a bus that mpc.bus does not have")


def unit_rows(case: MatpowerCase) -> Floats:
    """A row of gen for every unit: the generators, then each DC line's from end and its to end."""
    lines = case.dcline
    sender, receiver = np.zeros((2, len(lines), case.gen.shape[1]))
    alike = [mp.GEN_BUS, mp.GEN_STATUS, mp.PG, mp.VG]
    sender[:, alike] = lines[:, [mp.F_BUS, mp.DC_STATUS, mp.DC_PF, mp.DC_VF]] * [1, 1, -1, 1]
    receiver[:, alike] = lines[:, [mp.T_BUS, mp.DC_STATUS, mp.DC_PT, mp.DC_VT]]
    sent_mw = lines[:, [mp.DC_PMIN, mp.DC_PMAX]]
    sender[:, [mp.PMAX, mp.PMIN]] = -sent_mw
    with np.errstate(invalid="ignore"):  # a line that is off may hold anything
        receiver[:, [mp.PMIN, mp.PMAX]] = (1 - lines[:, [mp.DC_LOSS1]]) * sent_mw - lines[:, [mp.DC_LOSS0]]
    return np.vstack([case.gen, np.stack([sender, receiver], axis=1).reshape(-1, case.gen.shape[1])])


def unit_names(case: MatpowerCase) -> list[str]:
    ends = [f"dcline {row + 1} {end}" for row in range(len(case.dcline)) for end in ("from", "to")]
    return [f"gen {row + 1}" for row in range(len(case.gen))] + ends


def unit_place(case: MatpowerCase, places: Places, unit: int) -> str:
    if unit < len(case.gen):
        return places.of_row("gen", unit)
    return places.of_row("dcline", (unit - len(case.gen)) // 2)
