"""A case's buses, islands, branches, DC lines and demand, in MATPOWER's DC model. Every supplied bus is a node."""

from functools import partial

import numpy as np

from ...._model import Bools, CaseError, Circuit, Floats, Ints, listed, mw
from ...._model import matpower as mp
from ...._model.circuit import numbered_islands
from ...._model.matpower import MatpowerCase
from ...._model.network import Links, Loads, Network
from ...cells import Findings, label
from .ac_grid import read_ac_grid
from .case import Places, unit_names, unit_rows


def read_network(case: MatpowerCase, places: Places, findings: Findings) -> Network:
    units = unit_rows(case)
    live_lines = _is_live(case, case.dcline[:, mp.DC_STATUS], case.dcline[:, [mp.F_BUS, mp.T_BUS]])
    running = np.append(_is_live(case, case.gen[:, mp.GEN_STATUS], case.gen[:, [mp.GEN_BUS]]), live_lines.repeat(2))
    if not running[: len(case.gen)].any():
        raise CaseError(f"{places.of_field('gen')}: no generator is in service")
    live_branches = _is_live(case, case.branch[:, mp.BR_STATUS], case.branch[:, [mp.F_BUS, mp.T_BUS]])
    end_rows = case.bus_rows(case.branch[live_branches][:, [mp.F_BUS, mp.T_BUS]])
    unit_row = case.bus_rows(units[running, mp.GEN_BUS])

    island = numbered_islands(len(case.bus), end_rows, unit_row)
    live_buses = np.isin(island, island[unit_row])
    places.require_numbers("bus", case.bus, case.bus[:, mp.BUS_TYPE] != mp.ISOLATED, PD=mp.PD, GS=mp.GS)
    _tell_unsupplied(case, island, live_buses, places, findings)
    is_supplied = live_buses[end_rows[:, 0]]
    live_branches[live_branches] = is_supplied
    _check_branches(case.branch, live_branches, places)

    bus, branch = case.bus[live_buses], case.branch[live_branches]
    node_of_row = np.cumsum(live_buses) - 1
    unit_node = np.zeros(len(units), np.int64)
    unit_node[running] = node_of_row[unit_row]
    unit_island = np.where(running, island[live_buses][unit_node], -1)
    references = _references(case, bus, unit_node, unit_island, findings)
    from_node, to_node = node_of_row[end_rows[is_supplied]].T
    try:
        circuit = Circuit(
            base_mva=case.base_mva,
            node_count=len(bus),
            from_node=from_node,
            to_node=to_node,
            reactance_pu=branch[:, mp.BR_X] * mp.tap_ratio(branch),
            shift_rad=np.radians(branch[:, mp.SHIFT]),
            reference_nodes=unit_node[references],
            unit_node=unit_node,
        ).checked()
    except ValueError as error:
        raise CaseError(f"{places.of_field('branch')}: {error}") from None

    names = np.array(case.names("bus_name", len(case.bus)), dtype=object)[live_buses]
    bus_names = tuple(label(name) for name in names)
    branch_names = tuple(f"branch {row + 1}" for row in np.flatnonzero(live_branches).tolist())
    slack_degrees = bus[unit_node[references], mp.VA]
    return Network(
        net=case,
        circuit=circuit,
        read_ac_grid=partial(read_ac_grid, places=places, live_buses=live_buses, live_branches=live_branches),
        elements=(
            *(("gen", row + 1) for row in range(len(case.gen))),
            *(("dcline", row + 1) for row in range(len(case.dcline)) for _ in range(2)),
        ),
        unit_bus=unit_node,
        unit_island=unit_island,
        buses=bus[:, mp.BUS_I].astype(np.int64),
        bus_names=bus_names,
        bus_node=np.arange(len(bus)),
        node_island=island[live_buses],
        references=references,
        other_slacks=np.zeros(0, np.int64),
        slack_angle=np.radians(np.where(np.isfinite(slack_degrees), slack_degrees, 0.0)),
        loads=_loads(bus),
        fixed_mw=bus[:, mp.GS],
        branches=branch_names,
        branch_ends=branch[:, [mp.F_BUS, mp.T_BUS]].astype(np.int64),
        rating_mw=np.where(branch[:, mp.RATE_A] > 0, branch[:, mp.RATE_A], np.inf),
        emergency_mw=np.where(branch[:, mp.RATE_B] > 0, branch[:, mp.RATE_B], np.nan),
        angle_limits=_angle_limits(branch, branch_names, findings),
        links=_links(case, live_lines, places, findings),
    )


def _is_live(case: MatpowerCase, status: Floats, buses: Floats) -> Bools:
    """In service, and with none of its buses isolated."""
    connected = case.bus[case.bus[:, mp.BUS_TYPE] != mp.ISOLATED, mp.BUS_I]
    return np.asarray((status > 0) & np.isin(buses, connected).all(axis=1))


