"""Native Excel charts, drawn from the cells of their sheet."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .cells import BookSheet, xml_text
from .sheets import NAVY

Options = dict[str, Any]  # as XlsxWriter takes them

_BLUE, _ORANGE, _GREY, _RED = "#5B9BD5", "#C55A11", "#D9D9D9", "#C00000"
_PALETTE = (
    *("#4E79A7", "#F28E2B", "#59A14F", "#E15759", "#76B7B2"),
    *("#EDC948", "#B07AA1", "#9C755F", "#FF9DA7", "#BAB0AC"),
)
_BARS, _LINES, _SCATTER = {"type": "column"}, {"type": "line"}, {"type": "scatter", "subtype": "straight_with_markers"}
_NO_LINE = {"none": True}
_MOST_MARKERS = 60
_MOST_BARS = 48
_MOST_TICKS = 8
_MOST_PERIOD_LABELS = 24
_SUMMARY_WIDTH_CM = 22
_PIXELS_PER_CM = 96 / 2.54


class Axis(NamedTuple):
    column: int
    title: str
    values: Sequence[Any]


@dataclass
class SheetChart:
    """What to draw. It can be changed until it is placed."""

    kind: Options
    series: list[Options]
    title: str
    x_title: str
    y_title: str
    x_axis: Options = field(default_factory=dict)
    y_axis: Options = field(default_factory=dict)
    lines_on_top: list[Options] = field(default_factory=list)
    has_legend: bool = True
    has_boxes: bool = False
    width_cm: float = 24
    height_cm: float = 11

    def place(self, sheet: BookSheet, row: int, column: int) -> None:
        drawn = _with_series(sheet, self.kind, self.series)
        if self.lines_on_top:
            drawn.combine(_with_series(sheet, _LINES, self.lines_on_top))
        if self.has_boxes:
            drawn.set_high_low_lines()
            drawn.set_up_down_bars({"up": {"fill": {"color": _BLUE}}})
        gridlines = {"visible": True, "line": {"color": _GREY}}
        drawn.set_title({"name": _heading(self.title)})
        drawn.set_x_axis({"name": _heading(self.x_title), "label_position": "low"} | self.x_axis)
        y_axis = {"name": _heading(self.y_title), "major_gridlines": gridlines, "num_format": "#,##0"}
        drawn.set_y_axis(y_axis | self.y_axis)
        drawn.set_legend({"position": "bottom"} if self.has_legend else {"none": True})
        drawn.set_size({"width": self.width_cm * _PIXELS_PER_CM, "height": self.height_cm * _PIXELS_PER_CM})
        sheet.native.insert_chart(row - 1, column - 1, drawn, {"object_position": 2})  # it keeps its size


def _with_series(sheet: BookSheet, kind: Options, series: list[Options]) -> Any:
    drawn = sheet.book.native.add_chart(kind)
    for own in series:
        drawn.add_series(own)
    return drawn


def _heading(text: str) -> str:
    """XlsxWriter takes text such as Unit!A1 for a reference, unless a character of no width breaks it up."""
    return xml_text(text).replace("!", "!\N{WORD JOINER}")


def _cells(sheet: BookSheet, column: int, first_row: int, last_row: int) -> list[Any]:
    return [sheet.title, first_row - 1, column - 1, last_row - 1, column - 1]


def _series(sheet: BookSheet, column: int, rows: int, x_column: int = 1) -> Options:
    """Named by its header."""
    x_cells, y_cells = (_cells(sheet, own, 2, rows + 1) for own in (x_column, column))
    return {"name": [sheet.title, 0, column - 1], "categories": x_cells, "values": y_cells}


def _line(colour: str) -> Options:
    return {"line": {"color": colour, "width": 1.75}, "marker": {"type": "none"}}


def _filled(colour: str, gap: int = 50) -> Options:
    return {"fill": {"color": colour}, "gap": gap}


def _marker(shape: str, colour: str, size: int) -> Options:
    return {"marker": {"type": shape, "size": size, "fill": {"color": colour}, "border": {"color": colour}}}


def _dashes(colour: str, size: int) -> Options:
    return _marker("long_dash", colour, size) | {"line": _NO_LINE}


def _colour(index: int) -> str:
    return _PALETTE[index % len(_PALETTE)]


def _period_axis(rows: int) -> Options:
    return {"interval_unit": 1 + (rows - 1) // _MOST_PERIOD_LABELS}


def output_chart(sheet: BookSheet, rows: int, title: str) -> SheetChart:
    """Column 2 as bars by the names in column 1, between the limits in columns 3 and 4."""
    limits = [_series(sheet, column, rows) | _dashes(colour, size=9) for column, colour in ((3, _ORANGE), (4, NAVY))]
    return SheetChart(_BARS, [_series(sheet, 2, rows) | _filled(_BLUE)], title, "Unit", "MW", lines_on_top=limits)


def schedule_chart(sheet: BookSheet, rows: int, units: int, title: str, has_unserved: bool) -> SheetChart:
    """The units' columns, stacked under the demand in the second. Any unserved load is the third, and goes on top."""
    first = 4 if has_unserved else 3
    colours = {first + unit: _colour(unit) for unit in range(units)}
    if has_unserved:
        colours[3] = _RED
    kind = {"type": "column" if rows <= _MOST_BARS else "area", "subtype": "stacked"}
    stack = [_series(sheet, column, rows) | _filled(colour, gap=30) for column, colour in colours.items()]
    chart = SheetChart(kind, stack, title, "Period", "MW", _period_axis(rows), has_legend=units <= 20, height_cm=12)
    chart.lines_on_top = [_series(sheet, 2, rows) | _line("#000000")]
    return chart


