"""Draws report.png, the README's picture: the top of a real page. It needs the test extra, and Chromium on PATH."""

import io
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import eld_dispatch as eld

WIDTH, MARGIN = 1100, 10  # pixels

chromium = shutil.which("chromium") or sys.exit("There is no chromium on PATH.")
with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    report = Path(folder) / "report.html"
    eld.solve("10unit_commit").to_html(report)
    page = playwright.chromium.launch(executable_path=chromium).new_page(offline=True)
    page.set_viewport_size({"width": WIDTH, "height": WIDTH})
    page.goto(report.as_uri(), timeout=0)
    page.wait_for_selector("body[data-drawn]")
    bottom = page.locator("section").first.evaluate("card => card.getBoundingClientRect().bottom")
    picture = page.screenshot(clip={"x": 0, "y": 0, "width": WIDTH, "height": bottom + MARGIN})
Image.open(io.BytesIO(picture)).save(Path(__file__).with_name("report.png"), optimize=True)
