"""Renews the pictures of the tutorial and the viewer: `make pictures`. It needs Chromium on the PATH.

It follows the tutorial's own commands on a fresh demo, or on the demo in the folder that it is given.
"""

import io
import shlex
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from PIL import Image, ImageOps
from playwright.sync_api import Page, sync_playwright

import windatlas
from tests.docs.blocks import DOCS, TUTORIAL, blocks, commands
from tests.support.chromium import QUIET, find_chromium

_VIEW = "atlas=synthetic-north-sea&layer=mean_wind_speed&height=150&colours=sea&lat=52.65&lon=4.12"
_REPORTS = {"site.html": "tutorial-site", "leases.html": "tutorial-leases", "validation.html": "tutorial-validation"}
_MAP_WIDTH = 860


def run_windatlas(folder: Path, *arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "windatlas", *arguments], cwd=folder, check=True)


def follow_tutorial(demo: Path) -> None:
    """Up to the step that needs a key to ERA5."""
    (demo / "bight.toml").write_text(blocks(TUTORIAL, "toml")[0])
    for line in commands(TUTORIAL, "windatlas "):
        command, *arguments = shlex.split(line)[1:]
        if command == "init":
            return
        if command != "serve":
            run_windatlas(demo, command, *arguments)


def save(picture: Image.Image, name: str) -> None:
    """With a palette, which makes the file a third of the size."""
    small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)
    small.save(DOCS / "images" / f"{name}.png", optimize=True)


def viewer(page: Page, atlases: Path) -> Image.Image:
    with closing(windatlas.serve(atlases, 0)) as server:
        page.set_viewport_size({"width": 1560, "height": 960})
        page.goto(f"{server.url}#{_VIEW}")
        page.wait_for_selector("main[aria-busy=false]")
        return Image.open(io.BytesIO(page.screenshot()))


def first_page(page: Page, report: Path) -> Image.Image:
    """All that stands above the report's contents, in a frame that sets it off from the manual's own text."""
    page.set_viewport_size({"width": 860, "height": 940})
    page.goto(report.as_uri())
    above = {"x": 0, "y": 0, "width": 860, "height": page.locator("nav").bounding_box()["y"]}
    picture = Image.open(io.BytesIO(page.screenshot(clip=above, full_page=True)))
    return ImageOps.expand(picture, border=2, fill="darkgrey")


def take_pictures(demo: Path) -> None:
    plot = Image.open(demo / "bight.png")
    save(plot.resize((_MAP_WIDTH, plot.height * _MAP_WIDTH // plot.width), Image.Resampling.LANCZOS), "tutorial-map")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET).new_page()
        save(viewer(page, demo / "atlases"), "viewer")
        for report, name in _REPORTS.items():
            save(first_page(page, demo / report), name)


def main() -> None:
    if find_chromium() is None:
        sys.exit("The pictures need Chromium on the PATH (apt install chromium).")
    with tempfile.TemporaryDirectory() as fresh:
        demo = Path(sys.argv[1] if sys.argv[1:] else fresh).absolute()
        if not sys.argv[1:]:
            run_windatlas(demo, "demo", ".")
        follow_tutorial(demo)
        take_pictures(demo)


if __name__ == "__main__":
    main()
