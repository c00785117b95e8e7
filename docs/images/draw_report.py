"""Draws the pictures of the README and the tutorial from real pages. It needs the test extra, and Chromium on PATH."""

import io
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

import eld_dispatch as eld

WIDTH, TABLE_WIDTH, MARGIN = 1100, 1300, 10  # pixels
TIME_LIMIT = 600  # seconds, so that a busy machine draws the same schedule
IMAGES = Path(__file__).parent
TUTORIAL = IMAGES.parents[1] / "examples" / "tutorial"


def show(page: Page, result: eld.Dispatch, path: Path) -> None:
    result.to_html(path)
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-drawn]")


def top_of(page: Page) -> bytes:
    bottom = page.locator("section").first.evaluate("card => card.getBoundingClientRect().bottom")
    return page.screenshot(clip={"x": 0, "y": 0, "width": WIDTH, "height": bottom + MARGIN})


def card_of(page: Page, title: str) -> bytes:
    return page.locator(f".card:has(h2:text-is('{title}'))").screenshot()


def save(picture: bytes, name: str) -> None:
    image = Image.open(io.BytesIO(picture)).convert("RGB")
    image.quantize().save(IMAGES / name, optimize=True)  # with 256 colours, the file is far smaller


chromium = shutil.which("chromium") or sys.exit("There is no chromium on PATH.")
with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    page = playwright.chromium.launch(executable_path=chromium).new_page(offline=True)
    page.set_viewport_size({"width": WIDTH, "height": WIDTH})
    page.set_default_timeout(0)

    show(page, eld.solve("10unit_commit", time_limit=TIME_LIMIT), Path(folder) / "day.html")
    save(top_of(page), "report.png")

    fleet = eld.load_case(TUTORIAL / "fleet.csv", columns="Heat rate=heat_linear_per_kwh", strict=True)
    week = eld.solve(fleet, demand=TUTORIAL / "load.csv", commit=True, gap=0.005, time_limit=TIME_LIMIT)
    show(page, week, Path(folder) / "week.html")
    save(top_of(page), "tutorial_week.png")
    save(card_of(page, "On and off"), "tutorial_on_and_off.png")
    page.set_viewport_size({"width": TABLE_WIDTH, "height": WIDTH})
    page.locator("main").evaluate("main => { main.style.maxWidth = 'none' }")  # so that no column is cut
    page.get_by_role("button", name="Open all tables").click()
    save(card_of(page, "Units"), "tutorial_units.png")
