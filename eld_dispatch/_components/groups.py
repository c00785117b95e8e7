"""Named groups of units, and what a `member` of another table stands for."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .._model import Constraints, Ints, Kind, Schedule, System, TableSpec, nearest
from .._model.schema import text_field
from .._program import Problem
from .component import CellFault, Component

MEMBER = text_field("member", "A unit, a store, a `fuel_type` or a group")
_COLUMNS = (text_field("group", "The group's name"), text_field("unit", "A unit or a store in it"))

_UNIT, _FUEL_TYPE, _GROUP = "a unit", "a fuel_type", "a group"


@dataclass(frozen=True, eq=False)
class Groups(Component):
    """It has no rule of its own."""

    name = "group"
    tables = (TableSpec("groups", _COLUMNS, version=3),)

    group: tuple[str, ...]
    unit: tuple[str, ...]

    def faults(self, system: System) -> Iterator[CellFault]:
        meanings, known = system.derived(_meanings), plant_by_name(system)
        for row, (group, unit) in enumerate(zip(self.group, self.unit, strict=True)):
            if unit not in known:
                yield CellFault("groups", "unit", row, f"{unit!r} is no unit or store{nearest(unit, known)}")
            if len(meanings.get(group, ())) > 1:
                yield CellFault("groups", "group", row, _ambiguous(group, meanings[group]))

    def can_bind(self, problem: Problem) -> bool:
        return False

    def check(self, system: System, schedule: Schedule) -> Iterable[Constraints]:
        return ()


def plant_by_name(system: System) -> dict[str, int]:
    """The generators and the stores."""
    is_plant = ((system.units.kind == Kind.GENERATOR) | (system.units.kind == Kind.STORE)).tolist()
    return {name: unit for name, unit in system.units.positions.items() if is_plant[unit]}


def members(system: System, name: str) -> Ints:
    """The units that a member stands for; none if `member_faults` finds fault with it."""
    meanings = list(system.derived(_meanings).get(name, {}).values())
    return np.array(sorted(set(meanings[0]))) if len(meanings) == 1 else np.zeros(0, np.int64)


def member_faults(system: System, table: str, names: tuple[str, ...]) -> Iterator[CellFault]:
    meanings = system.derived(_meanings)
    for row, name in enumerate(names):
        if name not in meanings:
            text = f"{name!r} is no unit, store, fuel_type or group{nearest(name, meanings)}"
            yield CellFault(table, MEMBER.name, row, text)
        elif len(meanings[name]) > 1:
            yield CellFault(table, MEMBER.name, row, _ambiguous(name, meanings[name]))


def _ambiguous(name: str, meanings: Iterable[str]) -> str:
    return f"{name!r} is the name of {' and of '.join(meanings)}; rename one"


def _meanings(system: System) -> dict[str, dict[str, list[int]]]:
    """By name, and by what it is the name of: the units."""
    plant, groups = plant_by_name(system), Groups.of(system)
    meanings = {name: {_UNIT: [unit]} for name, unit in plant.items()}
    for unit in plant.values():
        if fuel_type := system.units.fuel_type[unit]:
            meanings.setdefault(fuel_type, {}).setdefault(_FUEL_TYPE, []).append(unit)
    for group, name in zip(groups.group, groups.unit, strict=True):
        if name in plant:
            meanings.setdefault(group, {}).setdefault(_GROUP, []).append(plant[name])
    return meanings
