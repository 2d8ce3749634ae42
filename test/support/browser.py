"""Headless Chromium, driven by Playwright."""

import shutil
from contextlib import contextmanager

import pytest

_PROGRAMS = "chromium", "chromium-browser", "google-chrome"
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
_PATIENCE = 60_000  # milliseconds; only a failing test waits this long
CHROMIUM = next(filter(None, map(shutil.which, _PROGRAMS)), None)

needs_browser = pytest.mark.skipif(
    not CHROMIUM, reason="there is no Chromium on the PATH; on Debian, apt-get install chromium"
)


@contextmanager
def opened(address):
    """Give a page, which has its `requests`. An error in its script fails the test."""
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET)
        page, errors = browser.new_page(viewport={"width": 1200, "height": 750}), []
        page.requests = []
        page.set_default_timeout(_PATIENCE)
        page.on("pageerror", errors.append)
        page.on("request", lambda request: page.requests.append(request.url))
        page.goto(address)
        yield page
        browser.close()
    assert not errors


def wait_for(page, selector, text):
    page.locator(selector, has_text=text).first.wait_for()


def click_row(page, row, share):
    """Click in the timeline, a share of the way along."""
    width = page.locator("#bars").bounding_box()["width"]
    page.click("#bars", position={"x": share * width, "y": 18 * row + 9})


def patches_of(page, color):
    """Return where the floor has a colour, as pixels (x, y)."""
    return page.evaluate(
        """async (color) => {
            for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
            const canvas = document.getElementById("floor"), found = [];
            const { width, height } = canvas;
            const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
            for (let at = 0; at < data.length; at += 4) {
                if (data[at + 3] && color.every((own, n) => Math.abs(data[at + n] - own) < 4))
                    found.push([(at / 4) % width, Math.floor(at / 4 / width)]);
            }
            return found;
        }""",
        list(bytes.fromhex(color[1:])),
    )