def price_chart(sheet: BookSheet, column: int, rows: int, title: str, y_title: str) -> SheetChart:
    series, y_axis = [_series(sheet, column, rows) | _line(NAVY)], {"num_format": "#,##0.00"}
    return SheetChart(_LINES, series, title, "Period", y_title, _period_axis(rows), y_axis, has_legend=False)


def lines_chart(sheet: BookSheet, rows: int, lines: int, title: str, measure: str) -> SheetChart:
    """A line for each column from the second on."""
    series = [_series(sheet, 2 + line, rows) | _line(_colour(line)) for line in range(lines)]
    return SheetChart(_LINES, series, title, "Period", measure, _period_axis(rows), {"num_format": "#,##0.0"})


def convergence_chart(sheet: BookSheet, x: Axis, curves: int, y_title: str, costs: Any) -> SheetChart:
    colours = enumerate((NAVY, _ORANGE)[:curves], start=x.column + 1)
    series = [_series(sheet, column, len(x.values), x.column) | _line(colour) for column, colour in colours]
    x_axis = {"min": 0, "max": max(x.values[-1], 1), "num_format": "#,##0"}
    is_narrow = len(costs) and costs.max() - costs.min() < 20
    y_axis = {"num_format": "#,##0.00" if is_narrow else "#,##0"}
    return SheetChart(_SCATTER, series, "Convergence of the CDMDE search", x.title, y_title, x_axis, y_axis)


def curve_chart(sheet: BookSheet, x: Axis, y: Axis, title: str, marked_row: int | None = None) -> SheetChart:
    """One column against another. A row without a value leaves a gap."""
    rows = len(x.values)
    curve = _series(sheet, y.column, rows, x.column) | _line(NAVY)
    known_x = [value for value in x.values if value is not None]
    is_in_order = known_x in (sorted(known_x), sorted(known_x, reverse=True))
    if not is_in_order:  # a line would double back
        curve["line"] = _NO_LINE
    if rows <= _MOST_MARKERS or not is_in_order:
        curve |= _marker("circle", NAVY, size=5)
    chart = SheetChart(_SCATTER, [curve], title, x.title, y.title, _fitted(x.values), _fitted(y.values))
    if marked_row is not None:
        x_cell, y_cell = (_cells(sheet, axis.column, marked_row + 2, marked_row + 2) for axis in (x, y))
        marked = {"name": "Best compromise", "categories": x_cell, "values": y_cell}
        chart.series.append(marked | _line(_ORANGE) | _marker("diamond", _ORANGE, size=13))
    chart.has_legend, chart.width_cm = marked_row is not None, _SUMMARY_WIDTH_CM
    return chart


def _fitted(values: Sequence[float | None]) -> Options:
    """Round ticks around the values. Left to itself, a spreadsheet may start from 0 and flatten the curve."""
    known = [value for value in values if value is not None]
    low, high = min(known), max(known)
    if math.isclose(low, high, rel_tol=1e-7, abs_tol=1e-9):
        return {"num_format": "#,##0.00"}
    exponent = math.floor(math.log10((high - low) / _MOST_TICKS))
    step = next(size * 10.0**exponent for size in (1, 2, 5, 10) if size * 10.0**exponent * _MOST_TICKS >= high - low)
    decimals = max(-math.floor(math.log10(step)), 0)
    return {
        "min": step * math.floor(low / step),
        "max": step * math.ceil(high / step),
        "major_unit": step,
        "crossing": "min",
        "num_format": f"#,##0.{'0' * decimals}".rstrip("."),
    }


def bar_chart(sheet: BookSheet, x: Axis, y: Axis, title: str) -> SheetChart:
    bars = [_series(sheet, y.column, len(x.values), x.column) | _filled(_BLUE)]
    is_small = all(abs(value) < 20 for value in y.values if value is not None)
    y_axis = {"num_format": "#,##0.00" if is_small else "#,##0"}
    return SheetChart(_BARS, bars, title, x.title, y.title, y_axis=y_axis, has_legend=False, width_cm=_SUMMARY_WIDTH_CM)


def curves_chart(sheet: BookSheet, x: Axis, curves: Sequence[Sequence[float]], y_title: str, title: str) -> SheetChart:
    """A line for each of the columns that follow the x axis's."""
    rows = len(x.values)
    series = [_series(sheet, x.column + 1 + own, rows, x.column) | _line(_colour(own)) for own in range(len(curves))]
    chart = SheetChart(_SCATTER, series, title, x.title, y_title, _fitted([0, *x.values]), width_cm=_SUMMARY_WIDTH_CM)
    if known := [value for curve in curves for value in curve if math.isfinite(value)]:
        chart.y_axis = _fitted(known)
    return chart


def box_chart(sheet: BookSheet, columns: Sequence[Sequence[float]], y_title: str, title: str) -> SheetChart:
    """After the names come the lower quartile, the least, the median, the greatest and the upper quartile."""
    colours = enumerate((_BLUE, NAVY, _ORANGE, NAVY, _BLUE), start=2)
    series = [_series(sheet, column, len(columns[0])) | _dashes(colour, size=12) for column, colour in colours]
    chart = SheetChart(_LINES, series, title, "Algorithm", y_title, has_boxes=True, has_legend=False)
    chart.y_axis, chart.width_cm = _fitted([value for column in columns for value in column]), _SUMMARY_WIDTH_CM
    return chart
