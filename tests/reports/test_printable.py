import io
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypdf import PdfReader

from leadone import Recording, analyze, read
from leadone.reports.context import Approval, ReportContext
from leadone.reports.printable import fonts, render_pdf, render_svg, style
from leadone.reports.text import visible
from leadone.reports.wording import PRIORITY_NAMES, advice
from leadone.result import DISCLAIMER, PRIORITIES, Evidence
from leadone.synthetic import example
from tests.reports.results import (
    AWKWARD_TEXTS,
    make_context,
    make_finding,
    make_long_result,
    make_long_urgent_result,
    make_result,
    make_strip_with_rhythms,
    make_urgent_result,
    network_evidence,
    rule_evidence,
)

MM_PER_PT = 25.4 / 72
SHORT = example("normal", duration_s=10)


def parse_svg(recording, result, context=None):
    return ElementTree.fromstring(render_svg(recording, result, context or make_context()).encode())


def svg_texts(root):
    return [element.text for element in root.findall("{*}text")]


def svg_paths(root, name):
    """Every stroke of one class, as arrays of x and y in mm."""
    data = "".join(path.get("d") for path in root.findall(f"{{*}}path[@class='{name}']"))
    return [np.array(re.split("[ ,]", stroke), float).reshape(-1, 2) for stroke in data.split("M")[1:]]


def only_page(pdf):
    (page,) = PdfReader(io.BytesIO(pdf), strict=True).pages
    return page


def copied_text(pdf):
    """What a viewer copies: unlike pypdf, Poppler reads ActualText and right-to-left runs."""
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext (poppler-utils)")
    return subprocess.run(["pdftotext", "-", "-"], input=pdf, capture_output=True, check=True).stdout.decode()


def boxes_s(root, colour, min_width_mm=0.5):
    """The seconds from the strip's start that boxes of this colour cover, a row of 10 s at a time."""
    rows = svg_paths(root, "waveform")
    top, bottom = svg_paths(root, "fine-grid")[0][:, 1]
    spans_s = []
    for box in root.findall(f"{{*}}rect[@fill='{colour}']"):
        x, y, width, height = (float(box.get(name)) for name in ("x", "y", "width", "height"))
        if top < y + height / 2 < bottom and width >= min_width_mm:
            start_s = 10 * int((y + height / 2 - top) / (bottom - top) * len(rows)) + (x - rows[0][0, 0]) / 25
            spans_s.append((round(start_s, 2), round(start_s + width / 25, 2)))
    return spans_s


@pytest.fixture
def no_installed_fonts(monkeypatch):
    monkeypatch.setattr(fonts, "_installed_fonts", list)


def test_the_svg_is_true_to_scale():
    recording = example("normal")
    root = parse_svg(recording, make_result())
    assert (root.get("width"), root.get("height"), root.get("viewBox")) == ("297mm", "210mm", "0 0 297 210")
    first_row, pulse = svg_paths(root, "waveform")[0], svg_paths(root, "calibration")[0]
    baseline = pulse[0, 1]
    peak = int(np.argmax(recording.samples[:3000]))
    assert np.ptp(first_row[:, 0]) == pytest.approx(10 * 25, abs=0.1)
    qrs = slice(peak - 20, peak + 20)
    drawn_peak = first_row[qrs][np.argmin(first_row[qrs, 1])]
    assert drawn_peak[0] - first_row[0, 0] == pytest.approx(peak / 300 * 25, abs=0.1)
    assert np.ptp(first_row[qrs, 1]) == pytest.approx(np.ptp(recording.samples[qrs]) * 10, abs=0.3)
    assert (pulse[3, 0] - pulse[2, 0], baseline - pulse[2, 1]) == pytest.approx((5, 10))
    verticals = [line[0, 0] for line in svg_paths(root, "fine-grid") if line[0, 0] == line[1, 0]]
    assert np.diff(verticals) == pytest.approx(1)


