"""Most tests call the reader itself, since `read` starts a process for each PDF."""

import io
import shutil
import subprocess
import sys
import zlib

import numpy as np
import pypdf
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leadone import InputError, Recording, read
from leadone.errors import TooLargeError
from leadone.formats import sandbox
from leadone.formats.pdf import pages
from leadone.formats.pdf.document import read_pdf
from leadone.formats.raw_signal import ReadOptions
from leadone.reports.printable import render_pdf
from leadone.reports.trace import Tracer
from leadone.synthetic import example
from leadone_service.cli.batch.inputs import find_inputs
from tests.formats.pdf_writer import COVER, Paper, pdf, stream, text
from tests.formats.writers import NAME, assert_reads_as, seeds, wave, zipped
from tests.reports.results import make_context, make_result

MV = wave(300, 20) / 1000
SECOND_MV = 0.6 * np.roll(MV, 3) + 0.1 * wave(300, 20, seed=1) / 1000
LIMB_LEADS = {
    "I": MV,
    "II": SECOND_MV,
    "III": SECOND_MV - MV,
    "aVR": -(MV + SECOND_MV) / 2,
    "aVL": MV - SECOND_MV / 2,
    "aVF": SECOND_MV - MV / 2,
}
(PAGE,) = Paper().pages(MV)


def unboxed(data, **options):
    return read_pdf(data, ReadOptions(**options))


def assert_holds(raw, samples_mv, rate_hz=300, atol=1e-3):
    assert raw.unit == "mV"
    assert raw.rate_hz == pytest.approx(rate_hz, rel=1e-4)
    np.testing.assert_allclose(raw.samples, samples_mv, atol=atol)


papers = st.builds(
    Paper,
    rate_hz=st.sampled_from([128, 250, 300, 512, 513.625]),
    mm_per_s=st.sampled_from([25, 50]),
    mm_per_mv=st.sampled_from([5, 10]),
    row_mm=st.sampled_from([175, 200, 250]),
    pitch_mm=st.sampled_from([35, 36.9, 60]),
    rows_per_page=st.integers(2, 4),
    points_per_path=st.sampled_from([11, 128, 10_000]),
    decimals=st.sampled_from([2, 4]),
    pulses=st.sampled_from(["first", "page", "row"]),
    grid=st.sampled_from(["baseline", "squares"]),
    doubles_first_point=st.booleans(),
)


@settings(max_examples=25)
@given(paper=papers, seed=seeds)
def test_any_paper_gives_its_samples_back(paper, seed):
    samples_mv = wave(paper.rate_hz, 19, seed) / 1000
    assert_holds(unboxed(pdf(COVER, *paper.pages(samples_mv))), samples_mv, paper.rate_hz, atol=3e-3)


def test_read_gives_the_trace_and_nothing_of_the_person():
    data = pdf(COVER, *Paper(caption="25 mm/s, 10 mm/mV, Ableitung I, 300 Hz").pages(MV))
    recording = read(zipped({"ecg.pdf": b"\r\n" + data, "README.txt": ""}))
    assert_reads_as(recording, MV, 300, "mV", atol=1e-3)
    assert (recording.format, recording.lead, recording.warnings) == ("pdf", "I", ())
    with pytest.raises(InputError) as refusal:
        read(data, lead="V2")
    assert refusal.value.field == "lead" and NAME not in str(refusal.value)


def test_without_a_grid_rows_are_joined_smoothly():
    assert_holds(unboxed(pdf(*Paper(grid=None).pages(MV))), MV, atol=0.03)


def test_a_pulse_alone_or_a_caption_alone_gives_the_scale():
    assert_holds(unboxed(pdf(*Paper(caption="", mm_per_mv=5).pages(MV))), MV)
    assert_holds(unboxed(pdf(*Paper(pulses=None).pages(MV))), MV - np.median(MV[:2400]))


def test_a_path_for_each_segment():
    assert_holds(unboxed(pdf(*Paper(points_per_path=2).pages(MV[:2700]))), MV[:2700])


@pytest.mark.parametrize(
    "data",
    [
        pdf(f"0.94 0 0 0.94 9 9 cm {PAGE}"),
        pdf(f"0 1 -1 0 850 0 cm {PAGE}", page_entries="/Rotate 90"),
        pdf(f"0 -1 1 0 0 850 cm {PAGE}"),
        pdf(PAGE, page_entries="/Rotate 180"),
        pdf(
            "2 0 0 2 0 0 cm /X Do",
            resources="/XObject<</X 4 0 R>>",
            objects=[stream("/Subtype/Form/BBox[0 0 850 850]/Matrix[.5 0 0 .5 3 3]", PAGE)],
        ),
    ],
    ids=["fitted", "turned", "sideways", "upside down", "form"],
)
def test_a_page_that_was_fitted_turned_or_wrapped(data):
    assert_holds(unboxed(data), MV)


