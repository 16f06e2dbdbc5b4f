"""Priority, findings and signs on the page. Each test has its own result."""

from playwright.sync_api import expect

from leadone.reports import wording
from leadone.reports.selection import opening_start_s
from leadone.result import LABELS, Evidence, Sign
from tests.reports.browsing import box_mm, show, tab_to
from tests.reports.results import (
    AWKWARD_TEXTS,
    make_finding,
    make_long_urgent_result,
    make_result,
    make_strip_with_rhythms,
    make_urgent_result,
    network_evidence,
    rule_evidence,
)

SPANS_S = """(all) => all.map((rect) => {
    const row = [...rect.ownerSVGElement.parentNode.children].indexOf(rect.ownerSVGElement);
    const start = 10 * row + (rect.x.baseVal.value - 10) / 25;
    return [start, start + rect.width.baseVal.value / 25];
})"""


def seconds(page, selector):
    """Where the rectangles lie, from the strip's start, a row at a time."""
    spans_s = page.locator(f"#strip {selector}").evaluate_all(SPANS_S)
    return [(round(start_s, 2), round(end_s, 2)) for start_s, end_s in spans_s]


def test_the_rhythms_form_a_named_band_that_a_click_or_the_keyboard_lights(page):
    show(page, make_strip_with_rhythms())
    assert page.inner_text("#label") == "Ventricular tachycardia"
    band = [(0, 3), (3, 5), (5, 10), (10, 12.4), (12.4, 20), (20, 24), (24, 26.3), (26.3, 30)]
    assert sorted(seconds(page, ".rhythm .band")) == band
    assert page.locator("#strip .rhythm text").all_text_contents()[:2] == ["Sinus rhythm", "A later code"]
    assert page.locator("#strip .finding").count() == 0
    page.locator("#strip [data-code=pause]").click()
    assert seconds(page, ".lit") == [(24, 26.3)]
    page.get_by_role("button", name="A later code: 2 s").press("Enter")
    assert seconds(page, ".lit") == [(3, 5)]


def test_findings_come_gravest_first_and_are_marked_where_they_are(page):
    result = make_urgent_result()
    result.findings = [make_finding("wide_qrs", "routine"), *reversed(result.findings)]
    show(page, result)
    assert page.locator("#findings li").all_inner_texts() == [
        "Urgent Ventricular tachycardia: 34 beats at 176 bpm for 11.6 s, from 12.4 s. Show 12.4 to 24.0 s",
        "Needs review A pause of 2.3 s. Show 24.0 to 26.3 s",
        "Seen: wide_qrs.",
    ]
    assert seconds(page, "[data-code=ventricular_tachycardia] rect") == [(12.4, 20), (20, 24)]
    assert seconds(page, "[data-code=pause] rect") == [(24, 26.3)]
    names = page.locator("#strip .finding text").all_text_contents()
    assert names == [*["Ventricular tachycardia (urgent)"] * 2, "Pause (needs review)"]
    assert page.locator("#leading-signs li").all_inner_texts() == [
        "34 ventricular beats among 56 (normal: none). Show 12.4 to 24.0 s"
    ]


def test_a_click_lights_a_findings_or_a_signs_seconds(page):
    show(page, make_urgent_result())
    assert seconds(page, ".lit") == []
    pause = page.get_by_role("button", name="A pause")
    pause.click()
    assert seconds(page, ".lit") == [(24, 26.3)]
    assert page.inner_text("#highlight-text") == "Pause: 24.0 to 26.3 s"
    expect(pause).to_have_attribute("aria-pressed", "true")
    expect(page.locator("#strip .lit")).to_be_in_viewport()

    feature = page.get_by_role("row", name="Ventricular beats")
    expect(feature).to_be_hidden()
    page.locator(".sign summary").first.click()
    assert seconds(page, ".lit") == [(12.4, 20), (20, 24)]
    assert feature.inner_text().split() == ["Ventricular", "beats", "34", "0", "+2.10"]
    expect(pause).to_have_attribute("aria-pressed", "false")

    page.locator(".sign summary").last.click()
    assert seconds(page, ".lit") == []
    for put_out in (pause, page.get_by_role("button", name="Clear")):
        pause.click()
        put_out.click()
        assert (seconds(page, ".lit"), page.inner_text("#highlight")) == ([], "")

    pause.click()
    show(page, make_urgent_result())
    assert seconds(page, ".lit") == []


