"""What subprocesses draw and export. The imports are late because they load the kernels."""

import orjson

from leadone_common.contents import stored_beats, stored_recording, whole_result
from leadone_common.store.records import StoredAnalysis


def draw_svg(packed_recording: bytes | None, analysis: StoredAnalysis) -> bytes:
    from leadone.reports.printable import render_svg

    recording = stored_recording(analysis, packed_recording)
    return render_svg(recording, whole_result(analysis), analysis.report_context()).encode()


def draw_pdf(packed_recording: bytes | None, analysis: StoredAnalysis) -> bytes:
    from leadone.reports.printable import render_pdf

    recording = stored_recording(analysis, packed_recording)
    return render_pdf(recording, whole_result(analysis), analysis.report_context())


def draw_trace(
    packed_recording: bytes | None,
    analysis: StoredAnalysis,
    *,
    start_s: float | None,
    duration_s: float | None,
) -> bytes:
    from leadone.reports.trace import trace_for_display

    result = analysis.result()
    assert result is not None
    trace = trace_for_display(stored_recording(analysis, packed_recording), result, start_s, duration_s)
    return trace.model_dump_json().encode()


def page_of_beats(analysis: StoredAnalysis, start_s: float, duration_s: float) -> bytes:
    result, end_s = analysis.result(), start_s + duration_s
    assert result is not None
    beats = stored_beats(analysis, result, start_s, end_s)
    next_start_s = end_s if end_s < result.recording.duration_s else None
    return orjson.dumps({"time_s": beats.time_s, "kind": beats.kind, "next_start_s": next_start_s})


def export_beats(analysis: StoredAnalysis) -> bytes:
    from leadone.reports.export import beats_csv

    return beats_csv(whole_result(analysis)).encode()


def export_episodes(analysis: StoredAnalysis) -> bytes:
    from leadone.reports.export import episodes_csv

    return episodes_csv(whole_result(analysis)).encode()


def export_annotations(analysis: StoredAnalysis) -> bytes:
    from leadone.reports.export import wfdb_annotations

    return wfdb_annotations(whole_result(analysis))
