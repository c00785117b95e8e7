"""The result of a simulation, as users hold it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._model import counted
from .._model.options import Status
from .._model.reading import guesses
from .._model.simulation import SimulationOutcome
from .._readers.series.dates import start_dates
from .._writers.report import Medium, Report
from .._writers.simulation_report import simulation_dict, simulation_report
from .._writers.summary.sections import step_table
from .dispatch import Dispatch
from .inputs import FilePath

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class Simulation:
    """A run of steps, as returned by `simulate`.

    >>> result = eld.simulate("3unit", demand=[700, 850], step=1)
    >>> result.dispatch.schedule.sum(axis="columns").round(3).tolist()
    [700.0, 850.0]
    """

    _outcome: SimulationOutcome

    @property
    def status(self) -> Status:
        """As in `Dispatch`. The steps' bounds do not bound the run, so only a single step can be "optimal".

        It is "unknown" if a step found no schedule, and "infeasible" if what happened broke a rule.
        """
        return self._outcome.status

    @property
    def cost(self) -> float | None:
        """Of the periods that were finished, as they happened."""
        return self._outcome.dispatch.cost

    @property
    def reason(self) -> str | None:
        """Why the run stopped, or which rule it broke."""
        return self._outcome.reason

    @property
    def dispatch(self) -> Dispatch:
        """The whole run, audited as one schedule. If a step failed, it has the periods before that."""
        return Dispatch(self._outcome.dispatch)

    @property
    def plan(self) -> Dispatch | None:
        """The same for the plan, where there is a real time."""
        return Dispatch(self._outcome.plan) if self._outcome.plan else None

    @property
    def scenarios(self) -> dict[str, "Simulation"]:
        """By name, with this run first, as "base". It is empty if none were given."""
        return {name: Simulation(outcome) for name, outcome in self._outcome.scenarios.items()}

    @property
    def steps(self) -> "DataFrame":
        """A row per step: from, to, status, cost, gap and seconds. The cost is that of the periods it keeps."""
        from pandas import DataFrame

        return DataFrame(step_table(self._outcome)).astype({"cost": float, "gap": float})

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return simulation_dict(self._outcome)

    def to_excel(self, path: FilePath) -> None:
        """Write the summary. Raises CaseError if the path is the case's input or cannot be written."""
        from .._writers.workbook import write_workbook

        write_workbook(self._report("workbook"), Path(path))

    def to_html(self, path: FilePath) -> None:
        """Write the summary as a page with interactive charts, in one file that opens offline."""
        from .._writers.html.page import write_page

        write_page(self._report("page"), Path(path))

    def _report(self, medium: Medium) -> Report:
        planned = self._outcome.plan or self._outcome.dispatch
        return simulation_report(self._outcome, medium, start_dates(planned.system))

    @property
    def guesses(self) -> list[str]:
        """The guesses at what a column means that this rests on. `Case.reading` says why each was made."""
        return guesses(self._outcome.dispatch.system.reading)

    def __repr__(self) -> str:
        steps = counted(len(self._outcome.steps), "step")
        return f"<Simulation {self._outcome.dispatch.system.name!r}: {self.status}, {steps}, cost {self.cost}>"
