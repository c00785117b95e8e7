"""Which term of the cost each lettered column (a, b, c; alpha, beta, gamma; d, e, f) holds."""

from itertools import permutations

import numpy as np

from ..._model import formulas
from ..._model.errors import CaseError
from ..._model.parts import Floats
from ..._model.text import listed
from ..cells import Column, number
from .headers import COST_TERMS, EMISSION_TERMS, Header

Lettered = dict[str, tuple[Header, Column]]

_FAMILIES = (("a", "b", "c"), ("alpha", "beta", "gamma"), *(tuple(f"{stem}{n}" for n in range(4)) for stem in "abck"))
_VALVE_TERMS = ("valve_amp", "valve_freq")


def values_of(column: Column | None, count: int) -> Floats:
    if column is None:
        return np.zeros(count)
    values = (
        np.array([value if (value := number(cell)) is not None else np.nan for cell in column.cells]) * column.scale
    )
    return np.where(np.abs(values) < 1e30, values, np.nan)


def read_letters(
    letters: Lettered, named: dict[str, Column], stated: dict[str, str], option: tuple[str, ...] | None, where: str
) -> tuple[dict[str, str], str]:
    """The role of each letter that has one, and what decided. `stated` comes from a formula on the sheet."""
    roles = {letter: role for letter, (header, _) in letters.items() if (role := _role_by_unit(header))}
    reason = "by the units in the headers"
    if written := {letter: role for letter, role in stated.items() if letter in letters}:
        if not option and any(roles.get(letter, role) != role for letter, role in written.items()):
            raise CaseError(
                f"{where}: the formula and the units of the headers disagree; settle it with --coefficients"
            )
        roles, reason = roles | written, "by the formula in the file"
    aside = {letter for letter, (header, _) in letters.items() if header.unit.kind == "emission"}
    aside |= {letter for letter, role in roles.items() if role.startswith("emission")}
    families = [
        own
        for family in _FAMILIES
        if (own := [letter for letter in family if letter in letters and letter not in aside])
    ]
    if option:
        if not (fitting := [family for family in families if len(family) == len(option)]):
            raise CaseError(
                f"{where}: --coefficients names {len(option)} terms, and there are not that many lettered columns"
            )
        if fitting[0] != [letter for letter in letters if letter in fitting[0]]:
            example = ",".join(f"{letter}={term}" for letter, term in zip(fitting[0], option, strict=True))
            raise CaseError(f"{where}: the lettered columns are out of order, so name each one: --columns {example}")
        roles = {letter: role for letter, role in roles.items() if role not in option}
        roles, reason = roles | dict(zip(fitting[0], option, strict=True)), "as --coefficients says"
    elif families and not set(COST_TERMS) <= {*named, *roles.values()}:
        inferred, how = _infer_cost(families, letters, named, roles, where)
        roles, reason = roles | inferred, how if inferred else reason
    roles = {letter: role for letter, role in roles.items() if role not in named}
    return roles | _valve_roles(letters, named, roles, aside, where), reason


def _role_by_unit(header: Header) -> str | None:
    unit = header.unit
    if unit.kind == "emission":
        return EMISSION_TERMS[unit.degree] if unit.degree >= 0 and header.letter[0] not in "k" else None
    if header.letter in ("d", "e", "f"):
        return None  # a valve amplitude has the unit of a constant cost
    return COST_TERMS[unit.degree] if unit.kind in ("cost", "heat") else None


def _infer_cost(
    families: list[list[str]], letters: Lettered, named: dict[str, Column], roles: dict[str, str], where: str
) -> tuple[dict[str, str], str]:
    families = [family for family in families if any(roles.get(letter) in COST_TERMS for letter in family)] or families
    open_terms = [term for term in COST_TERMS if term not in {*named, *roles.values()}]
    count, plausible = len(next(iter(letters.values()))[1].cells), {}
    columns = named | {role: letters[letter][1] for letter, role in roles.items()}
    known = {name: values_of(columns.get(name), count) for name in (*COST_TERMS, "pmax")}
    if len(families) == 1 and len(families[0]) > 1 and families[0][0].endswith("0"):
        by_index = {letter: (*COST_TERMS, "cubic")[int(letter[1])] for letter in families[0] if letter not in roles}
        curve = known | {role: values_of(letters[letter][1], count) for letter, role in by_index.items()}
        const, linear, quad, pmax = (curve[name] for name in known)
        if _is_plausible_cost(const, linear, quad, pmax) or not _is_plausible_cost(quad, linear, const, pmax):
            return by_index, "by the digits in the headers"
        raise CaseError(
            f"{where}: the digits say that {families[0][0]} is the constant, "
            "and the numbers that it is not; settle it with --coefficients"
        )
    undecided = [[letter for letter in family if letter not in roles] for family in families]
    if not any(undecided) or ("cost_linear" not in open_terms and max(map(len, undecided)) > len(open_terms)):
        return {}, ""
    if len(undecided) == len(undecided[0]) == len(open_terms) == 1 and roles:
        return {undecided[0][0]: open_terms[0]}, "by the units in the headers"
    for family in [family for family in undecided if len(family) > 1 or len(open_terms) < 3]:  # one letter is no curve
        given = [values_of(letters[letter][1], count) for letter in family]
        for terms in permutations(open_terms, len(family)):
            curve = known | dict(zip(terms, given, strict=True))
            if _is_plausible_cost(*curve.values()):
                plausible[np.concatenate(list(curve.values())).tobytes()] = dict(zip(family, terms, strict=True))
    if len(plausible) == 1:
        return next(iter(plausible.values())), "the only reading that is plausible for generators"
    headers = listed(letters[letter][0].text for family in undecided for letter in family)
    readings = " or ".join(
        reading_text({role: letter for letter, role in found.items()}) for found in plausible.values()
    )
    found = f"it could be {readings}" if plausible else "no reading is plausible for generators"
    advice = (
        "--coefficients const,linear,quad (in the alphabetical order of the columns), or --columns HEADER=cost_quad,..."
    )
    raise CaseError(
        f"{where}: the columns {headers} do not say which term of the cost each is: {found}. Say so with {advice}"
    )


