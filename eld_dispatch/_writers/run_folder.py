"""A simulation's folder. It grows step by step, and a run that was cut off can go on from it.

Each table is a folder with a Parquet file for each step. A step counts as finished once its file in `.state` is there,
which is written last and holds all that the run needs to take it up again. With scenarios, each has such a
folder inside the one that was named.
"""

import json
import os
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._components import Heat, ReserveProducts, Storage
from .._components.reserve_products.results import product_table
from .._model import CaseError, Columns, Prices, Schedule, Solution
from .._model.end_state import END_STATE_FILE, RUN_FILE
from .._model.sections import texts
from .._model.simulation import Piece, StepResult
from .atomic import write_files
from .end_state import end_state
from .result_tables import period_table

SUMMARY = "summary.xlsx"
_STATE = ".state"
_VERSION = 1
_OF_STEP = ("first", "count", "status", "gap", "seconds", "is_mended")
_OF_PRICES = ("balance", "bus", "branch")
_NOT_IN_A_NAME = re.compile(r"[^\w-]+")
_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d")  # Windows takes these for no folder
_LONGEST_NAME = 50


class RunFolder:
    def __init__(self, path: Path, identity: dict[str, str], resume: bool) -> None:
        """`identity` has the case and each option, in words that differ if they do."""
        self.path, self._identity = path, identity
        if (path / RUN_FILE).exists():
            self._require_same(identity, resume)
        elif path.exists() and not (path.is_dir() and all(own.name.startswith(".eld-") for own in path.iterdir())):
            raise CaseError(f"--out {path}: it must be a new or an empty folder, or a simulation's with --resume")
        else:
            self._write_json(RUN_FILE, {"version": _VERSION, "identity": identity})

    def _require_same(self, identity: dict[str, str], resume: bool) -> None:
        if not resume:
            raise CaseError(f"--out {self.path}: it holds a simulation. Go on with --resume, or choose another folder")
        try:
            saved = json.loads((self.path / RUN_FILE).read_bytes())
            version, known = saved["version"], dict(saved["identity"])
        except (OSError, ValueError, KeyError, TypeError):
            raise CaseError(f"{self.path / RUN_FILE}: this is not the record of a simulation") from None
        if version != _VERSION:
            raise CaseError(f"{self.path}: this folder needs a newer eld-dispatch")
        if differing := [name for name in identity if known.get(name) != identity[name]]:
            raise CaseError(
                f"--resume {self.path}: its run had another {' and '.join(differing)}; choose another folder"
            )

    def for_scenarios(self, names: Iterable[str]) -> dict[str, "RunFolder"]:
        return {
            name: RunFolder(self.path / own, self._identity | {"scenario": name}, resume=True)
            for name, own in _folder_names(names).items()
        }

    def finished_steps(self, part: str = "") -> Iterator[StepResult]:
        """From the first, up to one that is missing or damaged. A `part` is a month of a split run, or its warm-up."""
        first = 0
        while step := _read_step(self._state_file(first, part)):
            yield step
            first += step.count

    def add(self, step: StepResult, kept: Solution) -> None:
        """`kept` has its periods as they happened."""
        import pandas as pd

        for name, columns in _tables(kept).items():
            self._write(
                self.path / name / f"{step.first:06}.parquet", partial(pd.DataFrame(columns).to_parquet, index=False)
            )
        self.add_state(step)

    def add_state(self, step: StepResult, part: str = "") -> None:
        self._write(self._state_file(step.first, part), partial(_write_step, step))

    def write_end_state(self, solution: Solution) -> None:
        self._write_json(END_STATE_FILE, end_state(solution))

    def _write_json(self, name: str, content: Any) -> None:
        self._write(self.path / name, lambda path: path.write_text(json.dumps(content, indent=1), encoding="utf-8"))

    def _state_file(self, first: int, part: str) -> Path:
        return self.path / _STATE / part / f"{first:06}.npz"

    def _write(self, path: Path, write: Callable[[Path], object]) -> None:
        def lastingly(draft: Path) -> None:  # so that a power cut leaves no file that is named but empty
            write(draft)
            with draft.open("r+b") as file:
                os.fsync(file.fileno())

        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise CaseError(f"{path.parent}: could not be made: {error.strerror}") from None
        write_files({path: lastingly})


