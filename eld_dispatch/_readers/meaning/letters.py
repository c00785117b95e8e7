"""Which term of the cost each lettered column (a, b, c; alpha, beta, gamma; d, e, f) holds."""

from itertools import permutations

import numpy as np

from ..._model import CaseError, Floats, formulas, listed
from ..cells import Column
from .headers import ALIAS, COST_TERMS, EMISSION_TERMS, LETTER, LOOSE_ALIAS, HeadedColumn, Header, read_header
from .hints import IGNORE, columns_option
from .reading import Reading, typical, values_of
from .terms import are_in_money

Letters = dict[str, HeadedColumn]
Roles = dict[str, str]  # by letter
Curve = dict[str, Floats]  # the terms that are known, and pmax

_FAMILIES = (("a", "b", "c"), ("alpha", "beta", "gamma"), *(tuple(f"{stem}{n}" for n in range(4)) for stem in "abck"))
_VALVE_LETTERS = ("d", "e", "f")
_VALVE_TERMS = ("valve_amp", "valve_freq")
_BY_UNITS = "by the units in the headers"
_BY_SIZE = "the only reading that is plausible for generators"

# What is plausible for the median generator at full output.
_LEAST_LINEAR = 0.1
_NO_LOAD_SHARES = (1e-3, 20)  # the constant over the linear term, unless it is 0
_BEND_SHARES = (-0.5, 50)  # the quadratic term over the linear one
_RIPPLE_SHARES = (3e-4, 1)  # the valve amplitude over the whole cost
_VALVE_FREQUENCIES = (0.005, 1)


def read_letters(reading: Reading, option: tuple[str, ...] | None) -> dict[str, Column]:
    """Give each lettered column its role, and return those of an emission curve."""
    letters = _letters(reading)
    if not letters:
        if option:
            reading.findings.notes.append("--coefficients is not used: the table has no lettered columns.")
        return {}
    if "pmax" not in reading.fields:
        headers = listed((header.text for header, _ in reading.columns), 30)
        reading.findings.problems.append(
            f"{reading.where}: no column holds pmax, among {headers}; name it with --columns HEADER=pmax"
        )
    reading.findings.raise_any()
    named = _named_terms(reading, letters)
    known = {role: _values(pair) for role, pair in named.items()} | {"pmax": values_of(reading.fields["pmax"])}
    may_infer = "cost_linear" not in named or read_header(named["cost_linear"][0].text).role == LETTER
    roles, reason = _cost_roles(letters, known, reading.stated_letters, option, reading.where, may_infer)
    known |= {role: _values(letters[letter]) for letter, role in roles.items()}
    roles |= _valve_roles(letters, known, roles, reading.where)
    if len(set(roles.values())) < len(roles):
        raise CaseError(f"{reading.where}: two lettered columns have the same unit; {_advice(letters, [], [])}")
    _give_reasons(reading, letters, roles, reason)
    shown = {role: header.text for role, (header, _) in named.items()}
    shown |= {role: letters[letter][0].letter for letter, role in roles.items()}
    if set(roles.values()) & set(COST_TERMS):
        reading.findings.notes.append(f"Read as {_curve_text(shown)}: {reason}.")
    elif set(roles.values()) & set(_VALVE_TERMS):
        reading.findings.notes.append(f"Read as {_curve_text(shown)}.")
    return _assign(reading, letters, roles, is_by_option=bool(option))


def _give_reasons(reading: Reading, letters: Letters, roles: Roles, reason: str) -> None:
    for letter, role in roles.items():
        pair = header, column = letters[letter]
        if reading.stated_letters.get(letter) == role or (header.unit.kind and role not in COST_TERMS):
            reading.reasons[column.header] = _BY_UNITS if header.unit.kind else "by the formula in the file"
        elif role in _VALVE_TERMS or (reason == _BY_SIZE and not _role_by_unit(header)):
            reading.guess(_BY_SIZE, pair)
        else:
            reading.reasons[column.header] = _BY_UNITS if reason == _BY_SIZE else reason


