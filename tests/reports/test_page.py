"""The page and the API viewer in Chromium, against a real `leadone serve`."""

import json
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from leadone.reports.timescale import Timescale
from leadone.reports.wording import CLASS_NAMES, percent, priority_line, probability
from leadone.result import LABELS, Result
from leadone.synthetic import example
from tests.reports.browsing import POSTS, box_mm, pick, shown, tab_to, upload
from tests.service.calls import body, table


@pytest.mark.parametrize("label", LABELS)
def test_an_example_shows_what_the_api_answered(page, server, label):
    pick(page, label)
    result = shown(page, server)
    assert page.inner_text("#label") == CLASS_NAMES[result["label"]] == CLASS_NAMES[label]
    assert page.inner_text("#summary") == result["summary"]
    priority = ". ".join(page.locator("#priority > *").all_inner_texts()) or None
    assert priority == priority_line(Result.model_validate(result))
    assert "synthetic" in page.inner_text("#source")
    probabilities = [probability(result["probabilities"][each]) for each in LABELS]
    assert [text.strip() for text in page.locator("#probabilities dd").all_inner_texts()] == probabilities
    kinds = page.locator("#strip .beat").evaluate_all("(marks) => marks.map((mark) => mark.dataset.kind)")
    assert kinds == result["beats"]["kind"]
    assert (page.locator("#strip .noise").count() > 0) == bool(result["quality"]["noisy_spans_s"])


def test_the_paper_the_calipers_and_the_charts_are_true_to_the_result(page, server):
    pick(page, "normal")
    result = shown(page, server)
    _, _, pulse_width, pulse_height = box_mm(page.locator("#strip .calibration"))
    _, _, row_width, row_height = box_mm(page.locator("#strip .waveform"))
    assert (pulse_width, pulse_height) == pytest.approx((8, 10))
    assert row_width == pytest.approx(250, abs=0.2)
    assert row_height == pytest.approx(10 * np.ptp(example("normal").samples[:3000]), abs=1.5)

    first, second = (page.locator("#strip .beat").nth(index).bounding_box() for index in (1, 2))
    page.mouse.move(first["x"] + first["width"] / 2, first["y"] + 40)
    page.mouse.down()
    page.mouse.move(second["x"] + second["width"] / 2, first["y"] + 40)
    page.mouse.up()
    measured_ms = int(page.inner_text("#strip-readout").split()[0])
    assert measured_ms == pytest.approx(1000 * np.diff(result["beats"]["time_s"])[1], abs=15)

    beat_count = len(result["beats"]["time_s"])
    for chart, count in (("tachogram", beat_count - 1), ("poincare", beat_count - 2)):
        paths = page.locator(f"#{chart} .dots").evaluate_all("(all) => all.map((e) => e.getAttribute('d'))")
        assert "".join(paths).count("M") == count
    assert page.locator("#median-beat text").all_text_contents() == ["PR", "QRS", "QT"]
    assert page.locator("#median-beat .boundary").count() == 5
    assert f"{result['measurements']['heart_rate_bpm']} bpm" in page.inner_text("#measurements")


def test_it_works_by_keyboard_alone(page, server):
    # Playwright starts to intercept choosers some time after the first listener, and a key press can beat it.
    page.on("filechooser", lambda _: None)
    page.reload()
    tab_to(page, "#choose")
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Enter")
    chooser.value.set_files({"name": "ecg.json", "mimeType": "application/json", "buffer": body("af")})
    result = shown(page, server)
    expect(page.locator("#label")).to_be_focused()
    tab_to(page, "#strip")
    page.keyboard.press("ArrowRight")
    page.keyboard.press("ArrowRight")
    assert f"at {result['beats']['time_s'][1]:.2f} s" in page.inner_text("#strip-readout")
    tab_to(page, "[data-suffix=pdf]")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    assert Path(download.value.path()).read_bytes().startswith(b"%PDF")


def test_it_fits_a_phone_and_keeps_the_strip_legible(page, server):
    pick(page, "long")
    shown(page, server)
    page.set_viewport_size({"width": 340, "height": 700})
    expect(page.locator("#strip svg")).to_have_count(10)
    page.click("#toggle-options")
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    assert page.locator("#strip .calibration").first.bounding_box()["height"] > 30


def test_it_asks_for_a_missing_rate_and_does_not_keep_it_for_the_next_file(page, server):
    upload(page, table())
    expect(page.get_by_role("alert")).to_contain_text("sampling rate")
    expect(page.get_by_label("Sampling rate")).to_be_focused()
    page.keyboard.type("300,0\n")
    expect(page.locator("#label")).to_be_visible()
    assert shown(page, server)["recording"]["sampling_rate_hz"] == 300
    assert "uncalibrated" in page.inner_text("#strip-scale")
    assert page.locator("#strip .calibration").count() == 0

    upload(page, body("normal", sampling_rate_hz=250))
    expect(page.locator("#facts")).to_contain_text("250 Hz")


def test_it_asks_which_column_when_that_is_ambiguous(page, server):
    samples = example("normal").samples
    rows = [f"{index / 300:.5f},{value},{-value}" for index, value in enumerate(samples)]
    upload(page, "\n".join(["time (s),left,right", *rows]).encode())
    expect(page.get_by_label("Lead or column")).to_be_focused()
    page.keyboard.type("right\n")
    expect(page.locator("#strip-scale")).to_contain_text("upside down")
    assert shown(page, server)["quality"]["inverted"]


