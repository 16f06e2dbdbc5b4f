"""What a visitor does on the page."""

import re

import pytest
from playwright.sync_api import expect

from tests.service.calls import get

POSTS = re.compile(r"/v1/analyses\?")


def pick(page, name):
    page.locator(f"[data-example={name}]").click()


def upload(page, content, name="ecg.txt"):
    page.set_input_files("#file", {"name": name, "mimeType": "text/plain", "buffer": content})


def shown(page, server):
    """Waits for the answer, and gives the same result as the API has it."""
    expect(page.locator("#result:visible, #problem:visible").first).to_be_visible()
    assert page.locator("#problem").is_hidden(), page.inner_text("#problem")
    return get(server.http, page.url.split("#")[1])["result"]


def box_mm(locator):
    return locator.first.evaluate("(e) => { const b = e.getBBox(); return [b.x, b.y, b.width, b.height]; }")


def tab_to(page, selector):
    for _ in range(60):
        page.keyboard.press("Tab")
        if page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
            return
    pytest.fail(f"Tab never reached {selector}")