def _letters(reading: Reading) -> Letters:
    letters: Letters = {}
    for header, column in reading.with_role(LETTER):
        letter = f"{header.letter} of emission" if header.unit.kind == "emission" else header.letter
        if letter in letters:
            reading.refuse((header, column), f"is a second column lettered {header.letter}", {"drop it": IGNORE})
        letters[letter] = header, column
    return letters


def _named_terms(reading: Reading, letters: Letters) -> dict[str, HeadedColumn]:
    """A column called just "cost" or "heat rate" is no coefficient beside a full set of letters."""
    count = sum(letter not in _VALVE_LETTERS and "emission" not in letter for letter in letters)
    named: dict[str, HeadedColumn] = {}
    for header, column in reading.with_role(*COST_TERMS, *_VALVE_TERMS, *EMISSION_TERMS):
        is_vague = header.role == "cost_linear" and not are_in_money([(header, column)])
        is_loose = header.rank >= LOOSE_ALIAS and (count > 2 or (count > 1 and is_vague))
        if not is_loose:
            named.setdefault(header.role, (header, column))
    return named


def _values(pair: HeadedColumn) -> Floats:
    return values_of(pair[1]) * pair[0].unit.scale


def _assign(reading: Reading, letters: Letters, roles: Roles, is_by_option: bool) -> dict[str, Column]:
    emission = {}
    for letter, role in roles.items():
        pair = header, column = letters[letter]
        unit = header.unit
        if role in EMISSION_TERMS:
            emission[role] = reading.take(pair, role, unit.scale)
            continue
        is_contradicted = role in COST_TERMS and unit.kind in ("cost", "heat") and COST_TERMS[unit.degree] != role
        if is_by_option and is_contradicted:
            unit = unit._replace(degree=COST_TERMS.index(role), scale=1.0)
        reading.give_role(pair, header._replace(role=role, rank=ALIAS, unit=unit))
        if unit.kind != "unknown" and unit.scale == 1 and role != "valve_freq":
            reading.take_silently(column, role, 1.0)
    return emission


def _cost_roles(
    letters: Letters, known: Curve, stated: Roles, option: tuple[str, ...] | None, where: str, may_infer: bool
) -> tuple[Roles, str]:
    """The role of each letter that has one, and what decided. Beside a cost in words, a letter may be anything."""
    roles = {letter: role for letter, (header, _) in letters.items() if (role := _role_by_unit(header))}
    reason = _BY_UNITS
    if written := {letter: role for letter, role in stated.items() if letter in letters}:
        if not option and any(roles.get(letter, role) != role for letter, role in written.items()):
            advice = _advice(letters, _families(letters, {}), [written, roles])
            raise CaseError(f"{where}: the formula and the units of the headers disagree; {advice}")
        roles, reason = roles | written, "by the formula in the file"
    families = _families(letters, roles)
    if option:
        family = _family_for_option(letters, families, option, where)
        roles = {letter: role for letter, role in roles.items() if role not in option}
        roles, reason = roles | dict(zip(family, option, strict=True)), "as --coefficients says"
    elif may_infer and families and not set(COST_TERMS) <= {*known, *roles.values()}:
        inferred, how = _infer_cost(families, letters, known, roles, where)
        if inferred:
            roles, reason = roles | inferred, how
    return {letter: role for letter, role in roles.items() if role not in known}, reason


def _role_by_unit(header: Header) -> str | None:
    unit = header.unit
    if unit.kind == "emission":
        return EMISSION_TERMS[unit.degree] if unit.degree >= 0 and not header.letter.startswith("k") else None
    if header.letter in _VALVE_LETTERS:
        return None  # a valve amplitude has the unit of a constant cost
    return COST_TERMS[unit.degree] if unit.kind in ("cost", "heat") else None


def _families(letters: Letters, roles: Roles) -> list[list[str]]:
    free = {letter for letter in letters if not roles.get(letter, "").startswith("emission")}
    families = [[letter for letter in family if letter in free] for family in _FAMILIES]
    return [family for family in families if family]


