"""What a paper says of a dispatch, beside what is true of it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Figure = Literal["cost", "fuel_cost", "loss_mw", "generation_mw", "emission"]


class Printed(NamedTuple):
    """A figure as a table gives it."""

    figure: Figure
    label: str
    value: float
    last_digit: float  # what a 1 in its last place is worth


@dataclass(frozen=True)
class CheckedFigure:
    printed: Printed
    true: float
    from_rounding: float  # how far the rounding of the outputs can move the true figure
    least: float | None = None  # that the figure can be, where it rests on heat that is not given

    @property
    def allowed(self) -> float:
        """A whole last digit, since some papers cut their figures off where others round them."""
        return self.printed.last_digit + self.from_rounding

    @property
    def holds(self) -> bool:
        return abs(self.printed.value - self.true) <= self.allowed

    @property
    def is_open(self) -> bool:
        """Neither borne out nor shown to be false."""
        return self.least is not None and not self.holds and self.printed.value >= self.least - self.allowed

    @property
    def is_false(self) -> bool:
        return not (self.holds or self.is_open)

    @property
    def is_cost(self) -> bool:
        return self.printed.figure in ("cost", "fuel_cost")


@dataclass(frozen=True)
class VariantFit:
    """Other data of the same system, with which some of a dispatch's faults are none."""

    name: str
    explains: tuple[str, ...]  # figures and rules; none if only its optimum is the claimed cost
    explains_all: bool
