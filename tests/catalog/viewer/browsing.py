"""The viewer as a user meets it: by what is on the page."""

import io
import json
import uuid

import numpy as np
from PIL import Image

from windatlas.catalog import viewer
from windatlas.published.server import viewer_constants

MARKUP = '</title></script><img src="x"> & "Sea"'
# Playwright's own waiting polls, which takes longer than the page does.
_SETTLED = """() => new Promise((settled, failed) => {
  const main = document.querySelector("main"), check = () => main.ariaBusy === "false" && settled();
  new MutationObserver(check).observe(main, { attributes: true });
  setTimeout(() => failed(new Error("The page stays busy.")), 30_000);
  check();
})"""


class Visit:
    """One browser tab, and the errors and requests that it has seen."""

    def __init__(self, page):
        self.page, self.url, self.errors, self.requests = page, None, [], []
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("request", lambda request: self.requests.append(request.url))

    def open(self, url, view, width):
        self.url = url
        self.page.set_viewport_size({"width": width, "height": 800})
        self.page.goto(f"{url}?{uuid.uuid4()}#{view}")  # a new query loads the page afresh, as a new hash would not
        self.settle()
        return self

    def settle(self):
        self.page.evaluate(_SETTLED)

    def call(self, function, *arguments):
        """What a JavaScript function returns that may use all that the viewer's scripts declare."""
        script = f"(given) => {{ {viewer.library(viewer_constants())}\nreturn ({function})(...JSON.parse(given)); }}"
        return self.page.evaluate(script, json.dumps(arguments))

    def text(self, selector):
        return self.page.text_content(selector)

    def choose(self, **choices):
        for name, value in choices.items():
            self.page.select_option(f"#choose-{name}", str(value))
            self.settle()

    def type_place(self, latitude, longitude):
        self.page.fill("#latitude", str(latitude))
        self.page.fill("#longitude", str(longitude))
        self.page.press("#longitude", "Enter")
        self.settle()

    def pixel(self, shape, row, column, aspect=1):
        """Where a cell's centre must be if the whole grid is fitted in, north up, with cells of that aspect."""
        box = self.page.locator("#map").bounding_box()
        side = min(box["width"] / (shape[1] * aspect), box["height"] / shape[0])
        return (
            box["x"] + box["width"] / 2 + (column + 0.5 - shape[1] / 2) * side * aspect,
            box["y"] + box["height"] / 2 - (row + 0.5 - shape[0] / 2) * side,
        )

    def click(self, pixel):
        self.page.mouse.click(*pixel)
        self.settle()

    def download(self, selector):
        with self.page.expect_download() as download:
            self.page.click(selector)
        return download.value.path().read_bytes()

    def open_file(self, name, content):
        self.page.set_input_files("#file", {"name": name, "mimeType": "", "buffer": content})
        self.settle()

    def rows(self, table):
        """The cells of each row, by its heading."""
        script = "(rows) => rows.map((row) => [...row.children].map((cell) => cell.textContent))"
        return {name: cells for name, *cells in self.page.eval_on_selector_all(f"#{table} tbody tr", script)}

    def colour(self, pixel):
        return Image.open(io.BytesIO(self.page.screenshot())).convert("RGB").getpixel(tuple(map(int, pixel)))

    def value(self, layer="mean_wind_speed"):
        return self.exact(f"[data-layer={layer}]")

    def exact(self, selector):
        return float(self.page.get_attribute(selector, "data-value"))

    def column(self, table, number=1):
        return self.page.locator(f"#{table} tbody tr > :nth-child({number + 1})").all_text_contents()

    def numbers(self, table, number=1):
        return np.array([text.replace("\N{EN DASH}", "nan") for text in self.column(table, number)], float)
