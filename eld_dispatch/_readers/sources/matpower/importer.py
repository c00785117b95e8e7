"""A MATPOWER file → a case, with its generators and their costs as the units and fuels tables."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...._model import Bools, CaseError, Floats, Network, Origin, listed
from ...._model import matpower as mp
from ...._model.matpower import MatpowerCase
from ...as_read import CaseAsRead
from ...build import Tables, build_case
from ...cells import Column, Findings, Table, table_of
from ...meaning.headers import COST_TERMS
from ...meaning.segments import joining
from ..networks import NO_LIMIT_MW, missing_limit_note, on_network, placeholder_mw, segment_rows
from .case import EXTENSION_FIELDS, Places, checked_case, unit_names, unit_place, unit_rows, without_fields
from .m_file import read_m_file
from .mat_file import read_mat_file
from .topology import read_network

_ROUNDING = 1e-4  # the share by which a slope may fall, and still be meant as level


def case_from_file(data: bytes, is_mat_file: bool, name: str, origin: Origin, dropped: list[str]) -> CaseAsRead:
    """`dropped` names the fields to solve without."""
    read = read_mat_file if is_mat_file else read_m_file
    fields, places = read(data, origin.name)
    findings = Findings()
    case = checked_case(without_fields(fields, dropped, places, findings), places, findings)
    unmodelled = {name: fields[name] for name in dropped if name in EXTENSION_FIELDS}  # for --write-net to keep
    network = read_network(replace(case, other_fields={**case.other_fields, **unmodelled}), places, findings)
    tables, unlimited = _unit_tables(network, places, findings)
    return on_network(build_case(Tables(tables), name, origin, findings), network, unlimited)


def _unit_tables(network: Network, places: Places, findings: Findings) -> tuple[dict[str, Table], Bools]:
    """The tables, and which lower and upper limits are missing."""
    case, running = network.net, network.unit_island >= 0
    names = np.array(unit_names(case), dtype=object)
    is_on = running[: len(case.gen)]
    has_no_number = np.isnan(case.gen[:, [mp.PMIN, mp.PMAX]]).any(axis=1)
    places.refuse("gen", is_on & has_no_number, "PMIN or PMAX is not a number")
    limits_mw, unlimited = _limits(unit_rows(case), running, network)
    for lacking, title, verb in zip(unlimited, ("PMIN", "PMAX"), ("absorb", "make"), strict=True):
        if lacking.any():
            findings.notes.append(missing_limit_note(title, names[lacking], verb))
    gencost = _active_costs(case, places, findings)

    def cost_place(row: int) -> str:
        return places.of_row("gencost", row) if row < len(gencost) else places.of_field("dclinecost")

    units = {"unit": names, "in_service": running, "pmin": limits_mw[0], "pmax": limits_mw[1]}
    # A DC line holds no reserve.
    units["reserve_max"] = np.array([None if unit < len(is_on) else 0.0 for unit in range(len(names))])
    polynomials = np.zeros((len(names), len(COST_TERMS)))
    polynomials[: len(is_on)] = _polynomials("gencost", gencost, is_on, places)
    polynomials[len(is_on) :: 2] = _transfer_costs(case, running[len(is_on) :: 2], places)
    columns = _columns(units, partial(unit_place, case, places))
    columns |= _columns(dict(zip(COST_TERMS, polynomials.T, strict=True)), cost_place)
    switching = np.zeros((len(names), 2))
    switching[: len(is_on)][is_on] = gencost[is_on][:, [mp.STARTUP, mp.SHUTDOWN]]
    columns |= _columns({"startup_cost": switching[:, 0], "shutdown_cost": switching[:, 1]}, cost_place)
    tables = {"units": Table(places.file, columns)}

    owners: list[int] = []
    fuels, not_convex = [], []
    for unit in np.flatnonzero(is_on & (gencost[:, mp.MODEL] == mp.PW_LINEAR)).tolist():
        segments = joining(_points(gencost[unit], cost_place(unit)))
        slopes = np.array([segment.slope for segment in segments])
        rows = segment_rows(names[unit], segments, *limits_mw[:, unit].tolist())
        fuels += rows
        owners += [unit] * len(rows)
        if (np.diff(slopes) < -_ROUNDING * np.abs(slopes[1:])).any():
            not_convex.append(names[unit])
    if fuels:
        tables["fuels"] = table_of(places.file, fuels, lambda row: cost_place(owners[row]))
    if not_convex:
        findings.notes.append(
            f"The cost points of {listed(not_convex)} are not convex. They are followed as given, "
            "where MATPOWER's OPF would take the highest of the segments' lines."
        )
    return tables, unlimited


def _columns(values: dict[str, Any], place: Callable[[int], str]) -> dict[str, Column]:
    return {name: Column(name, cells.tolist(), place) for name, cells in values.items()}


def _limits(gen: Floats, running: Bools, network: Network) -> tuple[Floats, Bools]:
    """Below, then above, by unit."""
    given = gen[:, [mp.PMIN, mp.PMAX]].T
    is_sound = (np.abs(given) < NO_LIMIT_MW).all(axis=0) & (given[0] <= given[1])
    given = np.where(running | is_sound, given, 0.0)  # nonsense on a unit that is off does no harm
    outwards = np.array([[-1.0], [1.0]])
    unlimited = outwards * given >= NO_LIMIT_MW
    return np.where(unlimited, outwards * placeholder_mw(network, given.ravel().tolist()), given), unlimited


def _active_costs(case: MatpowerCase, places: Places, findings: Findings) -> Floats:
    """A row of gencost for each generator."""
    count = len(case.gen)
    if not len(case.gencost):
        findings.notes.append("The case has no gencost, so all output costs 1 per MW.")
        return np.tile([mp.POLYNOMIAL, 0.0, 0.0, 2, 1.0, 0.0], (count, 1))
    if len(case.gencost) not in (count, 2 * count):
        raise CaseError(
            f"{places.of_field('gencost')}: gencost needs a row for each of the {count} generators, or two with "
            f"costs of reactive power, and has {len(case.gencost)}"
        )
    if case.gencost[count:, mp.COST :].any():
        findings.notes.append("Costs of reactive power are left out.")
    return case.gencost[:count]


def _transfer_costs(case: MatpowerCase, running: Bools, places: Places) -> Floats:
    """The cost of each DC line, as a polynomial in its from end's output, which is minus the power sent."""
    costs = case.other_fields.get("dclinecost", np.zeros((0, 0)))
    if not running.any() or (isinstance(costs, np.ndarray) and not costs.size):
        return np.zeros((len(running), len(COST_TERMS)))
    if not isinstance(costs, np.ndarray) or len(costs) != len(running) or costs.shape[1] < mp.COST:
        raise CaseError(f"{places.of_field('dclinecost')}: dclinecost needs a row like gencost's for each DC line")
    has_points = running & (costs[:, mp.MODEL] == mp.PW_LINEAR)
    places.refuse("dclinecost", has_points, "a DC line's cost is read only as a polynomial (model 2)")
    return _polynomials("dclinecost", costs, running, places) * np.array([1, -1, 1])