def test_the_pdf_is_one_a4_page_with_the_same_strokes_as_the_svg():
    result = make_result(duration_s=10)
    page = only_page(render_pdf(SHORT, result, make_context()))
    size_mm = (page.mediabox.width * MM_PER_PT, page.mediabox.height * MM_PER_PT)
    assert size_mm == pytest.approx((297, 210), abs=0.01)
    strokes = []
    for operands, operator in page.get_contents().operations:
        assert operator != b"cm"
        if operator == b"m":
            strokes.append([])
        if operator in (b"m", b"l"):
            strokes[-1].append((operands[0] * MM_PER_PT, 210 - operands[1] * MM_PER_PT))
    (waveform,) = svg_paths(parse_svg(SHORT, result), "waveform")
    assert np.array(max(strokes, key=len)) == pytest.approx(waveform, abs=0.02)


def test_both_forms_give_the_answer_the_model_version_and_the_disclaimer():
    result = make_result(duration_s=10, confident=False, warnings=["The unit looks wrong."])
    in_pdf = only_page(render_pdf(SHORT, result, make_context())).extract_text()
    for text in (" ".join(svg_texts(parse_svg(SHORT, result))), in_pdf):
        for expected in (DISCLAIMER, "version 1.2.3", "Atrial fibrillation", result.summary, "94%", "419"):
            assert expected in text
        for caution in ("not measurable", "Low confidence", "The unit looks wrong."):
            assert caution in text


@pytest.mark.parametrize(("duration_s", "rows"), [(8, 1), (30, 3), (30.1, 3), (30.5, 3), (35, 4), (61, 6)])
def test_every_second_is_drawn_inside_the_page(duration_s, rows):
    root = parse_svg(example("normal", duration_s=duration_s), make_result(duration_s=duration_s))
    strokes = svg_paths(root, "waveform")
    assert len(strokes) == rows
    assert sum(np.ptp(stroke[:, 0]) for stroke in strokes) == pytest.approx(duration_s * 25, abs=1)
    # US Letter is 279 mm wide, and printers leave about 6 mm.
    assert all(stroke[:, 0].min() > 15 and stroke[:, 0].max() < 282 for stroke in strokes)
    assert all(10 < float(text.get("y")) < 204 for text in root.findall("{*}text"))


def test_an_unknown_unit_gets_no_pulse_and_says_uncalibrated():
    root = parse_svg(Recording(SHORT.samples, 300), make_result(duration_s=10))
    assert svg_paths(root, "calibration") == []
    assert any("uncalibrated" in text for text in svg_texts(root))
    assert not any("10 mm/mV" in text for text in svg_texts(root))


def test_a_gap_breaks_the_line_and_an_artefact_stays_on_the_paper():
    samples = SHORT.samples.copy()
    samples[900:1500] = np.nan
    samples[2000:2060] += 30
    root = parse_svg(Recording(samples, 300, unit="mV"), make_result(duration_s=10))
    before, after = svg_paths(root, "waveform")
    assert after[0, 0] - before[-1, 0] == pytest.approx(2 * 25, abs=2)
    assert after[:, 1].min() >= svg_paths(root, "fine-grid")[0][0, 1]


@pytest.mark.parametrize(("contribution", "legend"), [(2.0, "drove the answer"), (-2.0, "counted against")])
def test_noise_and_the_networks_seconds_are_shaded_where_they_are(contribution, legend):
    result = make_result()
    result.evidence["af"].append(Evidence(**network_evidence(contribution)))
    root = parse_svg(example("af"), result)
    assert boxes_s(root, style.NOISE_SHADE) == [(0, 2.1)]
    assert boxes_s(root, style.EVIDENCE_SHADE) == [(3, 5), (9, 10), (10, 11)]
    assert any(legend in text for text in svg_texts(root))