def _is_in_order(letters: Letters, family: list[str]) -> bool:
    return family == [letter for letter in letters if letter in family]


def _family_for_option(letters: Letters, families: list[list[str]], option: tuple[str, ...], where: str) -> list[str]:
    family = next((family for family in families if len(family) == len(option)), None)
    if family is None:
        raise CaseError(f"{where}: --coefficients names {len(option)} terms, and no set of letters has that many")
    if not _is_in_order(letters, family):
        named = _as_columns(letters, dict(zip(family, option, strict=True)))
        raise CaseError(f"{where}: the lettered columns are out of order, so in place of --coefficients give {named}")
    return family


def _as_columns(letters: Letters, roles: Roles) -> str:
    return columns_option(*((letters[letter][0].text, role) for letter, role in roles.items()))


def _advice(letters: Letters, families: list[list[str]], readings: list[Roles]) -> str:
    """An option for each reading; with none, for both usual orders."""
    family = families[0][:3] if families else list(letters)[:3]
    terms = COST_TERMS if len(family) > 2 else COST_TERMS[1 : 1 + len(family)]
    usual = [dict(zip(family, order, strict=True)) for order in (terms, terms[::-1])]
    options, is_out_of_order = [], not _is_in_order(letters, family)
    for roles in readings or usual:
        if sorted(roles) == sorted(family) and family in families and not is_out_of_order:
            option = "--coefficients " + ",".join(roles[letter].removeprefix("cost_") for letter in family)
        else:
            option = _as_columns(letters, roles)
        options.append(f"for {_curve_text({role: letter for letter, role in roles.items()})}, {option}")
    remark = " (the columns are out of order for --coefficients)" if is_out_of_order else ""
    return f"say which it is{remark}: " + "; ".join(dict.fromkeys(options))


def _infer_cost(
    families: list[list[str]], letters: Letters, known: Curve, roles: Roles, where: str
) -> tuple[Roles, str]:
    families = [family for family in families if any(roles.get(letter) in COST_TERMS for letter in family)] or families
    known = known | {role: _values(letters[letter]) for letter, role in roles.items()}
    if len(families) == 1 and len(families[0]) > 1 and families[0][0].endswith("0"):
        return _by_digits(families[0], letters, known, roles, where), "by the digits in the headers"
    open_terms = [term for term in COST_TERMS if term not in known]
    undecided = [[letter for letter in family if letter not in roles] for family in families]
    if not any(undecided) or ("cost_linear" in known and max(map(len, undecided)) > len(open_terms)):
        return {}, ""
    if roles and len(undecided) == len(undecided[0]) == len(open_terms) == 1:
        return {undecided[0][0]: open_terms[0]}, _BY_UNITS
    plausible: dict[bytes, Roles] = {}  # readings that give the same numbers are one
    for family in undecided:
        is_no_curve = len(family) < 2 and len(open_terms) == len(COST_TERMS)
        for terms in () if is_no_curve else permutations(open_terms, len(family)):
            curve = known | {term: _values(letters[letter]) for letter, term in zip(family, terms, strict=True)}
            if _is_plausible_cost(*_terms(curve)):
                plausible[np.concatenate(_terms(curve)).tobytes()] = dict(zip(family, terms, strict=True))
    if len(plausible) == 1:
        return next(iter(plausible.values())), _BY_SIZE
    headers = listed(letters[letter][0].text for family in undecided for letter in family)
    cause = "several readings are" if plausible else "no reading is"
    raise CaseError(
        f"{where}: the columns {headers} do not say which term of the cost each is, and {cause} plausible for "
        f"generators; {_advice(letters, families, list(plausible.values()))}"
    )