def _tell_unsupplied(case: MatpowerCase, island: Ints, live_buses: Bools, places: Places, findings: Findings) -> None:
    numbers, load_mw = case.bus[:, mp.BUS_I].astype(np.int64), case.bus[:, mp.PD]
    is_isolated = case.bus[:, mp.BUS_TYPE] == mp.ISOLATED
    is_dead = ~live_buses & ~is_isolated
    if len(stranded := np.flatnonzero(is_dead & (load_mw != 0))):
        in_their_islands = np.isin(island, island[stranded])
        raise CaseError(
            f"{places.of_row('bus', stranded[0])}: no generator in service is connected to bus "
            f"{listed(numbers[in_their_islands])}, so {mw(load_mw[stranded].sum())} of load there cannot be served. "
            "Put a branch or a generator in service, or give those buses type 4 to leave them out."
        )
    if is_dead.any():
        findings.notes.append(f"Bus {listed(numbers[is_dead])} has no load and reaches no generator, so is left out.")
    if is_isolated.any():
        findings.notes.append(
            f"Bus {listed(numbers[is_isolated])} is isolated (type 4), so all that is on it is left out, "
            f"with {mw(np.nansum(load_mw[is_isolated]))} of load."
        )


def _check_branches(branch: Floats, is_live: Bools, places: Places) -> None:
    places.require_numbers("branch", branch, is_live, BR_X=mp.BR_X, TAP=mp.TAP, SHIFT=mp.SHIFT)
    places.refuse("branch", is_live & ~(branch[:, mp.RATE_A] >= 0), "RATE_A must be positive, or 0 for no limit")
    has_range = branch[:, mp.ANGMIN] <= branch[:, mp.ANGMAX]
    places.refuse("branch", is_live & ~has_range, "ANGMIN and ANGMAX must be numbers, and ANGMIN no more than ANGMAX")


def _references(case: MatpowerCase, bus: Floats, unit_node: Ints, unit_island: Ints, findings: Findings) -> Ints:
    """Each island's slack unit. As in MATPOWER, it is on the first reference bus with one, or else the first PV bus."""
    running = np.flatnonzero(unit_island >= 0)
    node = unit_node[running]
    is_dc_line = running >= len(case.gen)
    is_load = unit_rows(case)[running, mp.PMAX] <= 0
    by_preference = running[np.lexsort((is_load, node, -bus[node, mp.BUS_TYPE], is_dc_line))]
    references = by_preference[np.unique(unit_island[by_preference], return_index=True)[1]]

    numbers, names = bus[:, mp.BUS_I].astype(np.int64), unit_names(case)
    is_reference_bus = bus[:, mp.BUS_TYPE] == mp.REF
    if len(chosen := references[~is_reference_bus[unit_node[references]]]):
        slacks = listed(f"{names[unit]} at bus {numbers[unit_node[unit]]}" for unit in chosen)
        findings.notes.append(f"For want of a reference bus with a generator in service, the slack is {slacks}.")
    if len(further := np.setdiff1d(np.flatnonzero(is_reference_bus), unit_node[references])):
        findings.notes.append(f"Reference bus {listed(numbers[further])} is not its island's slack: its angle is free.")
    if len(references) > 1:
        ties = ", but for what DC lines carry" if is_dc_line.any() else ""
        findings.notes.append(f"The network has {len(references)} islands, each of which balances on its own{ties}.")
    return references


def _loads(bus: Floats) -> Loads:
    loaded = np.flatnonzero(bus[:, [mp.PD, mp.QD]].any(axis=1))
    return Loads(bus[loaded, mp.BUS_I].astype(np.int64), ("",) * len(loaded), loaded, bus[loaded, mp.PD])


def _angle_limits(branch: Floats, names: tuple[str, ...], findings: Findings) -> Floats | None:
    """Two zeros are no limit, and nor is ±360 degrees. One zero is a limit, as in MATPOWER's makeAang."""
    degrees = branch[:, [mp.ANGMIN, mp.ANGMAX]].T
    is_limit = (np.abs(degrees) < mp.NO_ANGLE_LIMIT_DEGREES) & degrees.any(axis=0)
    if len(one_way := np.flatnonzero((is_limit & (degrees == 0)).any(axis=0))):
        findings.notes.append(
            f"One angle limit of {listed(names[row] for row in one_way)} is 0, which holds, as in MATPOWER. "
            "For no limit, write -360 or 360."
        )
    return np.where(is_limit, np.radians(degrees), [[-np.inf], [np.inf]]) if is_limit.any() else None


def _links(case: MatpowerCase, is_live: Bools, places: Places, findings: Findings) -> Links | None:
    if not is_live.any():
        return None
    lines = case.dcline
    places.require_numbers("dcline", lines, is_live, LOSS0=mp.DC_LOSS0, LOSS1=mp.DC_LOSS1)
    places.refuse("dcline", is_live & (lines[:, mp.DC_LOSS1] >= 1), "LOSS1 is a share of the power sent, so below 1")
    has_range = lines[:, mp.DC_PMIN] <= lines[:, mp.DC_PMAX]
    places.refuse("dcline", is_live & ~has_range, "PMIN and PMAX must be numbers, and PMIN no more than PMAX")
    findings.notes.append("The DC lines are dispatched, as in MATPOWER with toggle_dcline on.")
    if (gains := is_live & (lines[:, mp.DC_LOSS1] > 0) & (lines[:, mp.DC_PMIN] < 0)).any():
        findings.notes.append(
            f"As in MATPOWER, LOSS1 turns into a gain when dcline {listed(np.flatnonzero(gains) + 1)} runs backwards. "
            "Two lines, one for each way, avoid that."
        )
    rows = np.flatnonzero(is_live)
    return Links(
        names=tuple(f"dcline {row + 1}" for row in rows),
        sender=len(case.gen) + 2 * rows,
        receiver=len(case.gen) + 2 * rows + 1,
        loss_share=lines[rows, mp.DC_LOSS1],
        fixed_loss_mw=lines[rows, mp.DC_LOSS0],
    )