def test_an_interval_across_noise_is_not_shown_as_a_pause():
    beats = {"time_s": [1.0, 1.8, 5.0, 5.9], "kind": ["normal", "normal", "normal", "ventricular"]}
    quality = {"usable_fraction": 0.8, "noisy_spans_s": [[2.0, 4.0]], "inverted": False}
    texts = svg_texts(parse_svg(SHORT, make_result(duration_s=10, beats=beats, quality=quality)))
    assert {"900", "V", "ventricular (1)"} <= set(texts)
    assert "3200" not in texts


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_recording_with_nothing_in_it_still_has_a_report(value):
    result = make_result("noisy", 10, beats={"time_s": [], "kind": []}, measurements={}, findings=[])
    page = only_page(render_pdf(Recording(np.full(3000, value), 300, unit="mV"), result, ReportContext()))
    assert "Too noisy" in page.extract_text()


def test_a_long_recording_shows_its_timeline_and_representative_strip():
    root = parse_svg(example("af", duration_s=300), make_long_result())
    text = " ".join(svg_texts(root))
    assert "Representative strip, 2:30 to 3:00" in text
    assert "AF burden 56%" in text
    (outline,) = svg_paths(root, "strip-outline")
    af_bars = [box for box in root.findall("{*}rect[@fill='#b4232c']") if float(box.get("height")) > 3]
    assert [float(box.get("width")) / np.ptp(outline[:, 0]) for box in af_bars] == pytest.approx([3, 2], 0.01)


@pytest.mark.parametrize("priority", PRIORITIES)
def test_both_forms_give_the_priority_in_words(priority):
    result = make_result("other", 10, priority=priority, confident=False)
    in_pdf = only_page(render_pdf(SHORT, result, make_context())).extract_text()
    for text in (" ".join(svg_texts(parse_svg(SHORT, result))), in_pdf):
        assert text.index(PRIORITY_NAMES[priority]) < text.index(advice(result)) < text.index("Other rhythm")
        assert ("record again" in text) == (priority == "routine")


@pytest.mark.parametrize(("priority", "shown"), [("review", "Reviewed"), ("urgent", "Urgent")])
def test_a_signed_report_asks_for_no_review_but_stays_urgent(priority, shown):
    at = make_context().finished_at
    approval = Approval(
        version=1,
        is_amendment=False,
        reviewer="cardiology",
        name=None,
        at=at,
        comment=None,
        changes=[],
        superseded=[make_result()],
    )
    pdf = render_pdf(SHORT, make_result("other", 10, priority=priority), make_context(approval=approval))
    text = PdfReader(io.BytesIO(pdf)).pages[0].extract_text()
    assert (shown in text, "Needs review" in text) == (True, False)


def test_a_result_stored_by_0_1_0_has_no_priority_and_keeps_its_evidence():
    result = make_result(duration_s=10)
    texts = svg_texts(parse_svg(SHORT, result))
    assert not set(PRIORITY_NAMES.values()) & set(texts)
    assert {"Findings: The heart rate is 112 bpm.", result.evidence["af"][0].description, "0.31"} <= set(
        texts
    )


def test_findings_come_gravest_first_and_are_marked_where_they_are():
    result = make_urgent_result()
    tachycardia, pause = result.findings
    result.findings = [
        make_finding("premature_atrial_beats", "routine", (1, 1.4), (5, 5.4)),
        pause,
        tachycardia,
    ]
    root = parse_svg(example("normal"), result)
    texts = svg_texts(root)
    start = texts.index(tachycardia.description) - 1
    assert texts[start : start + 4] == ["Urgent", tachycardia.description, "Needs review", pause.description]
    assert "Other findings: Seen: premature_atrial_beats." in texts
    assert {name: boxes_s(root, colour) for name, colour in style.PRIORITY_COLOURS.items()} == {
        "urgent": [(12.4, 20), (20, 24)],
        "review": [(24, 26.3)],
        "routine": [(1, 1.4), (5, 5.4)],
    }
    assert {"Ventricular tachycardia (urgent)", "Pause (needs review)", "Premature atrial beats"} <= set(
        texts
    )


