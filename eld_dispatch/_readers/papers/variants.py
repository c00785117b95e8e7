"""The other versions of a standard system's data, for a case whose numbers are those of one version."""

import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._model import Floats, System
from ..bundled import bundled_cases
from ..load import read_case

_CURVE_TERMS = ("pmin", "pmax", "cost_const", "cost_linear", "cost_quad", "valve_amp", "valve_freq")
_SAME_WITHIN = 1e-9  # of a number; B per unit and B per MW differ in their last bits


class Variant(NamedTuple):
    name: str
    system: System
    optimum: float | None = None  # where it is known for this demand


def other_versions(system: System) -> list[Variant]:
    """Each is this case with that version's curves and losses. If the case is a variant, the bundled data are one."""
    entries = tomllib.loads(Path(__file__).with_name("variants.toml").read_text(encoding="utf-8"))["variant"]
    entries = [entry for entry in entries if entry["units"] == system.shape[1]]
    for case in dict.fromkeys(entry["case"] for entry in entries):
        bundled = read_case(bundled_cases()[case]).system
        versions = [Variant(f"{case} as it is bundled", bundled)]
        versions += [_variant(bundled, entry) for entry in entries if entry["case"] == case]
        others = [version for version in versions if not _has_same_numbers(version.system, system)]
        if len(others) < len(versions):
            return [_in_place_of(system, version) for version in others]
    return []


def _variant(bundled: System, entry: dict[str, Any]) -> Variant:
    terms = {name: getattr(bundled.curves, name).copy() for name in _CURVE_TERMS}
    pmin = bundled.units.pmin.copy()
    for change in entry.get("curves", ()):
        unit = change["unit"] - 1
        for name in change.keys() - {"unit"}:
            terms[name][bundled.curves.first_rows[unit]] = change[name]
        pmin[unit] = change.get("pmin", pmin[unit])
    scaled = {name: factor * getattr(bundled.losses, name) for name, factor in entry.get("loss_factors", {}).items()}
    system = replace(
        bundled,
        units=replace(bundled.units, pmin=pmin),
        curves=replace(bundled.curves, **terms),
        losses=bundled.losses and replace(bundled.losses, **scaled),
    )
    return Variant(entry["name"], system, entry["optimum"])


def _in_place_of(system: System, version: Variant) -> Variant:
    other = version.system
    changed = replace(system, units=replace(system.units, pmin=other.units.pmin), curves=other.curves)
    has_same_demand = np.array_equal(system.demand.demand_mw, other.demand.demand_mw)
    return Variant(version.name, replace(changed, losses=other.losses), version.optimum if has_same_demand else None)


def _has_same_numbers(one: System, other: System) -> bool:
    ours, theirs = _numbers(one), _numbers(other)
    return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=_SAME_WITHIN, atol=0)


def _numbers(system: System) -> Floats:
    """Whatever the units are called, and on whatever base the losses are given."""
    parts = [system.curves.unit, *(np.abs(getattr(system.curves, name)) for name in _CURVE_TERMS)]
    if losses := system.losses:
        parts += [losses.b_per_mw, losses.b0, losses.b00_mw]
    return np.concatenate([np.ravel(part) for part in parts])