@pytest.mark.skipif(not shutil.which("pdftocairo"), reason="needs pdftocairo, from Poppler")
def test_a_pdf_that_another_program_printed_to_a4():
    flat = np.where(np.arange(len(MV)) // 200 == 7, 0.1, MV)
    command = ["pdftocairo", "-pdf", "-paper", "A4", "-", "-"]
    printed = subprocess.run(command, input=pdf(*Paper().pages(flat)), capture_output=True, check=True).stdout
    raw = unboxed(printed)
    assert raw.rate_hz == 300
    np.testing.assert_allclose(raw.samples, flat, atol=5e-3)


@pytest.mark.parametrize("labels", [list(LIMB_LEADS), None])
def test_six_leads_are_known_by_their_names_or_by_einthovens_law(labels):
    data = pdf(COVER, *Paper(pitch_mm=35).pages(*LIMB_LEADS.values(), labels=labels))
    raw = unboxed(data)
    assert raw.lead == "I"
    assert_holds(raw, MV)
    assert_holds(unboxed(data, lead="aVL"), LIMB_LEADS["aVL"])


def test_later_pages_take_their_size_from_the_first_pages_pulse():
    shrunk = (f"0.9 0 0 0.9 0 0 cm {page}" for page in Paper(rows_per_page=1, grid="squares").pages(MV))
    assert_holds(unboxed(pdf(*shrunk)), MV)


def test_lead_one_is_found_in_any_row():
    assert_holds(unboxed(pdf(*Paper().pages(SECOND_MV, MV, labels=["II", "I"]))), MV)


def test_a_paced_rhythm_that_lines_up_from_row_to_row_is_one_lead():
    paced = np.tile(MV[:150], 45)
    assert_holds(unboxed(pdf(*Paper(pulses="row").pages(paced))), paced)
    fading = paced * np.linspace(1, 0.5, len(paced))
    assert_holds(unboxed(pdf(*Paper().pages(fading))), fading)


def test_boxes_icons_and_dotted_lines_are_no_part_of_the_trace():
    paper = Paper()
    boxes = "".join(f"{20 * number} 700 14.17 14.17 re S " for number in range(9))
    icon = "9 9 m 20 30 30 30 40 9 c S " + paper.path([(9 + x / 9, 9 + x % 2) for x in range(12)], "")
    dotted = "".join(paper.path([(x / 2, y) for x in range(400)], "") for y in range(20, 120, 5))
    assert_holds(unboxed(pdf(boxes + icon + dotted + PAGE)), MV)


def test_text_set_as_apples_library_sets_it():
    """At size 1 and scaled up, flipped twice, and a few letters at a time."""
    parts = zip(["50 m", "m/s, Lead I", "I"], [0, 15.56, 50.19], strict=True)
    caption = "".join(
        f"q 1 0 0 -1 0 850 cm BT 7 0 0 -7 {40 + x} 9 Tm /F 1 Tf ({part}) Tj ET Q " for part, x in parts
    )
    raw = unboxed(pdf(*(caption + page for page in Paper(mm_per_s=50, caption="").pages(MV))))
    assert raw.lead == "II"
    assert_holds(raw, MV)


def test_merged_pdfs_are_separate_recordings():
    data = pdf(PAGE, *Paper().pages(SECOND_MV))
    with pytest.raises(InputError, match=r"2 recordings.*2 \(page 2\)"):
        unboxed(data)
    assert_holds(unboxed(data, recording=2), SECOND_MV)


@pytest.mark.parametrize(
    ("duration_s", "unit", "lost_s"),
    [(30, "mV", None), (61, "mV", None), (9, None, None), (30, None, (3, 5)), (30, "mV", (8, 12.5))],
)
def test_our_own_report_reads_back(duration_s, unit, lost_s):
    samples = example("af", duration_s=duration_s).samples.copy()
    if lost_s:
        samples[int(300 * lost_s[0]) : int(300 * lost_s[1])] = np.nan
    recording = Recording(samples, 300, unit=unit)
    result = make_result(duration_s=float(duration_s), evidence_span_s=[0, duration_s])
    drawn = np.array(Tracer(recording, result).cut().samples, float)
    raw = unboxed(render_pdf(recording, result, make_context()))
    assert (raw.rate_hz, raw.unit) == (300, unit)
    np.testing.assert_allclose(raw.samples - raw.samples[0], drawn - drawn[0], atol=2e-3)


def uneven_trace():
    xs = np.cumsum(np.random.default_rng(0).uniform(0.02, 0.3, 1500))
    return text(9, 9, "25 mm/s") + Paper().path(np.column_stack([xs, 50 - 10 * MV[:1500]]), "")


def with_password(data):
    writer = pypdf.PdfWriter(clone_from=io.BytesIO(data))
    writer.encrypt("secret", algorithm="RC4-128")
    writer.write(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pdf("600 0 0 400 0 0 cm BI /W 1 /H 1 /BPC 8 /CS /G ID x EI"), "scan or a photograph"),
        (lambda: pdf(COVER), "no ECG trace"),
        (lambda: with_password(pdf(PAGE)), "password"),
        (lambda: pdf(PAGE)[:3000], "damaged"),
        (lambda: pdf(*[""] * 201), "200 pages"),
        (lambda: pdf(*Paper(pulses=None, caption="").pages(MV)), "states no speed"),
        (lambda: pdf(*Paper(mm_per_s=50, caption="").pages(MV)), "pulse does not fit"),
        (
            lambda: pdf(".9 0 0 .9 0 0 cm " + Paper(pulses=None, grid="squares").pages(MV)[0]),
            "not in millimetres",
        ),
        (lambda: pdf(*Paper().pages(MV, SECOND_MV, -0.5 * MV)), "different leads"),
        (lambda: pdf(*Paper().pages(MV, SECOND_MV, MV, labels=["I", "II", None])), "different leads"),
        (lambda: pdf(PAGE + text(80, 30, "aVR") + text(140, 30, "V1")), "side by side"),
        (lambda: pdf(PAGE + Paper().row(MV[:2400], 5, False)), "rows are not evenly spaced"),
        (lambda: pdf(PAGE + Paper(mm_per_s=12.5).row(MV[:4800], 3, False)), "different scales"),
        (lambda: pdf(uneven_trace()), "points are not evenly spaced"),
    ],
)
def test_what_is_not_a_clear_trace_is_refused_with_its_reason(make, message):
    with pytest.raises(InputError, match=message) as refusal:
        unboxed(make())
    assert NAME not in str(refusal.value)