def _typical(values: Floats) -> float:
    """The median of the values that are neither zero nor unknown; 0 if there are none."""
    usable = values[np.isfinite(values) & (values != 0)]
    return float(np.median(usable)) if len(usable) else 0.0


def _is_plausible_cost(const: Floats, linear: Floats, quad: Floats, pmax: Floats) -> bool:
    """At full output the constant and the quadratic term are in a usual proportion to the linear one."""
    with np.errstate(all="ignore"):
        no_load, bend = _typical(const / (linear * pmax)), _typical(quad * pmax / linear)
    mostly_linear = bool(np.count_nonzero(linear) >= max(np.count_nonzero(const), np.count_nonzero(quad)) / 2)
    return mostly_linear and _typical(linear) >= 0.1 and (no_load == 0 or 1e-3 <= no_load <= 20) and -0.5 <= bend <= 50


def _valve_roles(
    letters: Lettered, named: dict[str, Column], roles: dict[str, str], aside: set[str], where: str
) -> dict[str, str]:
    free = [letter for letter in "def" if letter in letters and letter not in roles and letter not in aside]
    open_terms = [term for term in _VALVE_TERMS if term not in {*named, *roles.values()}]
    if not open_terms or len(free) < len(open_terms):
        return {}
    if len(open_terms) == 1:
        return {free[0]: open_terms[0]} if len(free) == 1 else {}
    kinds = {letter: letters[letter][0].unit.kind for letter in free}
    heights, frequencies = (
        [letter for letter in free if kinds[letter] in own] for own in (("cost", "heat"), ("frequency",))
    )
    if (
        len(frequencies) == 1
        and len(others := heights or [letter for letter in free if letter not in frequencies]) == 1
    ):
        return {others[0]: "valve_amp", frequencies[0]: "valve_freq"}
    count, columns = (
        len(letters[free[0]][1].cells),
        named | {role: letters[letter][1] for letter, role in roles.items()},
    )
    full_cost = formulas.quadratic(*(values_of(columns.get(name), count) for name in (*COST_TERMS, "pmax")))
    given = {letter: np.abs(values_of(letters[letter][1], count)) for letter in free}
    if not any(_typical(values) for values in given.values()):
        return {}
    with np.errstate(all="ignore"):
        pairs = [
            (amp, freq)
            for amp, freq in permutations(free, 2)
            if 3e-4 <= _typical(given[amp] / full_cost) <= 1
            and 0.005 <= _typical(given[freq]) <= min(1, _typical(given[amp]))
        ]
    if len(free) == 2 and len(pairs) == 1:
        return dict(zip(pairs[0], _VALVE_TERMS, strict=True))
    if len(free) == 3 and not any(amp < freq for amp, freq in pairs if (amp, freq) != ("d", "f")):
        return {}  # most likely an emission curve; the columns are listed as unused
    first, second = (letters[letter][0].text for letter in free[-2:])
    raise CaseError(
        f"{where}: it is not clear whether the columns {listed(letters[letter][0].text for letter in free)} are valve "
        f"points. Say so with --columns {first}=valve_amp,{second}=valve_freq, "
        f"or --columns {first}=ignore,{second}=ignore"
    )


def reading_text(by_role: dict[str, str]) -> str:
    parts = [
        by_role[term] + power for term, power in zip(COST_TERMS, ("", "·P", "·P²"), strict=True) if term in by_role
    ]
    if set(_VALVE_TERMS) <= set(by_role):
        parts.append(f"|{by_role['valve_amp']}·sin({by_role['valve_freq']}·(Pmin − P))|")
    return "cost = " + " + ".join(parts)
