"""PyPSA's assets (generators, lines and so on) one by one, each with its attributes and where they come from."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from ...._model import CaseError, Floats
from ...._model.schema import MAX_MW
from .attributes import KINDS
from .files import Export
from .sheet import HEADER, Sheet


class Assets:
    """All of one kind. Iteration gives the active ones."""

    def __init__(self, export: Export, name: str, snapshots: Sequence[str]) -> None:
        self.kind, self.static, self.snapshots = KINDS[name], export.sheet(name), len(snapshots)
        self.by_name: dict[str, Asset] = {}
        for row, own in enumerate(self.static.names):
            if own in self.by_name:
                raise CaseError(f"{self.static.place(row)}: duplicate name {own!r}")
            self.by_name[own] = Asset(self, row, own)
        inputs = (*self.kind.varying, *self.kind.refused)
        self.series = {attribute: export.sheet(f"{name}-{attribute}") for attribute in inputs}
        for series in self.series.values():
            if series.columns:
                _check_snapshots(series, snapshots)
            for own in series.columns:
                if own not in self.by_name:
                    raise CaseError(f"{series.place(HEADER, own)}: {own!r} is not among the {name}. Delete its column.")

    def __iter__(self) -> Iterator["Asset"]:
        return (asset for asset in self.by_name.values() if asset.is_active)


@dataclass(frozen=True, eq=False)
class Asset:
    among: Assets
    row: int
    name: str

    def __str__(self) -> str:
        return f"{self.among.kind.noun} {self.name!r}"

    @property
    def is_active(self) -> bool:
        return "active" not in self.among.kind.static or self.flag("active")

    def text(self, attribute: str) -> str:
        return self.among.static.text(self.row, attribute) or str(self.among.kind.default(attribute))

    def flag(self, attribute: str) -> bool:
        return self.among.static.flag(self.row, attribute, bool(self.among.kind.default(attribute)))

    def has_series(self, attribute: str) -> bool:
        return attribute in self.among.series and self.name in self.among.series[attribute].columns

    def value(self, attribute: str, may_be_infinite: bool = False) -> float:
        """The one value of something that the model holds per asset, not per period."""
        if self.has_series(attribute):
            return self.steady(self.series(attribute), attribute)
        default = float(self.among.kind.default(attribute))
        if attribute not in self.among.static.columns:
            return default
        value = self.among.static.value(self.row, attribute, default)
        if math.isinf(value) and math.isfinite(default) and not may_be_infinite:
            raise CaseError(f"{self.place(attribute)}: expected a finite number under {attribute!r}, not {value}")
        return value

    def series(self, attribute: str) -> Floats:
        """By snapshot. A series takes the place of the static value, and may have gaps if the default is NaN."""
        if not self.has_series(attribute):
            return np.full(self.among.snapshots, self.value(attribute))
        values = self.among.series[attribute].values(self.name)
        if math.isfinite(float(self.among.kind.default(attribute))) and not np.isfinite(values).all():
            place = self.place(attribute, int(np.isfinite(values).argmin()))
            raise CaseError(f"{place}: expected a finite number for the {attribute} of {self}")
        return values

    def steady(self, values: Floats, attribute: str, when: str = "") -> float:
        """The one value of something made from an attribute. `when` says in which case it may not vary."""
        same = np.isclose(values, values[0], rtol=1e-12, atol=0, equal_nan=True)
        if not same.all():
            what = f"varies by snapshot{when}"
            self.refuse(attribute, what, "Give it one value throughout", snapshot=int(same.argmin()))
        return float(values[0])

    def rated(self, attribute: str, capacity: float) -> Floats:
        """A share of the capacity, by snapshot. No limit becomes the greatest number that a case may hold."""
        share = self.series(attribute)
        return np.clip(share * np.where(share == 0, 0.0, capacity), -MAX_MW, MAX_MW)

    def place(self, attribute: str = "", snapshot: int = 0) -> str:
        if self.has_series(attribute):
            return self.among.series[attribute].place(snapshot, self.name)
        return self.among.static.place(self.row, attribute)

    def refuse(self, attribute: str, what: str, cure: str, snapshot: int = 0) -> NoReturn:
        place = self.place(attribute, snapshot)
        raise CaseError(f"{place}: the {attribute} of {self} {what}, which cannot be modelled. {cure}.")


def _check_snapshots(series: Sheet, snapshots: Sequence[str]) -> None:
    """Older versions name the rows of a series by snapshot, and newer ones number them from 0."""
    if len(series.names) != len(snapshots):
        raise CaseError(
            f"{series.where}: needs a row for each snapshot ({len(snapshots):,}), and has {len(series.names):,}. "
            "Export the network again, to an empty folder."
        )
    if list(series.names) == [str(row) for row in range(len(snapshots))]:
        return
    for row, (name, snapshot) in enumerate(zip(series.names, snapshots, strict=True)):
        if name != snapshot:
            raise CaseError(f"{series.place(row)}: expected snapshot {snapshot!r}, as in snapshots.csv, not {name!r}")
