"""A paper's table of methods: as it was read, and as it was found to be."""

from dataclasses import dataclass
from typing import Literal

from .claims import Printed
from .given import GivenSchedule, Tolerance
from .solution import Solution
from .system import System

MethodVerdict = Literal["holds", "false claim", "breaks a rule", "unknown"]


@dataclass(frozen=True, eq=False)
class GivenMethod:
    name: str
    system: System  # ready to solve, with the notes on how this dispatch was read
    given: GivenSchedule
    printed: tuple[Printed, ...] = ()
    rounding: Tolerance | None = None  # of its outputs


@dataclass(frozen=True, eq=False)
class TableOutcome:
    optimum: Solution
    methods: dict[str, Solution]  # each one's check, by its name


def method_verdict(checked: Solution) -> MethodVerdict:
    if checked.status == "infeasible":
        return "breaks a rule"
    if any(claim.is_false for claim in checked.claims):
        return "false claim"
    is_open = checked.status == "unknown" or any(claim.is_open for claim in checked.claims)
    return "unknown" if is_open else "holds"
