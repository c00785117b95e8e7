"""A study's workbook and plots."""

from collections.abc import Iterator
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from .._model.sections import Format, by_column
from .._writers.atomic import write_files
from .._writers.cells import Book
from .._writers.sheets import ALARM, cell_range, put_columns, put_paragraph, save_workbook
from .._writers.wording import PRECISE, TEXT
from ..cdmde._algorithms import ALGORITHMS
from ._functions import FUNCTIONS
from ._tables import ABLATIONS, Row
from ._trials import CURVE_POINTS, Curves, Experiment

_SCIENTIFIC = Format(".2e", "0.00E+00")
_TWO_DECIMALS = Format(".2f", "0.00")
_FORMATS = {"win_rate": _TWO_DECIMALS, "average_rank": _TWO_DECIMALS, "best": PRECISE, "paper_best": PRECISE}
_COST_FORMATS = dict.fromkeys(("mean", "worst", "std"), PRECISE)  # in the tables that have a best cost
_PLOTTED = (("f1", 20), ("f3", 50), ("f18", 100))
_FLOOR = 1e-300  # where a distance of 0 is drawn


def write_workbook(result: dict[str, Any], path: Path) -> Path:
    book = Book()
    about = book.new_sheet("About")
    lines = [
        f"CDMDE against its paper: {'passed' if result['passed'] else 'FAILED'}.",
        f"{result['runs']} runs of each experiment, from seed {result['seed']}.",
        result["rule"],
        "Columns that start with 'paper', and algorithms marked (published), hold the paper's figures, not our runs.",
        "Versus CDMDE: + is better than CDMDE and - is worse, by a t-test at 0.05 and then the win rate.",
        "Comparison is the paper's Table 2. Best counts, Ablations and Improvement cover its Tables 3 to 6.",
        "Rivals holds our own runs of other authors' algorithms. A reconstruction may differ from its original.",
        "38 units is the paper's dispatch comparison, run on one repair and penalty with 120,000 evaluations each.",
        *result["notes"],
    ]
    for row, line in enumerate(lines, start=1):
        put_paragraph(about, row, line, 1, 12, 100)
    for title, rows in (result["tables"] | {"Dispatch": result["dispatch"]}).items():
        sheet, names = book.new_sheet(title), list(dict.fromkeys(name for row in rows for name in row))
        columns = by_column(rows, names)
        formats = _FORMATS | _COST_FORMATS if "best" in names else _FORMATS
        styles = {}
        for name, values in columns.items():
            has_fractions = any(isinstance(value, float) for value in values)
            styles[name] = (name.replace("_", " "), formats.get(name, _SCIENTIFIC if has_fractions else TEXT))
        put_columns(sheet, columns, styles)
        sheet.native.freeze_panes("A2")
        sheet.filtered = cell_range(1, 1, len(rows) + 1, len(names)) if rows else None
        for index, entry in enumerate(rows, start=2):
            if entry.get("verdict") == "worse":
                sheet.restyle(index, names.index("verdict") + 1, ALARM)
    save_workbook(book, path)
    return path


def write_plots(curves: Curves, tables: dict[str, list[Row]], folder: Path) -> list[Path]:
    figures = {folder / f"{name}.png": figure for name, figure in _figures(curves, tables)}
    write_files({path: partial(figure.savefig, dpi=110) for path, figure in figures.items()})
    return list(figures)


def _figures(curves: Curves, tables: dict[str, list[Row]]) -> Iterator[tuple[str, Figure]]:
    studied = list(dict.fromkeys(e[:2] for e in curves))
    yield "convergence", _convergence(curves, [pair for pair in _PLOTTED if pair in studied] or studied[:3])
    if ranks := tables.get("Operator ranks"):
        figure = Figure(figsize=(6.5, 3), layout="constrained")
        axes = figure.subplots()
        labels = [f"{row['operator']}, D = {row['dimension']}" for row in ranks]
        axes.bar_label(axes.barh(labels, [row["average_rank"] for row in ranks]), fmt=" %.2f")
        axes.invert_yaxis()
        axes.set(title="Mutation operators", xlabel="Average rank (lower is better)")
        axes.margins(x=0.12)
        yield "operators", figure
    if shifted := tables.get("Shifted"):
        yield "shifted", _shifted(shifted)


def _line_style(algorithm: str) -> dict[str, Any]:
    """The same in every panel. There are ten colours, so ablations are dashed."""
    place = list(ALGORITHMS).index(algorithm)
    return {"color": f"C{place}", "linestyle": "--" if algorithm in ABLATIONS else "-"}


def _convergence(curves: Curves, panels: list[tuple[str, int]]) -> Figure:
    figure = Figure(figsize=(4 * len(panels), 4.4), layout="constrained")
    lines: dict[object, Artist] = {}
    for axes, (name, dimension) in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        function = FUNCTIONS[name]
        present = [e.algorithm for e in curves if e[:2] == (name, dimension) and not e.shifted]
        for algorithm in [algorithm for algorithm in present if "/" not in algorithm] or present:
            distance = curves[Experiment(name, dimension, algorithm)].mean(axis=0) - function.minimum(dimension)
            generations = np.linspace(0, function.generations, CURVE_POINTS)
            error = np.log10(np.maximum(distance, _FLOOR))
            axes.plot(generations, error, label=ALGORITHMS[algorithm].label, **_line_style(algorithm))
        axes.set(title=f"{name} {function.title}, D = {dimension}", xlabel="Generation", ylabel="log10 of mean error")
        lines |= {line.get_label(): line for line in axes.get_lines()}
    figure.legend(handles=lines.values(), loc="outside lower center", ncols=2 * len(panels) - 1, fontsize=8)
    return figure


def _shifted(rows: list[Row]) -> Figure:
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    axes = figure.subplots()
    for algorithm, marker in zip(dict.fromkeys(row["algorithm"] for row in rows), cycle("ox+^v")):
        own = [row for row in rows if row["algorithm"] == algorithm]
        errors = [max(row["mean"] - FUNCTIONS[row["function"]].minimum(row["dimension"]), 1e-30) for row in own]
        axes.plot([row["function"] for row in own], np.log10(errors), marker, label=ALGORITHMS[algorithm].label)
    axes.set(title=f"Optimum shifted, D = {rows[0]['dimension']}", ylabel="log10 of mean error (floor −30)")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=3, fontsize=8)
    return figure
