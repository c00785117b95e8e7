"""What the page of a sweep or a trade-off holds."""

from functools import partial
from pathlib import Path

from ..._model.sections import Columns
from ..._model.study import StudyOutcome
from .. import study_tables
from ..wording import SECONDS, Fact
from .figures.kinds import charts
from .figures.study import STUDY_KINDS
from .page import Page, PageTable, Summary, Tone, notebook_html, write_page
from .tables import MOST_NOTEBOOK_ROWS, column_table, fact_table, input_facts, tile

_MOST_OPEN_ROWS, _MOST_OPEN_UNSOLVED = 50, 5  # a longer table starts folded
_UNSERVED_ABOVE_MWH = 0.005  # less reads as none in the table


def write_study_html(study: StudyOutcome, path: Path) -> None:
    provenance = fact_table("Input and method", [*input_facts(study.origin), Fact("Time", study.seconds, SECONDS, "s")])
    details = [_points(study, _without_reasons(study), len(study.points)), _point_notes(study), provenance]
    blocks = [_unsolved(study), *charts(STUDY_KINDS, study), *details]
    kind = "Trade-off" if study.kind == "tradeoff" else "Sweep"
    write_page(Page(kind, _summary(study), list(filter(None, blocks)), study.notes, study.origin), path)


def study_in_notebook(study: StudyOutcome) -> str:
    points = _points(study, study_tables.shown_table(study), MOST_NOTEBOOK_ROWS)
    return notebook_html(_summary(study), list(filter(None, [points])))


def _summary(study: StudyOutcome) -> Summary:
    statuses = {point.status for point in study.points}
    tone: Tone
    if statuses == {"optimal"}:
        status, tone = "Optimal", "good"
    elif statuses <= {"optimal", "feasible"}:
        status, tone = "Feasible", "caution"
    elif statuses & {"optimal", "feasible"}:
        status, tone = "Some points have no dispatch", "caution"
    else:
        status, tone = "No point has a dispatch", "bad"
    if any((point.unserved_mwh or 0.0) > _UNSERVED_ABOVE_MWH for point in study.points):
        status, tone = f"{status}, with unserved load", "caution"
    if any(point.has_overload for point in study.points):
        status, tone = f"{status}, with an AC overload", "bad"
    tiles = [tile(fact) for fact in study_tables.key_facts(study)]
    return Summary(study_tables.headline(study), status, tone, study_tables.verdict(study), tiles)


def _unsolved(study: StudyOutcome) -> PageTable | None:
    """Before the charts, which have nothing to draw for these points."""
    points = [point for point in study.points if point.cost is None]
    columns = {
        "value": [point.value for point in points],
        "status": [point.status for point in points],
        "remark": [point.reason for point in points],
    }
    is_folded = _MOST_OPEN_UNSOLVED < len(points) < len(study.points)
    return column_table("Points with no dispatch", columns, partial(study_tables.column_style, study=study), is_folded)


def _point_notes(study: StudyOutcome) -> PageTable | None:
    noted = [(point.value, note) for point in study.points for note in point.notes]
    columns = {"value": [value for value, _ in noted], "remark": [note for _, note in noted]}
    return column_table("Notes on single points", columns, partial(study_tables.column_style, study=study), True)


def _without_reasons(study: StudyOutcome) -> Columns:
    """The page has those in a table of their own."""
    columns = study_tables.shown_table(study)
    if study.compromise is None:
        columns.pop("remark", None)
    return columns


def _points(study: StudyOutcome, columns: Columns, most: int) -> PageTable | None:
    style_of, is_folded = partial(study_tables.column_style, study=study), len(study.points) > _MOST_OPEN_ROWS
    return column_table("All points", columns, style_of, is_folded, most)
