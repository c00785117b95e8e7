"""Which of a network's loads a column's header names."""

import re
from dataclasses import dataclass, field
from typing import Self

from ..._model.errors import CaseError
from ..._model.network import Network
from ..._model.text import listed
from ..cells import key

Members = tuple[int, ...]  # positions among the network's loads

_MEASURE = re.compile(r"[ _]*[(\[][kmg]wh?[)\]]$|[ _]+[kmg]wh?$", re.IGNORECASE)
_NUMBERED = re.compile(r"(load|bus|node)[ _.:-]*(#?) ?(\d{1,18})", re.IGNORECASE)
_BARE_NUMBER = re.compile(r"\d{1,18}")
_WHOLE_DEMAND = ("", "load", "demand", "total", "totalload", "totaldemand", "period", "time", "hour", "date")


def without_measure(header: str) -> str:
    return _MEASURE.sub("", header)


def is_bare_number(header: str) -> bool:
    return bool(_BARE_NUMBER.fullmatch(without_measure(header)))


@dataclass(frozen=True)
class Register:
    """The loads, or the buses, each with the loads that it stands for."""

    kind: str
    by_number: dict[int, Members]
    by_name: dict[str, list[tuple[str, Members]]] = field(default_factory=dict)  # by key: as spelled, and its loads

    @classmethod
    def of(cls, kind: str, numbers: list[int], names: tuple[str, ...], members: list[Members]) -> Self:
        register = cls(kind, dict(zip(numbers, members, strict=True)))
        for name, own in zip(names, members, strict=True):
            if key(name) not in _WHOLE_DEMAND:
                register.by_name.setdefault(key(name), []).append((name, own))
        return register


@dataclass(frozen=True)
class LoadNames:
    registers: tuple[Register, ...]

    @classmethod
    def of(cls, network: Network) -> Self:
        loads = network.loads
        at_bus: list[Members] = [()] * len(network.buses)
        for load, bus in enumerate(loads.bus.tolist()):
            at_bus[bus] += (load,)
        each_load: list[Members] = [(load,) for load in range(len(loads.ids))]
        return cls(
            (
                Register.of("load", loads.ids.tolist(), loads.names, each_load),
                Register.of("bus", network.buses.tolist(), network.bus_names, at_bus),
            )
        )

    def only(self, kind: str) -> Self:
        return type(self)(tuple(register for register in self.registers if register.kind == kind))

    def readings(self, header: str) -> set[Members]:
        """All that a header other than a bare number may name. A name spelled exactly comes before any other."""
        text = without_measure(header)
        if is_bare_number(text):
            return set()
        spellings = {key(header), key(text)}
        named = [entry for own in self.registers for name in spellings for entry in own.by_name.get(name, [])]
        if exact := {members for name, members in named if name in (header, text)}:
            return exact
        found = {members for _, members in named}
        if match := _NUMBERED.fullmatch(text):
            kind, number = "load" if match[1].lower() == "load" else "bus", int(match[3])
            numbered = {own.by_number[number] for own in self.only(kind).registers if number in own.by_number}
            return numbered if match[2] else found | numbered
        return found

    def _number_readings(self, numbers: list[int]) -> dict[str, list[Members | None]]:
        """Each way to read bare numbers, with what each then names."""
        ways: dict[str, list[Members | None]] = {}
        for own in self.registers:
            ways[f"{own.kind} numbers"] = [own.by_number.get(number) for number in numbers]
            named = [own.by_name.get(str(number), []) for number in numbers]
            ways[f"{own.kind} names"] = [entries[0][1] if len(entries) == 1 else None for entries in named]
        return ways

    def _by_bare_numbers(self, numbers: list[int], where: str) -> list[Members | None]:
        """All are read one way. One in which each has a load comes before one with buses that have none."""
        ways = self._number_readings(numbers)
        loaded = {way: found for way, found in ways.items() if all(found)}
        if len({tuple(found) for found in loaded.values()}) > 1:
            raise CaseError(
                f"{where}: {listed(numbers)} could be {' or '.join(loaded)}. Write each as "
                f"'load {numbers[0]}' or 'bus {numbers[0]}', or as 'zone {numbers[0]}' to scale all loads together"
            )
        if loaded:
            return next(iter(loaded.values()))
        best = max(ways.values(), key=lambda found: (sum(map(bool, found)), -found.count(None)))
        only_count = len(self.registers) > 1 and numbers in ([*range(len(numbers))], [*range(1, len(numbers) + 1)])
        has_every_load = sum(len(own or ()) for own in best) == sum(map(len, self.registers[0].by_number.values()))
        are_zones = only_count and not has_every_load
        return [None] * len(numbers) if are_zones else best

    def find(self, headers: list[str], where: str) -> list[Members | None]:
        """The loads of each header, or None where it names nothing."""
        bare = [header for header in headers if is_bare_number(header)]
        found: dict[str, Members | None] = {}
        if bare:
            numbers = [int(without_measure(header)) for header in bare]
            found = dict(zip(bare, self._by_bare_numbers(numbers, where), strict=True))
        for header in headers:
            readings = self.readings(header)
            if len(readings) > 1:
                raise CaseError(
                    f"{where}: {header!r} could name more than one load or bus. "
                    "Spell a name exactly as the network does, or give the number as in 'load #3' or 'bus #5'"
                )
            found.setdefault(header, next(iter(readings), None))
        return [found[header] for header in headers]
