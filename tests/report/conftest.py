import os
import shutil
from typing import NamedTuple

import pytest
from playwright.sync_api import sync_playwright

OFFLINE = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
)
PHONE = {"width": 360, "height": 740}


class Visit(NamedTuple):
    text: str
    faults: list[str]


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        give_up = pytest.fail if os.environ.get("HHJAX_REQUIRE_BROWSER") else pytest.skip
        give_up("there is no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens HTML on a phone's screen, offline, and returns its text and all that is wrong."""

    def open_page(html):
        file, faults = tmp_path / "page.html", []
        file.write_text(html, encoding="utf-8")

        def on_request(request):
            if request.url != file.as_uri() and not request.url.startswith("data:"):
                faults.append(f"request: {request.url}")

        with browser.new_context(viewport=PHONE, offline=True) as context:
            page = context.new_page()
            page.on("request", on_request)
            page.on("console", lambda message: faults.append(f"console: {message.text}"))
            page.on("pageerror", lambda error: faults.append(f"script: {error}"))
            page.goto(file.as_uri())
            if page.evaluate("document.documentElement.scrollWidth") > PHONE["width"]:
                faults.append("sideways scroll")
            if page.evaluate("[...document.images].some(i => !i.naturalWidth || !i.alt)"):
                faults.append("image broken or without a text alternative")
            return Visit(page.inner_text("body"), faults)

    return open_page
