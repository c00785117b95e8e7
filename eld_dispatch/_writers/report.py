"""What there is to say of any result. The terminal, the workbook and the page each render one `Report`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from .._model import ComparisonOutcome, Origin, PeriodGrid, Section, Solution, StudyOutcome
from .._model.comparison_set import ComparisonSetOutcome
from .._model.methods import TableOutcome
from .._model.reading import ON_A_GUESS, ColumnRead, caveat, guesses
from .summary.run import RunSummary
from .wording import Fact

AnyResult = Solution | TableOutcome | StudyOutcome | ComparisonOutcome | ComparisonSetOutcome | RunSummary
Medium = Literal["terminal", "workbook", "page", "notebook"]
Tone = Literal["good", "caution", "bad"]

MOST_SHEET_ROWS = 50_000


@dataclass(frozen=True)
class Report:
    """It is made for one medium, and holds what that has room for. All its text is plain."""

    result: AnyResult  # for the charts
    kind: str  # such as "Economic dispatch"
    headline: str
    banner: tuple[str, Tone]  # the outcome in a few words, at the top of a page
    verdict: str
    facts: Sequence[Fact]
    sections: Sequence[Section | PeriodGrid]
    notes: Sequence[str]
    method: Sequence[Fact]  # how the result was reached
    origin: Origin | None
    source: str = ""  # of the case's data
    remarks: Sequence[str] = ()  # how to read the tables, for a terminal
    is_guessed: bool = False  # it rests on a guess at what a column means
    # Only a single dispatch or a simulation has the rest.
    status: str = ""
    is_alarming: bool = False  # the verdict must not be overlooked
    leading_facts: Sequence[Fact] = ()  # for the top of a page, where the facts are too many
    stages: Section | None = None

    def owning_to_guesses(self, reading: Sequence[ColumnRead]) -> "Report":
        """The banner and the verdict say so, if the result rests on any."""
        if not (guessed := guesses(reading)):
            return self
        outcome, tone = self.banner
        banner: tuple[str, Tone] = f"{outcome}, {ON_A_GUESS}", "caution" if tone == "good" else tone
        return replace(self, banner=banner, verdict=f"{self.verdict} {caveat(guessed)}", is_guessed=True)

    def input_facts(self) -> list[Fact]:
        source = Fact("Data source", self.source)
        if self.origin is None:
            return [source]
        name = Path(self.origin.name).name or self.origin.name
        return [Fact("Input", name), Fact("Input SHA-256", self.origin.sha256), source]
