"""Native Excel charts, drawn from the cells of their sheet."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from openpyxl.chart import AreaChart, BarChart, LineChart, Reference, ScatterChart, Series
from openpyxl.chart.axis import ChartLines
from openpyxl.chart.marker import Marker
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.updown_bars import UpDownBars
from openpyxl.drawing.line import LineProperties

from .sheets import NAVY, xml_text

_BLUE, _ORANGE, _GREY, _RED = "5B9BD5", "C55A11", "D9D9D9", "C00000"
_PALETTE = ("4E79A7", "F28E2B", "59A14F", "E15759", "76B7B2", "EDC948", "B07AA1", "9C755F", "FF9DA7", "BAB0AC")
_MOST_MARKERS = 60
_MOST_BARS = 48
_MOST_TICKS = 8
_SUMMARY_WIDTH_CM = 22


class Axis(NamedTuple):
    column: int
    title: str
    values: Sequence[Any]


def _column(sheet: Any, column: int, rows: int, with_header: bool = False) -> Any:
    return Reference(sheet, min_col=column, min_row=1 if with_header else 2, max_row=rows + 1)


def _series(sheet: Any, column: int, rows: int, x_column: int | None = None) -> Any:
    x_values = _column(sheet, x_column, rows) if x_column else None
    return Series(_column(sheet, column, rows, with_header=True), x_values, title_from_data=True)


def _line(series: Any, colour: str) -> Any:
    series.marker, series.smooth = Marker("none"), False
    series.graphicalProperties = GraphicalProperties(ln=LineProperties(solidFill=colour, w=22000))
    return series


def _filled(series: Any, colour: str) -> Any:
    series.graphicalProperties = GraphicalProperties(solidFill=colour)
    series.invertIfNegative = False  # or a negative bar would be white
    return series


def _dashes(series: Any, colour: str, size: int) -> Any:
    series.marker = Marker("dash", size=size, spPr=GraphicalProperties(solidFill=colour))
    series.graphicalProperties = GraphicalProperties(ln=LineProperties(noFill=True))
    return series


def _dressed(chart: Any, title: str, x_title: str, y_title: str, y_format: str = "#,##0") -> Any:
    chart.title, chart.x_axis.title, chart.y_axis.title = map(xml_text, (title, x_title, y_title))
    for heading in (chart.title, chart.x_axis.title, chart.y_axis.title):
        heading.overlay = False
    chart.x_axis.delete = chart.y_axis.delete = False  # Excel hides axes that do not say so
    chart.x_axis.majorGridlines, chart.x_axis.tickLblPos = None, "low"
    chart.y_axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill=_GREY))
    chart.y_axis.number_format = y_format
    chart.legend.position = "b"
    chart.width, chart.height, chart.roundedCorners = 24, 11, False
    return chart


def output_chart(sheet: Any, rows: int, title: str) -> Any:
    """Column 2 as bars by the names in column 1, between the limits in columns 3 and 4."""
    bars, limits = BarChart(gapWidth=50), LineChart()
    bars.series.append(_filled(_series(sheet, 2, rows), _BLUE))
    for column, colour in ((3, _ORANGE), (4, NAVY)):
        limits.series.append(_dashes(_series(sheet, column, rows), colour, size=9))
    for chart in (bars, limits):
        chart.set_categories(_column(sheet, 1, rows))
    bars += limits
    return _dressed(bars, title, "Unit", "MW")


def schedule_chart(sheet: Any, rows: int, units: int, title: str, has_unserved: bool) -> Any:
    """The units' columns, stacked under the demand in the second. Any unserved load is the third, and goes on top."""
    stack = BarChart(grouping="stacked", gapWidth=30) if rows <= _MOST_BARS else AreaChart(grouping="stacked")
    demand = LineChart()
    stack.overlap = 100
    first = 4 if has_unserved else 3
    colours = {first + unit: _PALETTE[unit % len(_PALETTE)] for unit in range(units)}
    if has_unserved:
        colours[3] = _RED
    for column, colour in colours.items():
        stack.series.append(_filled(_series(sheet, column, rows), colour))
    demand.series.append(_line(_series(sheet, 2, rows), "000000"))
    for chart in (stack, demand):
        chart.set_categories(_column(sheet, 1, rows))
    stack += demand
    _dressed(stack, title, "Period", "MW").x_axis.tickLblSkip = 1 + (rows - 1) // 24
    stack.legend, stack.height = stack.legend if units <= 20 else None, 12
    return stack


def price_chart(sheet: Any, column: int, rows: int, title: str, y_title: str) -> Any:
    chart = LineChart()
    chart.series.append(_line(_series(sheet, column, rows), NAVY))
    chart.set_categories(_column(sheet, 1, rows))
    _dressed(chart, title, "Period", y_title, "#,##0.00").x_axis.tickLblSkip = 1 + (rows - 1) // 24
    chart.legend = None
    return chart


def lines_chart(sheet: Any, rows: int, lines: int, title: str, measure: str) -> Any:
    """A line for each column from the second on."""
    chart = LineChart()
    for line in range(lines):
        chart.series.append(_line(_series(sheet, 2 + line, rows), _PALETTE[line % len(_PALETTE)]))
    chart.set_categories(_column(sheet, 1, rows))
    _dressed(chart, title, "Period", measure, "#,##0.0").x_axis.tickLblSkip = 1 + (rows - 1) // 24
    return chart


