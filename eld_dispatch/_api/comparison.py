"""The result of a comparison that users hold."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._model import ComparisonOutcome, Section, counted
from .._model.options import Status
from .._model.reading import guesses
from .._writers.comparison_json import algorithm_table, comparison_dict, run_table
from .._writers.comparison_report import COLUMNS, comparison_report, paper_table
from .._writers.report import Medium, Report
from .._writers.wording import COUNT, TEXT
from .inputs import FilePath

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure


class WrittenComparison(ABC):
    """The files and figures of a comparison, on one case or on several."""

    def to_excel(self, path: FilePath) -> None:
        """Write the tables and their charts. Raises CaseError if the path is the case's input or cannot be written."""
        from .._writers.workbook import write_workbook

        write_workbook(self._report("workbook"), Path(path))

    def to_html(self, path: FilePath) -> None:
        """Write a page with the verdict and interactive charts, as one file that opens offline."""
        from .._writers.html.page import write_page

        write_page(self._report("page"), Path(path))

    def to_latex(self, path: FilePath) -> None:
        """Write a paper's tables, in a file that compiles by itself and that another document can input."""
        from .._writers.latex import write_latex

        write_latex(self._paper_tables(), Path(path), self._report("notebook").origin)

    def plot(self, kind: str | None = None) -> "Figure":
        """A Plotly figure: for one case "convergence", which is the default, or "box"; for several, "ranks"."""
        from .._writers.html.figures.kinds import plot

        return plot(self._report("notebook").result, kind)

    def _repr_html_(self) -> str:
        from .._writers.html.page import notebook_html

        return notebook_html(self._report("notebook"))

    @abstractmethod
    def _report(self, medium: Medium) -> Report: ...

    @abstractmethod
    def _paper_tables(self) -> list[Section]: ...


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(WrittenComparison):
    """Audited runs of several optimisers on one case, as returned by `compare`.

    >>> result = eld.compare("3unit", "CDMDE,DE", runs=3, evaluations=1000)
    >>> result.status, result.table.feasible_runs.tolist(), len(result.runs)
    ('optimal', [3, 3], 6)
    """

    _outcome: ComparisonOutcome

    @property
    def status(self) -> Status:
        """Of `least_cost`. Distances are from that if it is "optimal", and otherwise from `lower_bound`."""
        return self._outcome.solution.status

    @property
    def least_cost(self) -> float | None:
        """The cheapest feasible dispatch that a solve or any run found."""
        return self._outcome.solution.cost

    @property
    def lower_bound(self) -> float | None:
        """No feasible dispatch costs less."""
        return self._outcome.solution.lower_bound

    @property
    def table(self) -> "DataFrame":
        """A row per algorithm, by name, with the figures of `--json`. Costs are over the runs that ended feasible."""
        return frame(algorithm_table(self._outcome)).set_index("name")

    @property
    def runs(self) -> "DataFrame":
        """A row per run: name, run, cost (NaN unless feasible), violation_mw, evaluations, seconds and error."""
        return frame(run_table(self._outcome))

    @property
    def convergence(self) -> "DataFrame":
        """The median run's least cost so far, with a row per count of evaluations and a column per algorithm."""
        from pandas import DataFrame, Index

        comparison = self._outcome
        curves = {entrant.name: comparison.median_history(entrant) for entrant in comparison.entrants}
        return DataFrame(curves, index=Index(comparison.checkpoints, name="evaluations"))

    @property
    def guesses(self) -> list[str]:
        """The guesses at what a column means that this rests on. `Case.reading` says why each was made."""
        return guesses(self._outcome.solution.system.reading)

    @property
    def notes(self) -> list[str]:
        """The assumptions made, and the error of any optimiser that failed."""
        return list(self._outcome.notes)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return comparison_dict(self._outcome)

    def _report(self, medium: Medium) -> Report:
        return comparison_report(self._outcome, medium)

    def _paper_tables(self) -> list[Section]:
        return [paper_table(self._outcome)]

    def __repr__(self) -> str:
        comparison = self._outcome
        size = f"{counted(len(comparison.entrants), 'algorithm')}, {counted(comparison.runs, 'run')} each"
        return f"<Comparison {comparison.solution.system.name!r}: {size}>"


def frame(columns: dict[str, list[Any]]) -> "DataFrame":
    """A figure that is not known is NaN, even where none in its column is known."""
    from pandas import DataFrame

    figures = [name for name in columns if COLUMNS.get(name, (name, COUNT))[1] is not TEXT]
    unknown = [name for name in figures if None in columns[name]]
    return DataFrame(columns).astype(dict.fromkeys(unknown, float))
