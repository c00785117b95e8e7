"""The pages as a browser shows them, with no network."""

import io
import re
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

import eld_dispatch as eld

NAMES = ["</script><b>x", "%{y} &amp;", "$a$ <!--"]
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
PATIENCE_MS = 180_000
DESKTOP, PHONE = {"width": 1280, "height": 720}, {"width": 375, "height": 667}
FLEET = [*NAMES, "Riverside combined cycle, block 1, gas turbine", *(f"G{number}" for number in range(5, 41))]

pytestmark = pytest.mark.skipif(BROWSER is None, reason="no Chromium on PATH, so no HTML report was opened")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=["--disable-gpu", "--disable-quic"])


@contextmanager
def watched(browser, tmp_path):
    """Opens a result's page. Any script error, console error or request fails the test."""
    page, faults = browser.new_page(offline=True, viewport=DESKTOP), []
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))

    def open_page(result):
        result.to_html(tmp_path / "page.html")
        page.goto((tmp_path / "page.html").as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page

    yield open_page
    page.close()
    assert faults == []


@pytest.fixture
def opened(browser, tmp_path):
    with watched(browser, tmp_path) as open_page:
        yield open_page


@pytest.fixture(scope="module")
def day():
    """A committed day of 40 units, whose table is wider than paper."""
    size = np.arange(len(FLEET))
    fleet = {"unit": FLEET, "pmin": 5, "pmax": 40 * (1 + size % 7) ** 2, "cost_linear": 10 + size, "cost_const": 50}
    fleet |= {"startup_cost": 700, "initial_hours": -5, "emission_linear": 500}
    demand = {"period": ["night", "morning", "noon", "evening"], "demand_mw": [9000, 15000, 21000, 18000]}
    return eld.solve(eld.Case.from_frames(fleet, demand), method="exact", commit=True, gap=0.05)


@pytest.fixture(scope="module")
def day_page(browser, tmp_path_factory, day):
    """Several tests share it, and each leaves it as it was."""
    with watched(browser, tmp_path_factory.mktemp("day")) as open_page:
        yield open_page(day)


def card(page, title):
    return page.locator(f".card:has(h2:text-is('{title}'))")


def table_of(page, title):
    """The cells of the rows that are not hidden, by header."""
    cells = "table => [...table.rows].filter(row => !row.hidden).map(row => [...row.cells].map(own => own.textContent))"
    return {header: own for header, *own in zip(*card(page, title).locator("table").evaluate(cells), strict=True)}


def drawn_charts(page):
    return page.locator("section:has(.chart .cartesianlayer :is(.trace path, image)) h2").all_text_contents()


def assert_steps_fill_the_axis(page, title):
    area = card(page, title).locator(".nsewdrag").bounding_box()
    line = card(page, title).locator(".cartesianlayer .js-line").last.bounding_box()
    assert line["x"] <= area["x"] and line["x"] + line["width"] >= area["x"] + area["width"]


def test_a_simulation(opened, units):
    case = eld.Case.from_frames(units | {"unit": NAMES, "fuel_type": ["<i>a", "b", "b"]}, [500, 600] * 13)
    page = opened(eld.simulate(case, actual={"demand": {"demand_mw": [510, 590] * 13}}))
    assert {"Schedule", "Forecast and actual", "Cost by day", "Price duration"} <= set(drawn_charts(page))
    assert sorted(page.locator("section:has(h2:text-is('Profit by unit')) .ytick").all_text_contents()) == sorted(NAMES)
    assert page.locator("b, i").count() == 0
    assert_steps_fill_the_axis(page, "Forecast and actual")


def test_one_period(opened, units):
    case = eld.Case.from_frames(units | {"unit": NAMES}, 600, name=NAMES[0])
    page = opened(eld.solve(case, generations=20))
    assert drawn_charts(page) == ["Merit order", "Output against limits", "Cost curves", "Convergence of the search"]
    assert page.locator("h1").text_content().startswith(NAMES[0])
    output, curves = page.locator(".chart").nth(1), page.locator(".chart").nth(2)
    assert output.locator(".xtick").all_text_contents() == NAMES
    assert page.locator("details:has(h2:text-is('Units')) td:first-child").all_text_contents() == NAMES
    assert page.locator("b").count() == 0

    choice = card(page, "Cost curves").locator("select")
    assert choice.locator("option").all_text_contents() == NAMES
    choice.press("End")
    assert curves.evaluate("chart => chart.data[1].x.at(-1)") == units["pmax"][2]


def test_a_schedule(opened, units):
    case = eld.Case.from_frames(units | {"unit": NAMES}, {"period": NAMES, "demand_mw": [300, 800, 500]})
    page = opened(eld.solve(case, method="exact", commit=True))
    assert drawn_charts(page)[:4] == ["Schedule", "Price, commitment fixed", "Price duration", "On and off"]
    schedule, prices = page.locator(".chart").nth(0), page.locator(".chart").nth(1)
    assert schedule.locator(".legendtext").all_text_contents() == [*NAMES, "Demand"]
    assert schedule.locator(".xtick").all_text_contents() == NAMES

    schedule.evaluate("chart => Plotly.Fx.hover(chart, {xval: 1})")
    shown = schedule.locator(".hoverlayer").text_content()
    assert all(name in shown for name in NAMES) and "800.00" in shown

    schedule.evaluate("async chart => { await Plotly.relayout(chart, {'xaxis.range': [0.5, 1.5]}) }")
    assert prices.evaluate("chart => chart.layout.xaxis.range") == [0.5, 1.5]


def test_a_network(opened):
    page = opened(eld.solve("pandapower:case5", method="exact", no_losses=True))
    assert drawn_charts(page)[:3] == ["Merit order", "Most loaded branches", "Bus prices"]
    assert page.locator(".chart").nth(1).locator(".bartext").first.text_content() == "100.0%"
    assert page.locator(".chart").nth(2).locator(".point").count() == 5


def test_all_of_a_page_is_printed(day_page, day):
    titles, units = day_page.locator("h2").all_text_contents(), table_of(day_page, "Units")
    open_before = day_page.locator("details[open]").count()
    sheets = PdfReader(io.BytesIO(day_page.pdf(width="210mm", height="190mm"))).pages
    text = "".join("".join(sheet.extract_text() for sheet in sheets).split())
    # What lies beyond the paper's edge, or a scrolling box's, is not in the PDF at all.
    for wanted in (*titles, *units, *units["Unit"], *units["Revenue ($)"], *units["Shortfall ($)"]):
        assert "".join(wanted.split()) in text
    assert text.count("Revenue($)") > 1  # 40 rows take two of these short sheets, and each has the headers
    over_periods = day_page.evaluate("charts.filter(chart => chart.layout.meta === 'periods').length")
    assert text.count("nightmorningnoonevening") == over_periods >= 3
    assert day_page.locator("details[open]").count() == open_before
    assert table_of(day_page, "Units") == units


def test_a_table_is_opened_sorted_and_searched_by_keyboard(day_page, day):
    units = card(day_page, "Units")
    units.locator("summary").press("Enter")
    by_cost = units.get_by_role("button", name="Cost ($)", exact=True)
    costs = day.units.groupby("unit").cost.sum()
    for sign in (1, -1):
        by_cost.press("Enter")
        assert (sign * costs[table_of(day_page, "Units")["Unit"]]).is_monotonic_increasing
    by_cost.press("Enter")
    assert table_of(day_page, "Units")["Unit"] == FLEET

    box = units.get_by_role("searchbox")
    for wanted, found in {"g4": ["G40"], "<B>": NAMES[:1], "$a$": NAMES[2:], ".*": [], "": FLEET}.items():
        box.fill(wanted)
        assert table_of(day_page, "Units")["Unit"] == found
        assert units.get_by_role("status").text_content() == (
            wanted and f"“{wanted}” is in {len(found)} of these 40 rows."
        )
        assert day_page.locator("b").count() == 0
    units.locator("summary").press("Enter")


def test_a_legend_filters_by_keyboard(day_page):
    schedule = day_page.locator(".chart").first
    schedule.get_by_role("button", name="Demand").focus()
    for is_shown in (False, True):
        day_page.keyboard.press("Enter")
        schedule.get_by_role("button", name="Demand", pressed=is_shown).wait_for()
        assert schedule.locator(".cartesianlayer .js-line").count() == is_shown


def test_the_first_and_last_periods_are_drawn_whole(day_page, day):
    assert_steps_fill_the_axis(day_page, "Schedule")
    schedule = day_page.locator(".chart").first
    for position, wanted in ((-0.45, "night.*Demand : 9,000.00"), (3.45, "evening.*Demand : 18,000.00")):
        schedule.evaluate("(chart, xval) => { Plotly.Fx.unhover(chart); Plotly.Fx.hover(chart, {xval}) }", position)
        assert re.search(wanted, schedule.locator(".hoverlayer").text_content())
    schedule.evaluate("chart => Plotly.Fx.unhover(chart)")


def test_on_a_phone_the_legend_is_clear_and_the_names_stay_in_sight(day_page):
    day_page.set_viewport_size(PHONE)
    day_page.wait_for_function("() => charts.every(chart => chart.querySelector('svg').clientWidth < innerWidth)")
    for chart in day_page.locator(".chart:has(.infolayer .legend)").all():
        toolbar, legend = (chart.locator(part).bounding_box() for part in (".modebar", ".infolayer .legend"))
        assert toolbar["y"] + toolbar["height"] <= legend["y"]
    day_page.get_by_role("button", name="Open all tables").press("Enter")
    units = card(day_page, "Units")
    assert units.locator(".scroll").evaluate("box => { box.scrollLeft = 9999; return box.scrollLeft }") > PHONE["width"]
    name, last = (cell.bounding_box() for cell in (units.locator("td").first, units.locator("td").last))
    assert 0 < name["x"] < name["x"] + name["width"] <= last["x"] < PHONE["width"]
    assert day_page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    day_page.get_by_role("button", name="Fold all tables").press("Enter")
    day_page.set_viewport_size(DESKTOP)


def test_the_start_up_cost_is_at_the_top(day_page, day):
    running = day.units.pivot(index="unit", columns="period", values="running")[list(day.periods.period)].to_numpy()
    starts = (np.diff(running.astype(int), prepend=0) == 1).sum()
    assert day_page.locator(".tiles div:has(dt:text-is('Start-up cost')) .value").inner_text() == f"{700 * starts:,.2f}"


def test_a_log_axis_has_plain_numbers(opened, one_core):
    page = opened(eld.compare("3unit_valve", "l_shade", runs=2, evaluations=777, seed=5))
    chart = card(page, "Convergence").locator(".chart")
    for powers in ([0, 2], [-5, 6]):
        chart.evaluate("async (chart, range) => { await Plotly.relayout(chart, {'yaxis.range': range}) }", powers)
        ticks = [float(tick.replace(",", "")) for tick in chart.locator(".ytick").all_text_contents()]
        assert ticks == sorted(set(ticks)) and len(ticks) > 3
        assert 10 ** powers[0] <= ticks[0] < ticks[-1] <= 10 ** powers[1]
