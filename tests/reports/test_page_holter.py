"""Long recordings on the page. A fortnight would take minutes to analyse, so its routes are answered here."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from leadone.result import Beats
from leadone.synthetic import example
from tests.reports.browsing import POSTS, box_mm, pick, show, shown, upload
from tests.reports.results import make_day_with_rhythms, make_holter_result


def dot_count(page, chart):
    return page.get_attribute(f"{chart} .dots[data-kind=normal]", "d").count("M")


def test_a_run_of_two_seconds_shows_in_a_day_and_a_click_goes_there(page):
    show(page, make_day_with_rhythms())
    assert page.locator("#timeline-chart .rhythm text").all_text_contents() == [
        "Ventricular tachycardia (urgent): 2 s",
        "Atrial fibrillation (needs review): 1 min 21 s",
        "Pause (needs review): 3.3 s",
        "A later code: 2 h 46 min",
        "Sinus rhythm: 20 h 11 min",
        "Unreadable: 1 h",
    ]
    title = page.locator("#strip-title")
    for code, start in (("pause", "28 Feb 22:33:18"), ("ventricular_tachycardia", "29 Feb 00:29:57")):
        bar = page.locator(f"#timeline-chart [data-code={code}] path")
        assert bar.bounding_box()["width"] >= 2.99
        bar.click()
        expect(title).to_contain_text(start)
        expect(page.locator(f"#strip .rhythm[data-code={code}]")).to_be_visible()
    page.click("#episode-count")
    page.get_by_role("button", name="Atrial fibrillation, 29 Feb 11:00:00 to 11:00:41").click()
    expect(title).to_contain_text("29 Feb 10:59:55")
    page.locator("#totals").get_by_role("button", name="44 bpm at 28 Feb 22:16:40").click()
    expect(title).to_contain_text("28 Feb 22:16:30")

    page.set_viewport_size({"width": 340, "height": 700})
    expect(page.locator("#strip svg")).to_have_count(10)
    for name in page.locator("#timeline-chart .rhythm text").all():
        left, _, width, _ = box_mm(name)
        assert left + width <= page.locator("#timeline-chart").bounding_box()["width"]


def test_a_fortnight_zooms_down_to_any_strip_and_fetches_only_the_beats_on_show(page):
    result = make_holter_result(14 * 24, episode_count=200)
    result.beats = Beats(time_s=np.arange(0.5, 6 * 3600).tolist(), kind=["normal"] * 6 * 3600)
    ranges = show(page, result)
    title, span = page.locator("#strip-title"), page.locator("#timeline-span")
    expect(title).to_have_text("Strip, 29 Feb 00:29:57 to 00:30:27")
    expect(span).to_have_text("All, 14 d")
    assert sorted(len(each["beats"] or ()) for each in ranges) == [0, 30, 600]
    assert (page.locator("#strip .beat").count(), dot_count(page, "#tachogram")) == (30, 600)
    assert page.get_attribute("#timeline-chart .mean-rate", "d").count("M") == 14 * 24 - 1
    assert page.locator("#timeline-chart .episode[data-label=af]").count() == 200

    for length in ("4 d", "1 d", "12 h", "3 h"):
        page.click("#zoom-in")
        expect(span).to_have_text(re.compile(f", {length}$"))
    expect(page.locator("#timeline-shows")).to_contain_text("each beat")
    assert dot_count(page, "#timeline-chart") == 3 * 3600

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
    minute = example("other", duration_s=60).samples[::3]
    upload(
        page,
        "\n".join(["Sampling rate: 100 Hz", "ecg_mV", *62 * [f"{each:.3f}" for each in minute]]).encode(),
    )
    result = shown(page, server)
    holter, premature_count = result["holter"], result["holter"]["ventricular"]["beat_count"]
    assert premature_count > max(len(each["spans_s"]) for each in result["findings"])
    expect(page.locator("#findings")).to_contain_text(f"Show {premature_count} places")
    assert f"{holter['beat_count']:,}" in page.inner_text("#totals")
    page.locator("#position").press("End")
    expect(page.locator("#strip-title")).to_contain_text("+1:01:30 to +1:02:00")
    expect(page.locator("#timeline-shows")).to_contain_text("each beat")
    assert dot_count(page, "#timeline-chart") == pytest.approx(
        holter["beat_count"] - premature_count, rel=0.03
    )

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
