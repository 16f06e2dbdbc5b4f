"""Remakes docs/images/page.png from a synthetic example. Needs the test extra, and chromium on the PATH."""

import io
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

TARGET = Path(__file__).parents[1] / "docs" / "images" / "page.png"
WIDTH_PX = 1200
PIXEL_RATIO = 1.5
_END_OF_FIRST_ROW = "strip => strip.getBoundingClientRect().top + strip.getBoundingClientRect().height / 3"


@contextmanager
def running_server() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        options = ["--port", "0", "--workers", "1", "--data-dir", folder]
        command = [sys.executable, "-m", "leadone_service", "serve", *options]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as server:
            try:
                ready = next(
                    filter(None, (re.search(r"ready at (\S+)", line) for line in server.stdout or ()))
                )
                yield ready[1]
            finally:
                server.terminate()
                server.communicate()


def screenshot(url: str) -> bytes:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium-headless-shell") or shutil.which("chromium"),
            args=["--disable-quic"],
        )
        page = browser.new_page(viewport={"width": WIDTH_PX, "height": 900}, device_scale_factor=PIXEL_RATIO)
        page.goto(url)
        page.click("[data-example=other]")
        page.locator(".sign summary").first.click()
        page.wait_for_selector("#strip .lit")
        page.evaluate("scrollTo(0, 0)")
        page.mouse.move(0, 0)
        bottom_px = page.locator("#strip").evaluate(_END_OF_FIRST_ROW)
        top_px = page.locator("#result").evaluate("result => result.getBoundingClientRect().top")
        return page.screenshot(
            full_page=True, clip={"x": 0, "y": top_px, "width": WIDTH_PX, "height": bottom_px - top_px}
        )


if __name__ == "__main__":
    with running_server() as address:
        picture = Image.open(io.BytesIO(screenshot(address)))
    TARGET.parent.mkdir(exist_ok=True)
    # A palette keeps the file small, since the repository holds every version of it for good.
    picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(TARGET, optimize=True)
    print(f"Wrote {TARGET} ({TARGET.stat().st_size // 1000} kB)")
