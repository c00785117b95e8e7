"""A PyPSA network in memory: its version, its snapshots and its assets."""

import math
import re

import numpy as np

from ...._model import CaseError, Floats, mw
from .assets import Asset, Assets
from .attributes import KINDS, NEWEST_VERSION
from .files import Export
from .sheet import HEADER, Sheet

ROUNDING_MW = 1e-7  # by which a set point or a minimum may pass a limit


class PypsaNetwork:
    """PyPSA's rules changed between versions. Those of the version that wrote the export hold."""

    def __init__(self, export: Export) -> None:
        self.export, about, self.weightings = export, export.sheet("network"), export.sheet("snapshots")
        _refuse_more_than_one_schedule(export)
        version = re.match(r"(\d{1,4})\.(\d{1,4})", about.text(0, "pypsa_version") if about.names else "")
        self.version = (int(version[1]), int(version[2])) if version else NEWEST_VERSION
        self.snapshots = _snapshots(self.weightings)
        self.assets = {name: Assets(export, name, self.snapshots) for name in KINDS}
        objectives = [about.text(0, name) for name in ("objective", "_objective") if about.names]
        self.is_solved = any(text not in ("", "nan") for text in objectives) or any(
            f"{own.kind.capacity}_opt" in own.static.columns for own in self.assets.values()
        )
        # The length of a period, whatever the timestamps say.
        self.hours = self.weighting("objective")

    def __getitem__(self, kind: str) -> Assets:
        return self.assets[kind]

    def weighting(self, name: str) -> float:
        """The hours that a snapshot counts for: in the `objective`, for `stores`, or in the sums over `generators`."""
        sheet = self.weightings
        column = name if name in sheet.columns else "weightings"  # the only one in older versions
        hours = [sheet.value(row, column, 1.0) for row in range(len(sheet.names))] or [1.0]
        if not 0 < hours[0] < math.inf:
            raise CaseError(f"{sheet.place(0, column)}: a snapshot's weighting must be positive, not {hours[0]:g}")
        if (unequal := np.flatnonzero(~np.isclose(hours, hours[0], rtol=1e-12, atol=0))).size:
            row = int(unequal[0])
            raise CaseError(
                f"{sheet.place(row, column)}: this snapshot weighs {hours[row]:g} and the first {hours[0]:g}, but "
                f"periods must be equally long. Give the snapshot weightings one value of {column!r} throughout, or "
                "export each weighting's snapshots on their own."
            )
        return hours[0]

    def energy_scale(self, weighting: str) -> float:
        """What turns an energy that PyPSA sums with this weighting into ours."""
        return self.hours / self.weighting(weighting)

    def capacity(self, asset: Asset) -> float:
        name = asset.among.kind.capacity
        if not asset.flag(f"{name}_extendable"):
            return asset.value(name, may_be_infinite=True)
        if not self.is_solved:
            raise CaseError(
                f"{asset.place(f'{name}_extendable')}: the capacity of {asset} is still to be chosen. Export "
                f"the network after optimising it, or make {name}_extendable False to dispatch its {name}."
            )
        return max(asset.value(f"{name}_opt"), 0.0)  # a solver may leave a trace below zero

    def bus(self, asset: Asset, attribute: str = "bus") -> Asset:
        name = asset.text(attribute)
        if name not in self["buses"].by_name:
            place = asset.place(attribute)
            raise CaseError(f"{place}: the {attribute} of {asset}, {name!r}, is not among the buses")
        return self["buses"].by_name[name]

    def set_points(self, asset: Asset) -> Floats:
        """By snapshot, and NaN where the optimiser is free. Before 1.0, a static p_set served the power flow only."""
        if self.version < (1, 0) and not asset.has_series("p_set"):
            return np.full(len(self.snapshots), np.nan)
        return asset.series("p_set")

    def range_of_p(self, asset: Asset) -> tuple[Floats, Floats]:
        """The least and the greatest p by snapshot, of a link or a generator that is never off."""
        capacity, fixed = self.capacity(asset), self.set_points(asset)
        least, most = asset.rated("p_min_pu", capacity), asset.rated("p_max_pu", capacity)
        for snapshot in np.flatnonzero(most < least - ROUNDING_MW).tolist():
            raise CaseError(
                f"{asset.place('p_max_pu', snapshot)}: the greatest output of {asset} ({mw(most[snapshot])}) "
                f"is below its least ({mw(least[snapshot])}). Lower p_min_pu or raise p_max_pu."
            )
        for snapshot in np.flatnonzero((fixed < least - ROUNDING_MW) | (fixed > most + ROUNDING_MW)).tolist():
            raise CaseError(
                f"{asset.place('p_set', snapshot)}: p_set fixes {asset} at {mw(fixed[snapshot])}, outside its "
                f"limits of {mw(least[snapshot])} to {mw(most[snapshot])}. Delete its p_set to have it dispatched."
            )
        is_free = np.isnan(fixed)
        return np.where(is_free, least, fixed), np.where(is_free, np.maximum(most, least), fixed)


def _refuse_more_than_one_schedule(export: Export) -> None:
    snapshots = export.sheet("snapshots")
    if {"period", "timestep"} <= set(snapshots.columns):
        raise CaseError(
            f"{snapshots.place(HEADER, 'period')}: investment periods cannot be modelled. Export a network that has "
            "the snapshots and the components of one period, with no investment periods."
        )
    if "scenario" in export.names:
        raise CaseError(
            f"{export.where('scenario')}: scenarios cannot be modelled. Export one of them, from Network.get_scenario."
        )


def _snapshots(sheet: Sheet) -> list[str]:
    if not sheet.names:
        return ["now"]  # PyPSA's default
    if "snapshot" in sheet.columns:
        return [sheet.text(row, "snapshot") for row in range(len(sheet.names))]
    return list(sheet.names)
