"""Long recordings on the page. A fortnight would take minutes to analyse, so its routes are answered here."""

import csv
import re
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from leadone.reports.holter_summary import HOUR_COLUMNS, hour_rows, totals
from leadone.reports.timescale import timescale_of
from leadone.reports.trace import trace_for_display
from leadone.synthetic import example
from tests.reports.browsing import POSTS, pick, shown, upload
from tests.reports.results import Looped, make_context, make_holter_result

BEATS_PAGE_S = 2000
CELLS = "(rows) => rows.map((row) => [...row.children].map((cell) => cell.textContent))"


def query(route):
    return {name: float(value) for name, value in parse_qsl(urlsplit(route.request.url).query)}


def show(page, result, recorded_at=None):
    """With a beat at each half second. Gives the list of the lengths of time whose beats are asked for."""
    recording, asked_s = Looped(result.recording.duration_s).recording(), []

    def beats(route):
        start_s, duration_s = query(route)["start_s"], query(route)["duration_s"]
        asked_s.append(duration_s)
        end_s = start_s + min(duration_s, BEATS_PAGE_S)
        times_s = np.arange(start_s + 0.5, end_s).tolist()
        route.fulfill(json={"time_s": times_s, "kind": ["normal"] * len(times_s), "next_start_s": end_s})

    analysis = {
        "id": "long",
        "status": "succeeded",
        "recorded_at": recorded_at and recorded_at.isoformat(),
        "finished_at": "2025-03-01T09:30:01Z",
        "next_beats_start_s": 3600,
        "result": result.model_dump(mode="json"),
    }
    page.route(POSTS, lambda route: route.fulfill(json=analysis))
    page.route("**/long/beats?*", beats)
    page.route(
        "**/long/trace?*",
        lambda route: route.fulfill(json=trace_for_display(recording, result, **query(route)).model_dump()),
    )
    pick(page, "af")
    expect(page.locator("#result:visible, #problem:visible").first).to_be_visible()
    assert page.locator("#problem").is_hidden(), page.inner_text("#problem")
    assert not re.search("NaN|undefined|null|Infinity", page.inner_html("#result"))
    return asked_s


def dot_count(page, chart):
    return page.get_attribute(f"{chart} .dots[data-kind=normal]", "d").count("M")


@pytest.mark.parametrize(
    ("changes", "recorded_at"),
    [
        ({}, None),
        ({"start_date": None}, None),
        ({"start_date": None, "start_time": None, "analysed_s": 0}, None),
        ({}, make_context().recorded_at),
    ],
)
def test_the_page_and_the_reports_give_the_same_totals_and_hours(page, changes, recorded_at):
    result = make_holter_result(50, episode_count=5, **changes)
    result.recording.start_s = 60_000
    show(page, result, recorded_at)
    times = timescale_of(result, recorded_at)
    groups = totals(result, result.holter, times)
    assert page.inner_text("#holter-times") == times.note
    assert page.locator("#totals h4").all_inner_texts() == list(groups)
    assert page.locator("#totals dl").evaluate_all(CELLS) == [
        [text for row in rows for text in row] for rows in groups.values()
    ]
    assert page.locator("#hours tr").evaluate_all(CELLS) == [
        list(HOUR_COLUMNS),
        *hour_rows(result.holter.hours, times),
    ]