def test_the_gravest_finding_heads_the_report_and_each_rhythm_is_named_once_where_it_is():
    root = parse_svg(example("normal"), make_strip_with_rhythms())
    texts = svg_texts(root)
    assert "Ventricular tachycardia" in texts and "Other rhythm" not in texts
    assert {name: boxes_s(root, colour) for name, colour in style.PRIORITY_COLOURS.items()} == {
        "urgent": [(12.4, 20), (20, 24)],
        "review": [(24, 26.3)],
        "routine": [(0, 3), (3, 5), (5, 10), (10, 12.4), (26.3, 30)],
    }
    assert [texts.count(name) for name in ("Sinus rhythm", "A later code", "Pause (needs review)")] == [
        4,
        1,
        1,
    ]


def test_signs_lead_with_their_features_beneath_and_a_rule_is_never_left_out():
    result = make_urgent_result()
    result.evidence["other"].append(rule_evidence())
    result.findings = []
    root = parse_svg(example("normal"), result)
    texts = svg_texts(root)
    first, second = (sign.statement for sign in result.signs["other"])
    start = texts.index(first) - 1
    assert texts[start : start + 7] == ["for", first, "Ventricular beats", "34", "0", "against", second]
    assert rule_evidence().description in texts
    assert result.evidence["other"][0].description not in texts
    assert boxes_s(root, style.EVIDENCE_SHADE) == [(12.4, 20), (20, 24)]


@pytest.mark.parametrize("duration_s", [30, 40, 61])
def test_a_crowded_result_keeps_its_gravest_findings_its_leading_sign_and_every_sample(duration_s):
    codes = ["av_block", "atrial_flutter", "pause", "supraventricular_tachycardia", "bradycardia"]
    findings = [make_finding(code, "review", (2, 25)) for code in codes]
    for finding in findings:
        finding.description += " It goes on." * 12
    urgent = make_urgent_result()
    result = make_result(
        "other",
        duration_s,
        priority="urgent",
        findings=[*findings, urgent.findings[0]],
        signs=urgent.signs,
        warnings=["The unit looks wrong."],
    )
    root = parse_svg(example("normal", duration_s=duration_s), result)
    text = " ".join(svg_texts(root))
    assert urgent.findings[0].description in text
    assert "Pause; Supraventricular tachycardia; Bradycardia." in text
    assert urgent.signs["other"][0].statement in text
    rows = svg_paths(root, "waveform")
    assert sum(map(len, rows)) == pytest.approx(300 * duration_s, abs=len(rows))
    assert all(10 < float(each.get("y")) < 204 for each in root.findall("{*}text"))


def test_a_long_recordings_report_shows_the_strip_that_set_its_priority():
    root = parse_svg(example("af", duration_s=300), make_long_urgent_result())
    assert {"Strip with the gravest finding, 4:05 to 4:35", "Strongest signs, 2:30 to 3:00"} <= set(
        svg_texts(root)
    )
    assert boxes_s(root, style.PRIORITY_COLOURS["urgent"]) == [(5, 10), (10, 17)]


@pytest.mark.parametrize("text", AWKWARD_TEXTS)
def test_the_callers_text_stays_text_in_the_svg(text):
    root = parse_svg(SHORT, make_result(duration_s=10), make_context(patient_id=text))
    assert visible(text) in svg_texts(root)
    assert {element.tag.split("}")[1] for element in root.iter()} == {"svg", "title", "rect", "path", "text"}


@pytest.mark.parametrize("has_fonts", [True, False])
@pytest.mark.parametrize("text", [*AWKWARD_TEXTS[:5], "bell\x07", "हिन्दी नाम", "Łódź {nb} (x) \\ €", "שלום"])
def test_the_callers_text_can_be_copied_from_the_pdf(text, has_fonts, request):
    if not has_fonts:
        request.getfixturevalue("no_installed_fonts")
    pdf = render_pdf(SHORT, make_result(duration_s=10), make_context(patient_id=text))
    assert visible(text) in copied_text(pdf)