def test_points_are_bounded(monkeypatch):
    monkeypatch.setattr(pages, "MAX_POINTS", 10_000)
    with pytest.raises(TooLargeError, match="10,000 points"):
        unboxed(pdf(PAGE, PAGE))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a limit on memory")
def test_a_bomb_is_refused_and_the_parser_never_enters_the_callers_process():
    packer = zlib.compressobj()
    first, block = (packer.compress(b" " * 2**20) + packer.flush(zlib.Z_FULL_FLUSH) for _ in range(2))
    script = """if True:
        import sys, leadone, leadone.formats.sandbox
        leadone.formats.sandbox.MAX_MEMORY_BYTES = 2**28
        try:
            leadone.read(sys.stdin.buffer.read())
        except leadone.InputError as error:
            print(error, [name for name in sys.modules if "pdfium" in name])
    """
    bomb = pdf(first + block * 900)
    output = subprocess.run(
        [sys.executable, "-c", script], input=bomb, capture_output=True, check=True
    ).stdout
    assert b"too complex" in output and output.endswith(b" []\n")


def never_returns(data, options):
    while True:
        pass


def quotes_the_file(data, options):
    print(data)
    raise KeyError(data)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on processor time")
def test_the_sandbox_bounds_time_and_lets_no_text_out(monkeypatch, capfd):
    with pytest.raises(RuntimeError, match=r"failed with KeyError\.$"):
        sandbox.read_in_sandbox(quotes_the_file, NAME.encode(), ReadOptions(), "PDF")
    assert capfd.readouterr() == ("", "")
    monkeypatch.setattr(sandbox, "MAX_CPU_S", 1)
    with pytest.raises(TooLargeError, match="within 1 s"):
        sandbox.read_in_sandbox(never_returns, b"", ReadOptions(), "PDF")


def test_a_folders_pdfs_are_recordings_but_our_own_reports_are_not(tmp_path):
    (tmp_path / "app.pdf").write_bytes(pdf(PAGE))
    (tmp_path / "report.pdf").write_bytes(render_pdf(example("af"), make_result(), make_context()))
    assert find_inputs([str(tmp_path)]) == [tmp_path / "app.pdf"]