def _by_digits(family: list[str], letters: Letters, known: Curve, roles: Roles, where: str) -> Roles:
    by_digit = {letter: (*COST_TERMS, "cubic")[int(letter[1])] for letter in family if letter not in roles}
    const, linear, quad, pmax = _terms(known | {role: _values(letters[letter]) for letter, role in by_digit.items()})
    if _is_plausible_cost(const, linear, quad, pmax) or not _is_plausible_cost(quad, linear, const, pmax):
        return by_digit
    raise CaseError(
        f"{where}: the digits say that {family[0]} is the constant, and the numbers that it is not; "
        f"{_advice(letters, [family], [])}"
    )


def _terms(curve: Curve) -> list[Floats]:
    return [curve.get(name, np.zeros(len(curve["pmax"]))) for name in (*COST_TERMS, "pmax")]


def _is_within(value: float, limits: tuple[float, float]) -> bool:
    return limits[0] <= value <= limits[1]


def _is_plausible_cost(const: Floats, linear: Floats, quad: Floats, pmax: Floats) -> bool:
    with np.errstate(all="ignore"):
        no_load, bend = typical(const / (linear * pmax)), typical(quad * pmax / linear)
    if 2 * np.count_nonzero(linear) < max(np.count_nonzero(const), np.count_nonzero(quad)):
        return False
    has_usual_constant = no_load == 0 or _is_within(no_load, _NO_LOAD_SHARES)
    return typical(linear) >= _LEAST_LINEAR and has_usual_constant and _is_within(bend, _BEND_SHARES)


def _valve_roles(letters: Letters, known: Curve, roles: Roles, where: str) -> Roles:
    free = [letter for letter in _VALVE_LETTERS if letter in letters and letter not in roles]
    open_terms = [term for term in _VALVE_TERMS if term not in known]
    if not open_terms or len(free) < len(open_terms):
        return {}
    if len(open_terms) == 1:
        return {free[0]: open_terms[0]} if len(free) == 1 else {}
    frequencies = [letter for letter in free if letters[letter][0].unit.kind == "frequency"]
    heights = [letter for letter in free if letters[letter][0].unit.kind in ("cost", "heat")]
    heights = heights or [letter for letter in free if letter not in frequencies]
    if len(frequencies) == len(heights) == 1:
        return {heights[0]: "valve_amp", frequencies[0]: "valve_freq"}
    given = {letter: np.abs(_values(letters[letter])) for letter in free}
    if not any(map(typical, given.values())):
        return {}
    full_cost = formulas.quadratic(*_terms(known))
    pairs = [
        (amp, freq) for amp, freq in permutations(free, 2) if _is_plausible_ripple(given[amp], given[freq], full_cost)
    ]
    if len(free) == 2 and len(pairs) == 1:
        return dict(zip(pairs[0], _VALVE_TERMS, strict=True))
    if len(free) == 3 and not {("d", "e"), ("e", "f")} & set(pairs):
        return {}  # most likely an emission curve; the columns are listed as unused
    as_valves = dict(zip(pairs[0] if pairs else free[-2:], _VALVE_TERMS, strict=True))
    raise CaseError(
        f"{where}: it is not clear whether the columns {listed(letters[letter][0].text for letter in free)} are valve "
        f"points. Say so with {_as_columns(letters, as_valves)}, "
        f"or drop them with {_as_columns(letters, dict.fromkeys(free, IGNORE))}"
    )


def _is_plausible_ripple(amplitude: Floats, frequency: Floats, full_cost: Floats) -> bool:
    with np.errstate(all="ignore"):
        has_usual_height = _is_within(typical(amplitude / full_cost), _RIPPLE_SHARES)
    is_usual = _is_within(typical(frequency), _VALVE_FREQUENCIES)
    return has_usual_height and is_usual and typical(frequency) <= typical(amplitude)


def _curve_text(by_role: dict[str, str]) -> str:
    powers = zip(COST_TERMS, ("", "·P", "·P²"), strict=True)
    parts = [by_role[term] + power for term, power in powers if term in by_role]
    if set(_VALVE_TERMS) <= set(by_role):
        parts.append(f"|{by_role['valve_amp']}·sin({by_role['valve_freq']}·(Pmin − P))|")
    return "cost = " + " + ".join(parts)