def convergence_chart(sheet: Any, x_column: int, curves: int, rows: int, y_title: str, costs: Any) -> Any:
    chart = ScatterChart(scatterStyle="lineMarker")
    for offset, colour in list(enumerate((NAVY, _ORANGE), start=1))[:curves]:
        chart.series.append(_line(_series(sheet, x_column + offset, rows, x_column), colour))
    chart.x_axis.scaling.min, chart.x_axis.scaling.max = 0, max(sheet.cell(rows + 1, x_column).value, 1)
    chart.x_axis.number_format = "#,##0"
    narrow = len(costs) and costs.max() - costs.min() < 20
    return _dressed(chart, "Convergence of the CDMDE search", "Generation", y_title, "#,##0.00" if narrow else "#,##0")


def curve_chart(sheet: Any, x: Axis, y: Axis, title: str, marked_row: int | None = None) -> Any:
    """One column against another. A row without a value leaves a gap."""
    chart, rows = ScatterChart(scatterStyle="lineMarker"), len(x.values)
    series = _line(_series(sheet, y.column, rows, x.column), NAVY)
    known_x = [value for value in x.values if value is not None]
    is_in_order = known_x in (sorted(known_x), sorted(known_x, reverse=True))
    if not is_in_order:  # a line would double back
        series.graphicalProperties = GraphicalProperties(ln=LineProperties(noFill=True))
    if rows <= _MOST_MARKERS or not is_in_order:
        series.marker = Marker("circle", size=5, spPr=GraphicalProperties(solidFill=NAVY))
    chart.series.append(series)
    if marked_row is not None:
        x_cell, y_cell = (Reference(sheet, min_col=axis.column, min_row=marked_row + 2) for axis in (x, y))
        marked = _line(Series(y_cell, x_cell, title="Best compromise"), _ORANGE)
        marked.marker = Marker("diamond", size=13, spPr=GraphicalProperties(solidFill=_ORANGE))
        chart.series.append(marked)
    _dressed(chart, title, x.title, y.title)
    _fit(chart.x_axis, x.values)
    _fit(chart.y_axis, y.values)
    chart.legend, chart.width = None if marked_row is None else chart.legend, _SUMMARY_WIDTH_CM
    return chart


def _fit(axis: Any, values: Sequence[float | None]) -> None:
    """Round ticks around the values. Left to itself, a spreadsheet may start from 0 and flatten the curve."""
    known = [value for value in values if value is not None]
    low, high = min(known), max(known)
    if math.isclose(low, high, rel_tol=1e-7, abs_tol=1e-9):
        axis.number_format = "#,##0.00"
        return
    exponent = math.floor(math.log10((high - low) / _MOST_TICKS))
    step = next(size * 10.0**exponent for size in (1, 2, 5, 10) if size * 10.0**exponent * _MOST_TICKS >= high - low)
    axis.scaling.min, axis.scaling.max = step * math.floor(low / step), step * math.ceil(high / step)
    axis.majorUnit, axis.crosses = step, "min"
    decimals = max(-math.floor(math.log10(step)), 0)
    axis.number_format = f"#,##0.{'0' * decimals}".rstrip(".")


def bar_chart(sheet: Any, x: Axis, y: Axis, title: str) -> Any:
    chart, rows = BarChart(gapWidth=50), len(x.values)
    chart.series.append(_filled(_series(sheet, y.column, rows), _BLUE))
    chart.set_categories(_column(sheet, x.column, rows))
    is_small = all(abs(value) < 20 for value in y.values if value is not None)
    _dressed(chart, title, x.title, y.title, "#,##0.00" if is_small else "#,##0")
    chart.legend, chart.width = None, _SUMMARY_WIDTH_CM
    return chart


def curves_chart(sheet: Any, x: Axis, curves: Sequence[Sequence[float]], y_title: str, title: str) -> Any:
    """A line for each of the columns that follow the x axis's."""
    chart = ScatterChart(scatterStyle="lineMarker")
    for index in range(len(curves)):
        series = _series(sheet, x.column + 1 + index, len(x.values), x.column)
        chart.series.append(_line(series, _PALETTE[index % len(_PALETTE)]))
    _dressed(chart, title, x.title, y_title).width = _SUMMARY_WIDTH_CM
    _fit(chart.x_axis, [0, *x.values])
    if known := [value for curve in curves for value in curve if math.isfinite(value)]:
        _fit(chart.y_axis, known)
    return chart


def box_chart(sheet: Any, columns: Sequence[Sequence[float]], y_title: str, title: str) -> Any:
    """After the names come the lower quartile, the least, the median, the greatest and the upper quartile."""
    chart, rows = LineChart(), len(columns[0])
    for column, colour in enumerate((_BLUE, NAVY, _ORANGE, NAVY, _BLUE), start=2):
        chart.series.append(_dashes(_series(sheet, column, rows), colour, size=12))
    chart.set_categories(_column(sheet, 1, rows))
    chart.hiLowLines = ChartLines()
    chart.upDownBars = UpDownBars(gapWidth=150, upBars=ChartLines(GraphicalProperties(solidFill=_BLUE)))
    _dressed(chart, title, "Algorithm", y_title)
    _fit(chart.y_axis, [value for column in columns for value in column])
    chart.legend, chart.width = None, _SUMMARY_WIDTH_CM
    return chart
