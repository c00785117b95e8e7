"""The result of a sweep or a trade-off that users hold."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._model import StudyOutcome, counted
from .._model.reading import guesses
from .._writers.report import Medium, Report
from .._writers.study_report import point_table, study_dict, study_report
from .inputs import FilePath

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """Audited solves of one case, as returned by `sweep` and `tradeoff`.

    >>> study = eld.sweep("3unit", demand=[850], method="exact")
    >>> study.points.cost.round(2).tolist(), study.outputs.shape
    ([8194.36], (1, 3))
    """

    _study: StudyOutcome

    @property
    def parameter(self) -> str:
        """What is varied. A trade-off varies "emission_cap"."""
        return self._study.parameter

    @property
    def points(self) -> "DataFrame":
        """A row per point: value, status, cost, lower_bound, gap, fuel_cost, emission, marginal_price and reason.

        The status is as in `Dispatch`, or "failed" if the solve raised an error. What is not known is NaN.
        """
        from pandas import DataFrame

        table = DataFrame(point_table(self._study))
        figures = table.columns.drop(["value", "status", "reason"])
        return table.astype(dict.fromkeys(figures, float))

    @property
    def outputs(self) -> "DataFrame":
        """MW, with a row per point and a column per unit. For a schedule it is the mean of the periods."""
        from pandas import DataFrame, Index

        values = Index([point.value for point in self._study.points], name="value")
        return DataFrame(self._study.mean_mw, index=values, columns=list(self._study.unit_names))

    @property
    def compromise(self) -> int | None:
        """Of a trade-off: the row of the best compromise, which has the greatest sum of fuzzy memberships."""
        return self._study.compromise

    @property
    def guesses(self) -> list[str]:
        """The guesses at what a column means that this rests on. `Case.reading` says why each was made."""
        return guesses(self._study.reading)

    @property
    def notes(self) -> list[str]:
        """The assumptions made in reading and solving."""
        return list(self._study.notes)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return study_dict(self._study)

    def to_excel(self, path: FilePath) -> None:
        """Write the table and its chart. Raises CaseError if the path is the case's input or cannot be written."""
        from .._writers.workbook import write_workbook

        write_workbook(self._report("workbook"), Path(path))

    def to_html(self, path: FilePath) -> None:
        """Write a page with the verdict and interactive charts, as one file that opens offline."""
        from .._writers.html.page import write_page

        write_page(self._report("page"), Path(path))

    def plot(self, kind: str | None = None) -> "Figure":
        """One of the page's charts as a Plotly figure: by default the cost, which for a trade-off is its curve.

        The kinds are "cost", "price", "emission", "cap_price", "unserved" and "output". One that does not apply to
        this study raises CaseError, which names those that do.
        """
        from .._writers.html.figures.kinds import plot

        return plot(self._study, kind)

    def _repr_html_(self) -> str:
        from .._writers.html.page import notebook_html

        return notebook_html(self._report("notebook"))

    def _report(self, medium: Medium) -> Report:
        return study_report(self._study, medium)

    def __repr__(self) -> str:
        study = self._study
        return f"<Study {study.case_name!r}: {study.parameter}, {counted(len(study.points), 'point')}>"
