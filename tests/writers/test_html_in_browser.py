"""The pages as a browser shows them, with no network."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

import eld_dispatch as eld

NAMES = ["</script><b>x", "%{y} &amp;", "$a$ <!--"]
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
PATIENCE_MS = 180_000

pytestmark = pytest.mark.skipif(BROWSER is None, reason="no Chromium on PATH, so no HTML report was opened")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's page. Any script error, console error or request fails the test."""
    page, faults = browser.new_page(offline=True), []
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


def drawn_charts(page):
    return page.locator("section:has(.chart .cartesianlayer :is(.trace path, image)) h2").all_text_contents()


def test_a_simulation(opened, units):
    case = eld.Case.from_frames(units | {"unit": NAMES, "fuel_type": ["<i>a", "b", "b"]}, [500, 600] * 13)
    page = opened(eld.simulate(case, actual={"demand": {"demand_mw": [510, 590] * 13}}))
    assert {"Schedule", "Forecast and actual", "Cost by day", "Price duration"} <= set(drawn_charts(page))
    assert sorted(page.locator("section:has(h2:text-is('Profit by unit')) .ytick").all_text_contents()) == sorted(NAMES)
    assert page.locator("b, i").count() == 0


def test_one_period(opened, units):
    case = eld.Case.from_frames(units | {"unit": NAMES}, 600, name=NAMES[0])
    page = opened(eld.solve(case, generations=20))
    assert drawn_charts(page) == ["Merit order", "Output against limits", "Cost curves", "Convergence of the search"]
    assert page.locator("h1").text_content().startswith(NAMES[0])
    output, curves = page.locator(".chart").nth(1), page.locator(".chart").nth(2)
    assert output.locator(".xtick").all_text_contents() == NAMES
    assert page.locator("details:has(h2:text-is('Units')) td:first-child").all_text_contents() == NAMES
    assert page.locator("b").count() == 0

    curves.locator(".updatemenu-header").click()
    curves.locator(".updatemenu-dropdown-button").last.click()
    assert curves.locator(".updatemenu-header .updatemenu-item-text").text_content() == NAMES[2]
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
