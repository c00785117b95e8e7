"""The result of a comparison on several cases that users hold."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._model import Section, counted
from .._model.comparison_set import ComparisonSetOutcome
from .._writers.comparison_json import algorithm_table, run_table
from .._writers.comparison_set_report import paper_tables, rank_table, set_dict, set_notes, set_report, stacked
from .._writers.report import Medium, Report
from .comparison import Comparison, WrittenComparison, frame

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class ComparisonSet(WrittenComparison):
    """The same optimisers on several cases, as returned by `compare` for a list or a dict of cases.

    >>> result = eld.compare(["3unit", "3unit_valve"], "CDMDE,DE", runs=3, evaluations=1000)
    >>> list(result.cases), float(result.ranks.mean_rank.sum()), len(result.runs)
    (['3unit', '3unit_valve'], 3.0, 12)
    """

    _outcome: ComparisonSetOutcome

    @property
    def cases(self) -> dict[str, Comparison]:
        """Each case's own comparison, by its name."""
        return {case.solution.system.name: Comparison(case) for case in self._outcome.cases}

    @property
    def ranks(self) -> "DataFrame":
        """A row per algorithm: its mean Friedman rank; wins, ties and losses against the first; and counts of runs."""
        return frame(rank_table(self._outcome)).set_index("name")

    @property
    def friedman_p(self) -> float | None:
        """That all the algorithms are alike; for two, by the sign test. None with one algorithm or one ranked case."""
        overall = self._outcome.overall_test
        return overall.p_value if overall else None

    @property
    def table(self) -> "DataFrame":
        """`Comparison.table`, by case and name."""
        tables = [algorithm_table(case) for case in self._outcome.cases]
        return frame(stacked(self._outcome, tables)).set_index(["case", "name"])

    @property
    def runs(self) -> "DataFrame":
        """`Comparison.runs`, with a column for the case."""
        return frame(stacked(self._outcome, [run_table(case) for case in self._outcome.cases]))

    @property
    def notes(self) -> list[str]:
        """Those of all the cases."""
        return set_notes(self._outcome)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return set_dict(self._outcome)

    def _report(self, medium: Medium) -> Report:
        return set_report(self._outcome, medium)

    def _paper_tables(self) -> list[Section]:
        return paper_tables(self._outcome)

    def __repr__(self) -> str:
        cases, entrants = self._outcome.cases, self._outcome.entrants
        return f"<ComparisonSet: {counted(len(entrants), 'algorithm')} on {counted(len(cases), 'case')}>"