@pytest.mark.parametrize("control", "\u202e\u202d\u202b\u2067\u2068\u200f\u061c")
def test_a_direction_control_is_shown_and_reorders_nothing(control):
    result, context = make_result(duration_s=10), make_context(reference=f"bed{control}12 34")
    shown = f"bed<U+{ord(control):04X}>12 34"
    assert shown in only_page(render_pdf(SHORT, result, context)).extract_text()
    assert shown in svg_texts(parse_svg(SHORT, result, context))


def test_with_no_fonts_cyrillic_is_drawn_and_chinese_is_spelled_out(no_installed_fonts):
    pdf = render_pdf(SHORT, make_result(duration_s=10), make_context(patient_id="Мария 山"))
    assert fonts.choose_fonts(set("Мария 山")) == ([], {"山"})
    assert re.search(r"Мария\s*<U\+5C71>", only_page(pdf).extract_text())


def test_long_text_wraps_whole_and_endless_text_says_what_was_left_off():
    root = parse_svg(
        SHORT, make_result(duration_s=10), make_context(patient_id="山" * 256, reference="Z" * 5000)
    )
    texts = svg_texts(root)
    assert "".join(texts).count("山") == 256
    left_off = int(re.search(r"\[\+(\d+) characters\]", "".join(texts))[1])
    assert "".join(texts).count("Z") + left_off == 5000
    assert all(float(text.get("y")) < 204 for text in root.findall("{*}text"))


@settings(max_examples=12)
@given(st.text(st.characters(exclude_categories=[]), max_size=8))
def test_any_text_gives_both_forms(text):
    result, context = make_result(duration_s=10), make_context(patient_id=text, reference=f"a{text}b")
    assert f"a{visible(text)}b" in "".join(svg_texts(parse_svg(SHORT, result, context)))
    assert DISCLAIMER in only_page(render_pdf(SHORT, result, context)).extract_text()


@pytest.mark.parametrize("name", ["apple_1.csv", "kardia_af.atc", "bitalino.txt", "plux.edf"])
def test_a_devices_recording_is_reported_with_every_beat(data_dir, name):
    recording = read(data_dir / "devices" / "real" / name)
    result = analyze(recording)
    marks = [text for text in svg_texts(parse_svg(recording, result)) if text in ("N", "S", "V", "?")]
    in_legend = len(set(result.beats.kind))
    assert len(marks) - in_legend == len(result.beats.kind)
    assert result.model.version in only_page(render_pdf(recording, result, make_context())).extract_text()


def test_in_a_minutes_report_the_findings_stay_under_the_trace_with_their_names_apart():
    codes = ["av_block", "atrial_flutter", "pause"]
    findings = [make_finding(code, "review", (2, 9)) for code in codes]
    root = parse_svg(
        example("normal", duration_s=61), make_result("other", 61, priority="review", findings=findings)
    )
    first_row, second_row = svg_paths(root, "waveform")[:2]
    names = [each for each in root.findall("{*}text") if each.text.endswith("(needs review)")]
    assert len(names) == 3
    for name in names:
        assert first_row[:, 1].max() < float(name.get("y")) - 1.5 < second_row[:, 1].min()
    assert min(np.diff(sorted(float(name.get("x")) for name in names))) > 22
    assert boxes_s(root, style.PRIORITY_COLOURS["review"]) == [(2, 9)] * 3


def test_an_interval_across_fibrillation_is_not_shown_as_a_pause():
    beats = {"time_s": [0.5, 1.4, 6.0, 8.5], "kind": ["normal"] * 4}
    quality = {"usable_fraction": 1, "noisy_spans_s": [], "inverted": False}
    findings = [make_finding("ventricular_fibrillation", "urgent", (1.5, 6.2))]
    texts = svg_texts(
        parse_svg(SHORT, make_result(duration_s=10, beats=beats, quality=quality, findings=findings))
    )
    assert {"900", "4600", "2500"} & set(texts) == {"900", "2500"}
