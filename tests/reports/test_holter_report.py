import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from pypdf import PdfReader

from leadone import analyze
from leadone.reports.holter_summary import day_rows, hour_rows, totals
from leadone.reports.printable import render_pdf, render_svg, style
from leadone.reports.timescale import timescale_of
from leadone.result import DISCLAIMER
from leadone.synthetic import example
from leadone_service.cli.batch.summary import summary_text
from tests.reports.results import (
    Looped,
    make_context,
    make_day_with_rhythms,
    make_finding,
    make_holter_result,
)

CONTEXT = make_context(recorded_at=None)


def page_texts(pdf):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf), strict=True).pages]


def test_a_day_has_its_totals_and_hours_on_one_page_and_then_its_strips():
    summary, *later = pages = page_texts(render_pdf(Looped(86400).recording(), make_holter_result(), CONTEXT))
    for expected in (
        "Urgent",
        "Analysed 23 h (96%)",
        "Lowest 44 bpm at 28 Feb 22:16:40",
        "Highest 143 bpm at 29 Feb 21:59:55",
        "Episodes 2 (1 min 21 s in all)",
        "Longest 3.3 s from 28 Feb 22:33:23",
        "1,200 singles, 11 couplets, 1 run",
        "SDNN 133 ms",
        "RMSSD not measurable",
        "28 Feb 23:00 0 s – – – – – – – –",
        "29 Feb 00:00 1 h 4,800 64 80 120 40 s 0 1,234 0",
        "29 Feb 21:00",
    ):
        assert expected in summary
    assert later[0].index("Urgent: Ventricular tachycardia, 29 Feb 00:30:00 to 00:30:10") < later[0].index(
        "Lowest"
    )
    assert "Highest rate" in later[1]
    assert "Representative strip" in later[2]
    for number, text in enumerate(pages, start=1):
        assert all(each in text for each in ("P-0042", DISCLAIMER, f"page {number} of 4"))


def test_a_fortnight_lists_every_hour_within_the_pages_and_reads_only_its_strips():
    source, result = Looped(14 * 86400), make_holter_result(14 * 24, episode_count=200)
    result.findings += [make_finding(f"finding_{index}", "review", (5, 6)) for index in range(6)]
    result.summary *= 6
    root = ElementTree.fromstring(render_svg(source.recording(), result, make_context(patient_id="山" * 256)))
    assert source.read_count < 400 * 300
    pages = [root, *root.findall("{*}g")]
    assert root.get("viewBox") == f"0 0 297 {210 * len(pages)}"
    for page in pages:
        # The footer's baseline is at 201.
        assert all(
            10 < y <= 195.5 or y == 201 for y in (float(each.get("y")) for each in page.findall("{*}text"))
        )
    texts = [each.text for each in root.findall(".//{*}text")]
    assert {
        row[0] for row in hour_rows(result.holter.hours, timescale_of(result, make_context().recorded_at))
    } <= set(texts)
    assert "AF episodes: the longest 144 of 200" in texts


def test_an_example_strip_is_the_signal_at_its_time_and_true_to_scale():
    source = Looped(86400)
    root = ElementTree.fromstring(render_svg(source.recording(), make_holter_result(), CONTEXT))
    pause = root.find("{*}g").findall("{*}path[@class='waveform']")[2]
    xs, ys = np.array(re.split("[ ,]", pause.get("d")[1:]), float).reshape(-1, 2).T
    samples = source.read(2000 * 300, 2010 * 300)
    assert np.ptp(xs) == pytest.approx(250, abs=0.1)
    assert np.corrcoef(-ys, samples)[0, 1] > 0.9
    assert np.ptp(ys) == pytest.approx(10 * np.ptp(samples), abs=1.5)


def test_each_rhythm_has_a_named_lane_in_which_two_seconds_of_a_day_show():
    root = ElementTree.fromstring(render_svg(Looped(86400).recording(), make_day_with_rhythms(), CONTEXT))
    names = {each.text: float(each.get("y")) for each in root.findall("{*}text")}
    assert {"A later code: 2 h 46 min", "Unreadable: 1 h"} <= names.keys()
    y = names["Ventricular tachycardia (urgent): 2 s"]
    track, run = (each for each in root.findall("{*}rect[@y]") if 0 < y - float(each.get("y")) < 2)
    start_s = 86400 * (float(run.get("x")) - float(track.get("x"))) / float(track.get("width"))
    assert start_s == pytest.approx(9002, abs=10)
    assert (float(run.get("width")), run.get("fill")) == (0.4, style.PRIORITY_COLOURS["urgent"])


def test_a_day_adds_up_its_hours():
    result = make_holter_result()
    first, second = day_rows(result.holter.hours, timescale_of(result))
    assert first == ["28 Feb", "1 h", "5,040", "68", "84", "124", "0", "0", "0", "1"]
    assert second == ["29 Feb", "22 h", "93,720", "44", "71", "122", "1 min 21 s", "0", "1,234", "0"]


def test_where_nothing_could_be_read_no_count_is_zero():
    result = make_holter_result(analysed_s=0)
    groups = totals(result, result.holter, timescale_of(result))
    assert groups["Supraventricular beats"] == [("Count", "not measurable", None)]
    assert groups["Pauses"][0] == ("Count", "1", None)


def test_the_text_has_the_totals_and_the_longest_episodes():
    text = " ".join(summary_text("a.edf", make_holter_result(14 * 24, episode_count=200)).split())
    assert text.index("Gravest Ventricular tachycardia") < text.index("Label other")
    assert "Heart rate: lowest 44 bpm at 28 Feb 22:16:40; mean 71 bpm" in text
    assert "Urgent: Seen: ventricular_tachycardia. [29 Feb 00:30:02 to 00:30:06]" in text
    assert "13 Mar 20:19:48 to 20:23:47 af and 390 more" in text


def test_an_analysis_gets_each_of_its_strips():
    recording = example("af", duration_s=90)
    result = analyze(recording)
    pdf = render_pdf(recording, result, CONTEXT)
    summary, *later = page_texts(pdf)
    assert f"Mean {result.holter.mean_rate_bpm} bpm" in summary
    assert len(result.holter.strips) >= 3
    assert all(strip.title in " ".join(later) for strip in result.holter.strips)
