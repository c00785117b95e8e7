"""`eld convert`, `eld template` and `eld cases`."""

import os
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from .._api.case import Case
from .._components import Limits, Ramps, ReserveProducts, Storage, UnservedLoad, commits
from .._components.alterations import without_losses
from .._components.events import Events
from .._model import CaseError, Kind, System
from .._model.reading import caveat
from .._model.sections import Section, by_column
from .._readers.bundled import bundled_cases
from .._readers.load import read_case
from .._writers.terminal import print_section, say
from .._writers.wording import COUNT
from . import options as shared
from .console import console
from .options import ReadingOptions


def convert(
    case: shared.CaseName,
    out: Annotated[Path, typer.Argument(help="NAME.xlsx, or a folder for CSV files.")],
    reading: ReadingOptions,
    no_losses: shared.NoLosses = False,
) -> None:
    """Save any readable case in the clean format."""
    loaded = reading.load(case)
    notes = (Case(loaded._as_read.having(without_losses(loaded._system))) if no_losses else loaded).save(out)
    for note in notes:
        say(console(), f"Note: {note}")
    say(console(), f"Saved: {out}. {caveat(loaded.guesses)}" if loaded.guesses else f"Saved: {out}")


def template(out: Annotated[Path, typer.Argument(metavar="OUT.xlsx")]) -> None:
    """Write a workbook to fill in."""
    from .._writers.case_file import write_template

    if os.path.lexists(out):
        raise CaseError(f"{out}: it exists, and may have been filled in; choose another name")
    write_template(out)
    say(console(), f"Saved: {out}. Fill it in, then run: eld solve {out}")


def cases() -> None:
    """List the bundled cases."""
    rows = []
    for name, folder in bundled_cases().items():
        system = read_case(folder).system
        periods, units = system.shape[0], int((system.units.kind != Kind.MARKET).sum())
        size = {"Units": units, "Periods": periods, "Peak (MW)": system.demand.demand_mw.max()}
        rows.append({"Case": name, **size, "Has": _features(system), "Source": system.source})
    styles = {name: (name, COUNT) for name in ("Units", "Periods", "Peak (MW)")}
    print_section(console(), Section("", by_column(rows, rows[0]), styles=styles, is_whole=True))


def _features(system: System) -> str:
    features = {
        "valve points": system.curves.valve_amp.any(),
        "fuels": any(system.curves.fuel),
        "losses": system.losses is not None,
        "zones": len(system.zones.unit) > 0,
        "ramps": np.isfinite(Ramps.of(system).ramp_up).any(),
        "emission": system.emission is not None,
        "commitment": commits(system),
        "storage": len(Storage.of(system).unit) > 0,
        "water": Storage.of(system).has_water,
        "heat": system.demand.heat_mwth is not None,
        "network": system.network is not None,
        "reserve products": bool(ReserveProducts.of(system).product),
        "markets": len(system.units.of_kind(Kind.MARKET)) > 0,
        "limits": bool(Limits.of(system).limit),
        "events": bool(Events.of(system).subject),
        "unserved load": UnservedLoad.of(system).unserved_price is not None,
    }
    return ", ".join(name for name, present in features.items() if present) or "quadratic costs"
