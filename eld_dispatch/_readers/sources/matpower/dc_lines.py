"""A case's DC lines. As in MATPOWER's toggle_dcline, each is a generator at either end, after the real ones."""

import numpy as np

from ...._model import matpower as mp
from ...._model.links import Links
from ...._model.matpower import MatpowerCase
from ...._model.parts import Bools, Floats
from ...._model.text import listed
from ...cells import Findings
from .case import Places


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


def read_links(case: MatpowerCase, is_live: Bools, places: Places, findings: Findings) -> Links | None:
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
