"""A checked table of methods, as users hold it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._model.methods import MethodVerdict, TableOutcome, method_verdict
from .._writers.methods_report import method_columns, table_dict, table_report
from .._writers.report import Medium, Report
from .dispatch import Dispatch
from .inputs import FilePath

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class TableCheck:
    """What `check_table` found for each method of a paper's table.

    >>> result = eld.check_table("3unit", {"A": [400, 300, 150], "B": [400, 300, 140]})
    >>> result.verdicts, result.methods["B"].violation_mw
    ({'A': 'holds', 'B': 'breaks a rule'}, 10.0)
    """

    _outcome: TableOutcome

    @property
    def verdicts(self) -> dict[str, MethodVerdict]:
        """By method: "holds", "false claim", "breaks a rule", or "unknown" if the time ran out."""
        return {name: method_verdict(checked) for name, checked in self._outcome.methods.items()}

    @property
    def methods(self) -> dict[str, Dispatch]:
        """Each method's own check."""
        return {name: Dispatch(checked) for name, checked in self._outcome.methods.items()}

    @property
    def optimum(self) -> Dispatch:
        """The one solve that all methods are measured against."""
        return Dispatch(self._outcome.optimum)

    @property
    def summary(self) -> "DataFrame":
        """A row per method, with its verdict, and its claimed cost and loss beside the true ones."""
        from pandas import DataFrame

        return DataFrame(method_columns(self._outcome))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return table_dict(self._outcome)

    def to_excel(self, path: FilePath) -> None:
        """Write the report."""
        from .._writers.workbook import write_workbook

        write_workbook(self._report("workbook"), Path(path))

    def to_html(self, path: FilePath) -> None:
        """Write a page, as one file that opens offline."""
        from .._writers.html.page import write_page

        write_page(self._report("page"), Path(path))

    def _repr_html_(self) -> str:
        from .._writers.html.page import notebook_html

        return notebook_html(self._report("notebook"))

    def _report(self, medium: Medium) -> Report:
        return table_report(self._outcome, medium)

    def __repr__(self) -> str:
        return f"<TableCheck {self._outcome.optimum.system.name!r}: {self.verdicts}>"
