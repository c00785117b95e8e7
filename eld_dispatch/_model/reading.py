"""How each column of the input was read, and whether that was a guess."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from .text import listed

IGNORE = "ignore"  # the meaning of a column that is left out
OPEN = "?"  # and of one that only the user can settle
ON_A_GUESS = "on a guessed reading"

_MOST_NAMED = 6


@dataclass(frozen=True)
class ColumnRead:
    table: str  # of the case format
    header: str
    meaning: str  # as --columns takes it
    scale: float | None  # from the cells to the meaning's unit; None where no number is taken
    certain: bool
    why: str
    sample: str = ""
    place: str = field(default="", compare=False)  # of the header

    def as_dict(self) -> dict[str, Any]:
        names = ("table", "header", "meaning", "scale", "certain", "why", "sample")
        return {name: getattr(self, name) for name in names}

    def in_words(self) -> str:
        if self.meaning == IGNORE:
            return f"{self.header!r} as of no effect"
        return f"{self.header!r} as {self.meaning}" + ("" if self.scale in (None, 1) else f" (× {self.scale:g})")


def guesses(reading: Iterable[ColumnRead]) -> list[str]:
    return [column.in_words() for column in reading if not column.certain]


def caveat(guessed: Sequence[str]) -> str:
    """The sentence that goes with a status. It is empty if nothing was guessed."""
    if not guessed:
        return ""
    return f"This rests on a guessed reading: {listed(guessed, _MOST_NAMED)}. `eld read` shows why, and settles it."


def reading_dict(reading: Sequence[ColumnRead]) -> dict[str, Any]:
    """For the JSON of any result, beside its status."""
    return {"guesses": guesses(reading), "reading": [column.as_dict() for column in reading]}
