"""What helper processes draw. The imports are late because they load the kernels."""

from leadone.recording import Recording
from leadone.result import Result
from leadone_workers.store.records import StoredAnalysis, unpack_recording


def draw_svg(packed_recording: bytes, analysis: StoredAnalysis) -> bytes:
    from leadone.reports.printable import render_svg

    return render_svg(*_unpack(packed_recording, analysis), analysis.report_context()).encode()


def draw_pdf(packed_recording: bytes, analysis: StoredAnalysis) -> bytes:
    from leadone.reports.printable import render_pdf

    return render_pdf(*_unpack(packed_recording, analysis), analysis.report_context())


def draw_trace(
    packed_recording: bytes, analysis: StoredAnalysis, *, start_s: float | None, duration_s: float | None
) -> bytes:
    from leadone.reports.trace import trace_for_display

    return (
        trace_for_display(*_unpack(packed_recording, analysis), start_s, duration_s)
        .model_dump_json()
        .encode()
    )


def _unpack(packed_recording: bytes, analysis: StoredAnalysis) -> tuple[Recording, Result]:
    result = analysis.result()
    assert result is not None
    return unpack_recording(packed_recording), result
