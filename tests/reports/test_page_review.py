"""Review in a real browser: from the upload, by the worklist, to an amended signature."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

import leadone
from leadone.result import Beats
from leadone.synthetic import example
from leadone_service.page.places import with_listed_places
from tests.reports.browsing import POSTS, pick, show, upload, wait_for_answer
from tests.reports.results import make_day_with_rhythms, make_finding
from tests.service.calls import body

KEY = "clinic-key-0123456789"
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def server(serve):
    return serve(api_keys={"clinic": KEY})


@pytest.fixture(scope="module")
def api(server):
    return server.client(KEY)


def sign_in(page, api, subject, **claims):
    token = api.post("/v1/tokens", json={"subject": subject, **claims}).json()["access_token"]
    session = json.dumps({"token": token, "name": subject})
    page.evaluate("(session) => sessionStorage.setItem('leadone.session', session)", session)
    page.reload()


def press(page, *keys):
    """Each once the page is ready for it: at rest, or asking something."""
    for key in keys:
        page.keyboard.press(key)
        page.wait_for_selector("#dock:not([aria-busy]), dialog[open]")


def at(page, time_s):
    """The place of this time on the first row of a strip."""
    row = page.locator("#strip svg").first
    row.scroll_into_view_if_needed()
    box = row.bounding_box()
    return box["x"] + (10 + 25 * time_s) * box["width"] / 265, box["y"] + 60


def test_an_upload_is_found_on_the_worklist_corrected_signed_and_amended(page, api):
    api.post("/v1/analyses?patient_id=P-2", content=body("af")).raise_for_status()
    page.click("#toggle-options")
    page.get_by_label("API key").fill(KEY)
    page.fill("#details [name=patient_id]", MARKUP)
    page.get_by_label("Reference").fill("order 7")
    page.click("#add-diary-row")
    page.keyboard.type("0:12")
    page.get_by_label("Symptom", exact=True).fill("dizzy")
    pick(page, "other")
    expect(page.locator("#problem")).to_contain_text("h:mm:ss")
    page.get_by_label("Time from the start").fill("0:00:12")
    with page.expect_request(POSTS) as sent:
        pick(page, "other")
    assert not any(name in sent.value.url for name in ("patient_id", "reference", "symptoms"))
    wait_for_answer(page)
    path = f"/v1/analyses/{page.url.split('#')[1]}"
    machine = api.get(path).json()["result"]
    assert f"dizzy\nSinus rhythm, {machine['symptoms'][0]['heart_rate_bpm']} bpm" in page.inner_text(
        "#symptom-list"
    )
    upload(page, body("normal"))
    expect(page.locator("#source > *")).to_have_text(["ecg.txt"])

    page.get_by_role("link", name="Worklist").click()
    rows = page.locator("#worklist-rows tr")
    expect(rows).to_contain_text(["Atrial fibrillation", "order 7", "Normal sinus rhythm"])
    expect(rows.first).to_contain_text("23 h")
    page.get_by_role("button", name=MARKUP).click()
    expect(rows).to_contain_text(["order 7"])
    rows.get_by_role("link").click()
    version, status = page.locator("#version strong"), page.locator("#dock-status")
    expect(version).to_have_text("Machine's result")
    page.click("#start-review")
    page.keyboard.type("Ann\n")
    expect(page.locator("#dock")).to_be_visible()

    def latest():
        expect(page.locator("#dock")).not_to_have_attribute("aria-busy", "true")
        review = api.get(path).json()["review"]
        result = review["result"] or machine
        kinds = page.locator("#strip .beat").evaluate_all("(marks) => marks.map((mark) => mark.dataset.kind)")
        assert kinds == result["beats"]["kind"]
        return result

    kinds, times_s = machine["beats"]["kind"], machine["beats"]["time_s"]
    premature = [index for index, kind in enumerate(kinds) if kind == "ventricular"]
    press(page, "j", "c", "x")
    assert latest()["beats"]["kind"] == [
        "normal" if index == premature[1] else kind for index, kind in enumerate(kinds)
    ]
    expect(version).to_have_text("Draft, version 1")
    expect(page.locator("#dock-step")).to_contain_text(f"2 of {len(premature) - 1}")
    press(page, "z")
    assert latest()["beats"] == machine["beats"]
    expect(version).to_have_text("Machine's result")

    # Typed ahead, without waiting for any answer.
    page.mouse.click(*at(page, times_s[0]))
    for key in ("s", "ArrowRight", "Delete", *["Shift+ArrowLeft"] * 5, "u"):
        page.keyboard.press(key)
    beats = latest()["beats"]
    assert beats["kind"][:2] == ["supraventricular", "unknown"]
    assert beats["time_s"][:3] == pytest.approx([times_s[0], times_s[1] - 0.2, times_s[2]], abs=0.005)

    page.mouse.move(*at(page, 3))
    page.mouse.down()
    page.mouse.move(*at(page, 6))
    page.mouse.up()
    page.get_by_role("button", name="Set rhythm").click()
    page.get_by_role("dialog").get_by_role("button", name="Atrial flutter").click()
    flutter = next(each for each in latest()["rhythms"] if each["code"] == "atrial_flutter")
    assert (flutter["start_s"], flutter["end_s"]) == pytest.approx((3, 6), abs=0.03)
    page.mouse.click(*at(page, times_s[8]))
    press(page, "m", "ArrowRight", "ArrowRight", "r", "4")
    run = next(each for each in latest()["rhythms"] if each["code"] == "supraventricular_tachycardia")
    assert (run["start_s"], run["end_s"]) == pytest.approx((times_s[8], times_s[10]), abs=0.01)

    press(page, "t")
    page.get_by_role("radio").filter(has_text="V").first.click()
    press(page, "s")
    expect(page.locator("dialog footer p")).to_contain_text("set to supraventricular")
    press(page, "Escape")
    assert latest()["beats"]["kind"].count("ventricular") < len(premature)

    def other_reviewer(change):
        asked = {"version": api.get(path).json()["review"]["version"], "reviewer": "Bo", "changes": [change]}
        api.post(f"{path}/corrections", json=asked).raise_for_status()

    other_reviewer({"op": "set_beat", "time_s": times_s[-1], "kind": "unknown"})
    press(page, "l", "3")
    expect(page.get_by_role("dialog")).to_contain_text("Not saved: Label set to “Other rhythm”")
    page.get_by_role("button", name="Apply it to their version").click()
    assert (latest()["label_source"], latest()["beats"]["kind"][-1]) == ("reviewer", "unknown")
    expect(page.locator("#label-source")).to_have_text("Label set by a reviewer: Other rhythm")
    other_reviewer({"op": "set_beat", "time_s": times_s[-1], "kind": "normal"})
    press(page, "z")
    expect(status).to_contain_text("Nothing was undone")

    def report_status():
        return api.get(f"{path}/fhir").json()["entry"][0]["resource"]["status"]

    other_reviewer({"op": "set_beat", "time_s": times_s[-2], "kind": "unknown"})
    press(page, "g")
    page.keyboard.type(MARKUP)
    press(page, "Tab", "Enter")
    expect(status).to_contain_text("Not signed")
    assert report_status() == "preliminary"
    press(page, "g", "Tab", "Enter")
    expect(version).to_contain_text("Signed")
    expect(page.locator("#version li")).to_contain_text(["signed by Ann"])
    assert (page.inner_text("#version q"), report_status()) == (MARKUP, "final")

    press(page, "d")
    page.get_by_role("dialog").get_by_label("Symptom").fill(MARKUP)
    page.keyboard.press("Enter")
    expect(version).to_contain_text("Draft amendment")
    expect(page.locator("#symptom-list b")).to_have_text([MARKUP, "dizzy"])
    press(page, "g", "Tab", "Enter")
    expect(version).to_contain_text("Amended")
    assert report_status() == "corrected"
    page.click("#toggle-original")
    expect(page.locator("#summary")).to_have_text(machine["summary"])
    expect(page.locator("#dock")).to_be_hidden()

    sign_in(page, api, "reader", scope="leadone.read")
    expect(version).to_contain_text("Amended")
    for control in ("#start-review", "#dock", "#erase", "#add-symptom"):
        expect(page.locator(control)).to_be_hidden()
    page.get_by_role("link", name="Worklist").click()
    expect(rows).to_contain_text(["Atrial fibrillation", "Normal sinus rhythm"])
    assert rows.count() == 2


def test_a_day_is_stepped_through_past_100_places_and_paged_to_its_end(page):
    result = make_day_with_rhythms()
    result.beats = Beats(time_s=[60.0 * each for each in range(1, 1136)], kind=["ventricular"] * 1135)
    listed_s = [(time_s - 0.12, time_s + 0.12) for time_s in result.beats.time_s[:100]]
    result.findings = [make_finding("premature_ventricular_beats", "routine", *listed_s)]
    show(page, result)
    expect(page.locator("#findings")).to_contain_text("1,135 places")
    page.click("#start-review")
    press(page, "Shift+J", "Shift+J", "j")
    expect(page.locator("#dock-step")).to_have_text("Premature ventricular beats: 2 of 1,135")
    expect(page.locator("#strip .selection .cursor")).to_be_in_viewport()

    page.locator("#position").press("End")
    expect(page.locator("#strip-title")).to_contain_text("21:59:30")
    page.click("#open-disclosure")
    expect(page.locator("dialog footer p")).to_contain_text("Page 144 of 144")
    press(page, "PageUp")
    expect(page.locator("dialog footer p")).to_contain_text("Page 143 of 144")
    page.locator(".disclosure button").first.press("Enter")
    expect(page.locator("#strip-title")).to_contain_text("21:40:00 to 21:40:30")

    result.rhythms = []
    show(page, result)
    expect(page.locator("#dock-selection")).to_contain_text("An earlier release")
    offered = page.locator("#dock button:visible span").all_inner_texts()
    assert offered == ["Back", "Next", "Confirm", "Findings", "Label", "Undo", "Sign", "Keys"]


def test_the_places_that_a_result_leaves_out_come_back_from_its_beats():
    result = leadone.analyze(example("other", duration_s=120))
    abridged = [each.model_copy(update={"spans_s": 100 * each.spans_s[:1]}) for each in result.findings]
    restored = with_listed_places(result.model_copy(update={"findings": abridged}))
    assert max(len(each.spans_s) for each in result.findings) > 5
    for found, whole in zip(restored.findings, result.findings, strict=True):
        np.testing.assert_allclose(found.spans_s, whole.spans_s, atol=0.002)

    kinds = ["normal", "ventricular"] * 4 + ["normal"] * 4
    result.beats = Beats(time_s=[*range(1, 1801)], kind=150 * kinds)
    result.findings = [make_finding("bigeminy", "routine", *100 * [(0.88, 8.12)])]
    (bigeminy,) = with_listed_places(result).findings
    assert (len(bigeminy.spans_s), bigeminy.spans_s[-1]) == (150, (1788.88, 1796.12))
