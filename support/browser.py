"""A real Chromium, and the page as a user works it."""

import os
import re
import shutil
from contextlib import contextmanager
from importlib.util import find_spec
from io import BytesIO

import numpy as np
import pytest
from PIL import Image

DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 844}
PATIENCE_MS = 60_000

# It looks up no name, so nothing leaves this computer.
_FLAGS = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
_LOST = ("Failed to load resource", "WebSocket connection to")
_NUMBER = r"[−-]?\d+\.?\d*(?:e[-+]\d+)?"


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (path and find_spec("playwright")):
        give_up = pytest.fail if os.environ.get("KFGP_NEEDS_BROWSER") else pytest.skip
        give_up("Chromium or playwright is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_FLAGS)


def numbers_in(text):
    return [float(each.replace("−", "-")) for each in re.findall(_NUMBER, text)]


class Page:
    """`errors` gathers what its scripts throw, and what its own policy blocks."""

    def __init__(self, browser, address, size=DESKTOP, **options):
        self.tab = browser.new_page(viewport=size, **options)
        self.tab.set_default_timeout(PATIENCE_MS)
        self.errors, self.requests = [], []
        self.tab.on("pageerror", lambda error: self.errors.append(str(error)))
        self.tab.on("console", self._note)
        self.tab.on("request", lambda request: self.requests.append(request.url))
        self.tab.goto(address)

    def _note(self, message):
        if message.type == "error" and not message.text.startswith(_LOST):
            self.errors.append(message.text)

    def text(self, name):
        """Of the element with this id; empty while it is hidden."""
        return self.tab.eval_on_selector(f"#{name}", "e => e.offsetParent ? e.innerText : ''")

    def wait_for(self, name, pattern=""):
        self.tab.locator(f"#{name}").filter(has_text=re.compile(pattern)).wait_for()
        return self.text(name)

    def wait_until_gone(self, name):
        self.tab.locator(f"#{name}").wait_for(state="hidden")

    @property
    def state(self):
        return self.tab.get_attribute("#health", "data-state")

    def settle(self):
        self.tab.evaluate("new Promise(requestAnimationFrame)")

    def press(self, name):
        self.tab.click(f"#{name}")
        self.settle()

    def slide(self, name, position):
        self.tab.fill(f"#{name}", str(position))
        self.settle()

    def pixel(self, right, down):
        """At these shares of the map's width and height."""
        box = self.tab.locator("#map").bounding_box()
        return box["x"] + right * box["width"], box["y"] + down * box["height"]

    def probe(self, right, down):
        """Clicks there, and gives what the page then says; empty outside the grid."""
        if self.text("probe"):
            self.press("probe-close")
        self.tab.mouse.click(*self.pixel(right, down))
        self.settle()
        return self.text("probe-lines")

    def picture(self):
        """The screen, as (rows, columns, 3)."""
        self.settle()
        return np.asarray(Image.open(BytesIO(self.tab.screenshot())).convert("RGB"), dtype=int)

    def downloaded(self):
        with self.tab.expect_download() as waiting:
            self.press("download")
        return np.genfromtxt(waiting.value.path(), delimiter=",", names=True, deletechars="")


def figures(said):
    """Those of a probe, by name."""
    lines = said.splitlines()
    found = {"value": numbers_in(lines[0])[:1]}
    for line in lines[1:]:
        if line.startswith("95 % band"):
            found["band"] = numbers_in(line.partition(":")[2])[:2]
        elif line.startswith("Chance"):
            found["chance"] = numbers_in(line.rpartition(":")[2])[0] / 100
        elif line.startswith("x "):
            found["place"] = numbers_in(line)
        elif line.endswith("(lat, lon)"):
            found["degrees"] = numbers_in(line)
    return found | {"value": found["value"][0] if found["value"] else None}