def _folder_names(names: Iterable[str]) -> dict[str, str]:
    """Safe on any system, and distinct even where capitals and accents' forms make no difference."""
    chosen: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold()
        stem = _NOT_IN_A_NAME.sub("_", plain)[:_LONGEST_NAME].strip("_-") or "scenario"
        own, number = stem, 1
        while own in chosen.values() or _DEVICE.fullmatch(own):
            number += 1
            own = f"{stem}_{number}"
        chosen[name] = own
    return chosen


def _tables(solution: Solution) -> dict[str, Columns]:
    system, schedule, network = solution.system, solution.schedule, solution.system.network

    def wide(names: Any, values: np.ndarray) -> Columns:
        first_header = "period"
        while first_header in names:
            first_header += "_"
        return {first_header: texts(system.demand.periods)} | dict(zip(map(str, names), values.T, strict=True))

    stores, products = Storage.of(system), ReserveProducts.of(system)
    tables = {
        "periods": period_table(solution),
        "output_mw": wide(system.real_names, schedule.output_mw[:, system.real_units]),
        "running": wide(system.real_names, schedule.on[:, system.real_units]),
    }
    if len(stores.unit):
        tables["stored_mwh"] = wide(stores.names(system), stores.level_mwh(system, schedule))
    if products.product:
        tables["reserves"] = product_table(solution, products)
    if (heat := Heat.of(system)).names:
        tables["heat_mwth"] = wide(heat.names, heat.heat_mwth(schedule))
    if network:
        tables["bus_price"] = wide(network.buses.tolist(), solution.bus_prices)
        tables["flow_mw"] = wide(network.branch_names, network.carried_mw(schedule.output_mw, system.demand))
    return tables


def _write_step(step: StepResult, path: Path) -> None:
    arrays: dict[str, np.ndarray] = {}

    def saved(values: np.ndarray | None) -> str | None:
        """By a number, since a product's name may be anything."""
        if values is not None:
            arrays[str(len(arrays))] = values
        return None if values is None else str(len(arrays) - 1)

    def of_piece(piece: Piece) -> dict[str, Any]:
        schedule, prices = piece.schedule, piece.prices
        decisions = {name: saved(values) for name, values in schedule.decisions.items()}
        own = {"output_mw": saved(schedule.output_mw), "on": saved(schedule.on), "decisions": decisions, "prices": None}
        if prices is None:
            return own
        outages = prices.after_outage
        pairs = [[[*pair, dual] for pair, dual in own.items()] for own in outages] if outages else None
        slopes = {name: saved(values) for name, values in prices.slopes.items()}
        arrays_of = {name: saved(getattr(prices, name)) for name in _OF_PRICES}
        return own | {"prices": {"kind": prices.kind, "after_outage": pairs, "slopes": slopes, **arrays_of}}

    pieces = {name: piece and of_piece(piece) for name, piece in (("plan", step.plan), ("actual", step.actual))}
    arrays["index"] = np.array(json.dumps({name: getattr(step, name) for name in _OF_STEP} | pieces))
    with path.open("wb") as file:
        np.savez_compressed(file, **arrays)  # type: ignore[arg-type]


def _read_step(path: Path) -> StepResult | None:
    try:
        with path.open("rb") as stream, np.load(stream) as file:
            arrays = dict(file)
        index = json.loads(str(arrays["index"]))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        return None

    def by_name(numbers: dict[str, str]) -> dict[str, np.ndarray]:
        return {name: arrays[number] for name, number in numbers.items()}

    def piece(own: dict[str, Any]) -> Piece:
        schedule, prices = (
            Schedule(arrays[own["output_mw"]], arrays[own["on"]], by_name(own["decisions"])),
            own["prices"],
        )
        if prices is None:
            return Piece(schedule, None)
        pairs = prices["after_outage"] and [
            {(lost, branch): dual for lost, branch, dual in own} for own in prices["after_outage"]
        ]
        by_period: Any = {name: arrays.get(prices[name]) for name in _OF_PRICES}
        return Piece(
            schedule, Prices(prices["kind"], **by_period, after_outage=pairs, slopes=by_name(prices["slopes"]))
        )

    plan, actual = (index[name] and piece(index[name]) for name in ("plan", "actual"))
    return StepResult(**{name: index[name] for name in _OF_STEP}, plan=plan, actual=actual)
