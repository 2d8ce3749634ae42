"""A page in headless Chromium, which draws with no GPU."""

import shutil
import sys
from contextlib import contextmanager

_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@contextmanager
def opened(address):
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium")):
        sys.exit("this needs Chromium on the PATH; on Debian, apt-get install chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        page.goto(address)
        yield page
        browser.close()
