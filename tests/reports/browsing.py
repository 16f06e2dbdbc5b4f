"""What a visitor does on the page."""

import re
from urllib.parse import parse_qsl, urlsplit

import pytest
from playwright.sync_api import expect
from pydantic_core import to_json

from leadone.reports.timescale import timescale_of
from leadone.reports.trace import Tracer
from leadone_service.page.places import with_listed_places
from leadone_service.page.standing import standing
from leadone_service.page.view import range_view, result_view
from tests.reports.results import Looped
from tests.service.calls import get

POSTS = re.compile(r"/v1/analyses\?")


def pick(page, name):
    page.locator(f"[data-example={name}]").click()


def upload(page, content, name="ecg.txt"):
    page.set_input_files("#file", {"name": name, "mimeType": "text/plain", "buffer": content})


def wait_for_answer(page):
    expect(page.locator("#result:visible, #problem:visible").first).to_be_visible()
    assert page.locator("#problem").is_hidden(), page.inner_text("#problem")
    assert not re.search("NaN|undefined|null|Infinity", page.inner_html("#result"))


def show(page, result, **dump_options):
    """Answers the page's calls from this result. Gives the list of the ranges that it is sent."""
    duration_s, times, ranges = result.recording.duration_s, timescale_of(result), []
    result = with_listed_places(result)
    recording = Looped(duration_s).recording()

    permissions = {"may_review": True, "may_erase": True, "may_add_symptoms": True, "user_name": "Ann"}

    def query(route):
        asked = parse_qsl(urlsplit(route.request.url).query)
        return {name: float(value) for name, value in asked if name != "version"}

    def view(route):
        if not (asked := query(route)):
            return route.fulfill(body=to_json(result_view(result, times)))
        start_s = asked.get("start_s", 0)
        ranges.append(range_view(result, times, (start_s, min(start_s + asked["duration_s"], duration_s))))
        return route.fulfill(body=to_json(ranges[-1]))

    def trace(route):
        route.fulfill(body=to_json(Tracer(recording, result).cut(**query(route))))

    analysis = {
        "id": "made",
        "status": "succeeded",
        "finished_at": "2025-03-01T09:30:01Z",
        "next_beats_start_s": 3600 if duration_s > 3600 else None,
        "review": {"status": "unsigned", "version": 0, "result": None, "signatures": []},
        "result": result.model_dump(mode="json", **{"exclude": {"beats"}} | dump_options),
    }
    page.route(POSTS, lambda route: route.fulfill(json=analysis))
    page.route(re.compile("/made/view"), view)
    page.route(
        re.compile("/made/view/standing"), lambda route: route.fulfill(json=standing(0, 0, []) | permissions)
    )
    page.route(re.compile("/made/trace"), trace)
    pick(page, "af")
    wait_for_answer(page)
    return ranges


def shown(page, server):
    """Waits for the answer, and gives the same result as the API has it."""
    wait_for_answer(page)
    return get(server.http, page.url.split("#")[1])["result"]


def box_mm(locator):
    return locator.first.evaluate("(e) => { const b = e.getBBox(); return [b.x, b.y, b.width, b.height]; }")


def tab_to(page, selector):
    for _ in range(60):
        page.keyboard.press("Tab")
        if page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
            return
    pytest.fail(f"Tab never reached {selector}")