def test_the_keyboard_lights_them_too_and_reaches_each_classes_signs(page):
    result = make_urgent_result()
    result.signs["noisy"] = [Sign(sign="rate", contribution=-1, statement="Fast.", spans_s=[(1, 2)])]
    result.evidence["other"].append(rule_evidence())
    show(page, result)
    tab_to(page, "#findings button")
    page.keyboard.press("Space")
    assert seconds(page, ".lit") == [(12.4, 20), (20, 24)]
    page.keyboard.press("Escape")
    assert seconds(page, ".lit") == []
    expect(page.locator("#findings button").first).to_be_focused()

    assert page.locator("#evidence > table tbody th").all_inner_texts() == [rule_evidence().description]
    tab_to(page, "[name=class]")
    page.keyboard.press("ArrowRight")
    tab_to(page, ".sign summary")
    assert page.inner_text(".sign summary").split() == ["Rate", "Fast.", "−1.00"]
    page.keyboard.press("Enter")
    assert seconds(page, ".lit") == [(1, 2)]
    page.keyboard.press("Enter")
    assert seconds(page, ".lit") == []


def test_a_long_recording_opens_on_its_gravest_finding_and_steps_through_a_chosen_one(page):
    result = make_long_urgent_result()
    show(page, result)
    title = page.locator("#strip-title")
    expect(title).to_have_text("Strip, 4:05 to 4:35")
    assert opening_start_s(result) == 245
    assert seconds(page, ".finding rect") == [(5, 10), (10, 17)]
    assert page.locator("#timeline-chart .flag-mark").all_text_contents() == ["◇", "◇", "▲"]

    page.get_by_role("button", name="Seen: pause").click()
    expect(title).to_have_text("Strip, 0:35 to 1:05")
    assert seconds(page, ".lit") == [(5, 8)]
    assert page.locator("#timeline-chart .lit").count() == 2
    for button, start in (("Next", "2:35"), ("Next", "0:35"), ("Previous", "2:35")):
        page.get_by_role("button", name=button).click()
        expect(title).to_contain_text(f"Strip, {start}")
        assert seconds(page, ".lit") == [(5, 8)]


def test_a_result_stored_by_0_1_0_shows_whole(page):
    result = make_result(confident=False)
    result.evidence["af"] = [Evidence(**network_evidence(-1.0))]
    newer = dict.fromkeys(
        ("priority", "rhythms", "holter", "signs", "sign_baselines", "feature_values"), True
    )
    show(page, result, exclude=newer | {"findings": {"__all__": {"priority", "spans_s"}}})
    expect(page.locator("#priority")).to_be_hidden()
    expect(page.locator("#leading-title")).to_be_hidden()
    assert page.inner_text("#unsure") == wording.NOT_CONFIDENT
    assert page.inner_text("#findings") == "The heart rate is 112 bpm."
    assert seconds(page, ".driving") == [(3, 5), (9, 10), (10, 11)]
    assert "counted against the answer" in page.inner_text("#strip-legend")
    assert "3.0 to 5.0 s, 9.0 to 11.0 s" in page.inner_text("#evidence")
    tab_to(page, "[name=class]")
    for label in (*LABELS[1:], LABELS[0]):
        rows = page.locator("#evidence tbody th").evaluate_all("(all) => all.map((e) => e.firstChild.data)")
        assert rows == [entry.description for entry in result.evidence[label]]
        page.keyboard.press("ArrowRight")


def test_overlapping_findings_stay_legible_on_a_phone_and_their_text_stays_text(page):
    page.set_viewport_size({"width": 340, "height": 700})
    result = make_urgent_result()
    result.findings += [
        make_finding("supraventricular_tachycardia", "review", (14.9, 16.0)),
        make_finding("ventricular_fibrillation", "urgent", (14.0, 30.0)),
    ]
    result.findings[0].description = result.signs["other"][0].statement = AWKWARD_TEXTS[4]
    show(page, result)
    page.locator(".sign summary").first.click()
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    assert page.inner_text("#result").count(AWKWARD_TEXTS[4]) == 3
    row = page.locator("#strip svg").nth(4)
    names = sorted((box_mm(each) for each in row.locator(".finding text").all()), key=lambda box: box[1])
    _, _, row_width, row_height = map(float, row.get_attribute("viewBox").split())
    tops = [*(top for _, top, _, _ in names[1:]), row_height]
    assert len(names) == 3
    for (left, top, width, height), next_top in zip(names, tops, strict=True):
        assert 0 <= left < left + width <= row_width
        assert top + height <= next_top