def test_a_fortnight_zooms_down_to_any_strip_and_fetches_only_the_beats_on_show(page):
    asked_s = show(page, make_holter_result(14 * 24, episode_count=200))
    title, span = page.locator("#strip-title"), page.locator("#timeline-span")
    expect(title).to_have_text("Strip, 29 Feb 00:29:57 to 00:30:27")
    assert (span.inner_text(), asked_s) == ("All, 14 d", [600])
    assert (page.locator("#strip .beat").count(), dot_count(page, "#tachogram")) == (30, 599)
    assert page.get_attribute("#timeline-chart .mean-rate", "d").count("M") == 14 * 24 - 1
    assert page.locator("#timeline-chart .episode[data-label=af]").count() == 200

    for length in ("4 d", "1 d", "12 h", "3 h"):
        page.click("#zoom-in")
        expect(span).to_have_text(re.compile(f", {length}$"))
    expect(page.locator("#timeline-shows")).to_contain_text("each beat")
    assert dot_count(page, "#timeline-chart") == 3 * 3600 - 1
    assert max(asked_s) == 3 * 3600

    page.locator("#example-strips").get_by_role("button", name="Highest rate").click()
    expect(title).to_have_text("Strip, 13 Mar 21:59:30 to 22:00:00")
    expect(span).to_have_text("13 Mar 19:00:00 to 22:00:00, 3 h")
    expect(page.locator("#strip .lit")).to_be_in_viewport()

    page.click("#holter summary")
    page.locator("#hours button").nth(7 * 24 + 6).click()
    expect(title).to_have_text("Strip, 7 Mar 04:00:00 to 04:00:30")
    expect(span).to_have_text("7 Mar 04:00:00 to 05:00:00, 1 h")

    page.click("#zoom-whole")
    box = page.locator("#timeline-chart").bounding_box()
    day_px = (box["width"] - 52) / 14
    page.mouse.move(box["x"] + 38 + 2.5 * day_px, box["y"] + 80)
    page.mouse.down()
    page.mouse.move(box["x"] + 38 + 4.5 * day_px, box["y"] + 80)
    page.mouse.up()
    expect(span).to_have_text(re.compile(r"^2 Mar .* to 4 Mar "))
    expect(title).to_contain_text("Strip, 2 Mar")

    page.set_viewport_size({"width": 340, "height": 700})
    expect(page.locator("#strip svg")).to_have_count(10)
    assert page.evaluate("document.documentElement.scrollWidth") <= 340


def test_a_queued_analysis_shows_how_far_it_is(page):
    queued = {"id": "long", "status": "queued", "progress": 0.426}
    page.route(POSTS, lambda route: route.fulfill(json=queued))
    page.route("**/v1/analyses/long", lambda route: route.fulfill(json=queued))
    pick(page, "af")
    expect(page.locator("#share-text")).to_have_text("42%")
    assert page.get_by_role("progressbar", name="Analysing").get_attribute("value") == "0.426"
    queued |= {"status": "failed", "error": "It crashed its worker."}
    expect(page.get_by_role("alert")).to_contain_text("crashed")
    expect(page.get_by_role("progressbar")).to_be_hidden()


def test_a_recording_past_an_hour_goes_through_the_service_to_its_last_strip_and_its_exports(page, server):
    minute = example("normal", duration_s=60).samples[::3]
    upload(
        page,
        "\n".join(["Sampling rate: 100 Hz", "ecg_mV", *62 * [f"{each:.3f}" for each in minute]]).encode(),
    )
    holter = shown(page, server)["holter"]
    assert f"{holter['beat_count']:,}" in page.inner_text("#totals")
    page.locator("#position").press("End")
    expect(page.locator("#strip-title")).to_contain_text("+1:01:30 to +1:02:00")
    expect(page.locator("#timeline-shows")).to_contain_text("each beat")
    assert dot_count(page, "#timeline-chart") == pytest.approx(holter["beat_count"], rel=0.03)

    files = {}
    for suffix in ("beats.csv", "episodes.csv", "atr", "pdf"):
        with page.expect_download() as download:
            page.click(f"[data-suffix='{suffix}']")
        files[suffix] = Path(download.value.path()).read_bytes()
    beats = csv.DictReader(files["beats.csv"].decode().splitlines())
    assert page.locator("#strip .beat").count() == sum(float(beat["time_s"]) >= 3690 for beat in beats) > 20
    assert files["episodes.csv"].count(b"\n") >= 2
    assert len(files["atr"]) > 2 * holter["beat_count"]
    assert b"Holter report" in files["pdf"]