def test_a_dropped_file_is_analysed_and_the_callers_text_stays_text(page, server):
    markup = "<img src=x onerror=alert(1)> محمد"
    script = (
        "([text, name]) => { const d = new DataTransfer(); d.items.add(new File([text], name)); return d; }"
    )
    files = page.evaluate_handle(script, [body("normal", reference=markup).decode(), "<b>\u202e12</b>.json"])
    page.dispatch_event("body", "drop", {"dataTransfer": files})
    shown(page, server)
    assert page.locator("#source > *").all_text_contents() == ["<b><U+202E>12</b>.json", markup]
    assert page.locator("#source img, #source b").count() == 0


def test_each_of_several_files_is_analysed_or_says_why_not(page, server):
    contents = {"one.json": body("af"), "no rate.csv": table(), "two.json": body("normal")}
    page.fill("#details [name=patient_id]", "P-3")
    files = [{"name": name, "mimeType": "text/plain", "buffer": each} for name, each in contents.items()]
    page.set_input_files("#file", files)
    expect(page.locator("#batch li")).to_contain_text(
        [CLASS_NAMES["af"], "sampling rate", CLASS_NAMES["normal"]]
    )
    assert page.input_value("#details [name=patient_id]") == ""
    page.get_by_role("link", name=CLASS_NAMES["af"]).click()
    assert shown(page, server)["label"] == "af"
    page.get_by_role("button", name="Try it alone").click()
    expect(page.get_by_label("Sampling rate")).to_be_focused()
    page.keyboard.type("300\n")
    expect(page.locator("#source > *")).to_have_text(["no rate.csv", "P-3"])


def test_errors_are_in_plain_words_and_hide_the_last_answer(page, server):
    upload(page, body("normal", samples=[0.0] * 9000))
    assert shown(page, server)["label"] == "noisy"
    assert "Too few clean beats" in page.inner_text("#tachogram")

    upload(page, body("normal", samples=[0.1] * 600))
    expect(page.get_by_role("alert")).to_contain_text("too short")
    expect(page.locator("#result")).to_be_hidden()

    failed = {"id": "x", "status": "failed", "error": "It crashed its worker."}
    page.route(POSTS, lambda route: route.fulfill(json=failed), times=1)
    pick(page, "af")
    expect(page.get_by_role("alert")).to_have_text("The analysis failed. It crashed its worker.")

    page.route(POSTS, lambda route: route.abort(), times=1)
    pick(page, "af")
    expect(page.get_by_role("alert")).to_contain_text("Check the connection")


def test_a_queued_analysis_is_waited_for(page, server):
    page.set_extra_http_headers({"Prefer": "respond-async"})
    with page.expect_response(POSTS) as accepted:
        pick(page, "af")
    assert accepted.value.status == 202
    assert shown(page, server)["label"] == "af"


def test_a_reload_comes_back_until_the_analysis_is_erased(page, server):
    pick(page, "af")
    result, address = shown(page, server), page.url
    page.reload()
    expect(page.locator("#summary")).to_have_text(result["summary"])
    page.click("#erase")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_have_count(0)
    assert shown(page, server) == result
    page.click("#erase")
    page.get_by_role("button", name="Erase for good").click()
    expect(page.get_by_role("status")).to_contain_text("erased")
    assert server.http.get(f"/v1/analyses/{address.split('#')[1]}").status_code == 404
    page.goto(address)
    expect(page.get_by_role("alert")).to_be_visible()


def test_a_long_recording_has_a_timeline_that_moves_the_strip(page, server):
    pick(page, "long")
    result = shown(page, server)
    title = page.locator("#strip-title")
    representative = f"Representative strip, {Timescale(480).span(result['evidence_span_s'])}"
    expect(title).to_have_text(representative)
    episode_count = len(Result.model_validate(result).rhythms or result["episodes"])
    expect(page.locator("#episodes button")).to_have_count(episode_count)
    assert episode_count > 2
    assert percent(result["af_burden"]) in page.inner_text("#measurements")

    page.locator("#position").press("End")
    expect(title).to_have_text("Strip, 7:30 to 8:00")
    page.get_by_role("button", name="Earlier").click()
    expect(title).to_have_text("Strip, 7:00 to 7:30")
    assert page.locator("#strip .beat").count() == sum(
        420 <= each < 450 for each in result["beats"]["time_s"]
    )
    chart = page.locator("#timeline-chart")
    chart.click(position={"x": 40, "y": chart.bounding_box()["height"] - 40})
    expect(title).to_have_text("Strip, 0:00 to 0:30")
    page.get_by_role("button", name="Representative").click()
    expect(title).to_have_text(representative)


def test_it_asks_for_a_key_and_sends_it_with_downloads(open_page, serve):
    key = "a-key-that-is-long-enough-for-the-test"
    page = open_page(serve(api_keys={"clinic": key}))
    pick(page, "af")
    expect(page.get_by_role("alert")).to_contain_text("needs an API key")
    expect(page.get_by_label("API key")).to_be_focused()
    page.keyboard.type("wrong\n")
    expect(page.get_by_role("alert")).to_contain_text("does not accept")
    page.get_by_label("API key").fill(key)
    page.keyboard.press("Enter")
    with page.expect_download() as download:
        page.get_by_role("button", name="FHIR").click()
    assert json.loads(Path(download.value.path()).read_bytes())["resourceType"] == "Bundle"
    assert key not in page.url
    assert page.request.get(page.url.replace("#", "v1/analyses/") + "/view").status == 401
    assert page.evaluate("localStorage.length + sessionStorage.length") == 0


def test_assets_are_revalidated_and_only_known_names_are_served(server):
    first = server.http.get("/")
    assert "default-src 'none'" in first.headers["content-security-policy"]
    assert server.http.get("/", headers={"If-None-Match": first.headers["etag"]}).status_code == 304
    assert server.http.get("/static/routes.py").status_code == 404
    assert server.http.get("/examples/unknown").status_code == 404