def _check_models(name: str, gencost: Floats, running: Bools, places: Places) -> None:
    model, terms = gencost[:, mp.MODEL], gencost[:, mp.NCOST]
    is_known = np.isin(model, (mp.PW_LINEAR, mp.POLYNOMIAL))
    places.refuse(name, running & ~is_known, "the model must be 1 (points) or 2 (a polynomial)")
    room = gencost.shape[1] - mp.COST
    fits = (terms == np.floor(terms)) & (terms >= 0) & (terms <= np.where(model == mp.PW_LINEAR, room / 2, room))
    places.refuse(name, running & ~fits, "NCOST must be a count of terms or points that the row has room for")


def _polynomials(name: str, gencost: Floats, running: Bools, places: Places) -> Floats:
    """By unit, the constant, linear and quadratic terms. The file has the highest power first."""
    _check_models(name, gencost, running, places)
    chosen = running & (gencost[:, mp.MODEL] == mp.POLYNOMIAL)
    by_power = np.zeros((len(gencost), max(gencost.shape[1] - mp.COST, len(COST_TERMS))))
    for terms in np.unique(gencost[chosen, mp.NCOST]).astype(int).tolist():
        rows = chosen & (gencost[:, mp.NCOST] == terms)
        by_power[rows, :terms] = gencost[rows, mp.COST : mp.COST + terms][:, ::-1]
    places.refuse(name, np.asarray(~np.isfinite(by_power).all(axis=1)), "a coefficient is not a finite number")
    places.refuse(
        name,
        np.asarray(by_power[:, len(COST_TERMS) :].any(axis=1)),
        "cubic and higher terms are not modelled; give the cost as points (model 1), as MATPOWER's poly2pwl does",
    )
    return by_power[:, : len(COST_TERMS)]


def _points(row: Floats, place: str) -> list[tuple[float, float]]:
    points = row[mp.COST : mp.COST + 2 * int(row[mp.NCOST])].reshape(-1, 2)
    if np.isfinite(points).all():
        is_new = np.diff(points, axis=0, prepend=np.nan).any(axis=1)
        if is_new.sum() > 1 and (np.diff(points[is_new, 0]) > 0).all():
            return points[is_new].tolist()
    raise CaseError(f"{place}: a piecewise-linear cost needs two or more finite points, in order of rising MW")
