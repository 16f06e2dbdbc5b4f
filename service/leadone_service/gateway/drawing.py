"""What subprocesses draw and export. The imports are late because they load the kernels."""

from collections.abc import Callable

from pydantic_core import to_json

from leadone.reports.timescale import MAX_BY_BEAT_S, timescale_of
from leadone.result import Result, Span
from leadone_common.contents import stored_beats, stored_recording, stored_rhythms, whole_result
from leadone_common.store.records import StoredAnalysis
from leadone_service.page.view import range_view, result_view

# A range's first beat has its interval if the beat before lies within this.
_BEATS_BEFORE_S = 60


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

    recording = stored_recording(analysis, packed_recording)
    return to_json(trace_for_display(recording, _result(analysis), start_s, duration_s))


def page_of_beats(analysis: StoredAnalysis, span_s: Span) -> bytes:
    result = _result(analysis)
    return _page(dict(stored_beats(analysis, result, *span_s)), result, span_s[1])


def page_of_rhythms(analysis: StoredAnalysis, span_s: Span) -> bytes:
    result = _result(analysis)
    return _page({"rhythms": stored_rhythms(analysis, result, *span_s)}, result, span_s[1])


def view_of_result(analysis: StoredAnalysis) -> bytes:
    result = _result(analysis)
    result.rhythms = stored_rhythms(analysis, result, 0, result.recording.duration_s)
    return to_json(result_view(result, timescale_of(result, analysis.job.recorded_at)))


def view_of_range(analysis: StoredAnalysis, span_s: Span) -> bytes:
    result = _result(analysis)
    start_s, end_s = (min(time_s, result.recording.duration_s) for time_s in span_s)
    result.rhythms = stored_rhythms(analysis, result, start_s, end_s)
    if end_s - start_s <= MAX_BY_BEAT_S:
        result.beats = stored_beats(analysis, result, max(start_s - _BEATS_BEFORE_S, 0), end_s)
    return to_json(range_view(result, timescale_of(result, analysis.job.recorded_at), (start_s, end_s)))


def export(analysis: StoredAnalysis, write: Callable[[Result], str | bytes]) -> bytes:
    content = write(whole_result(analysis))
    return content.encode() if isinstance(content, str) else content


def _result(analysis: StoredAnalysis) -> Result:
    result = analysis.result()
    assert result is not None
    return result


def _page(fields: dict[str, object], result: Result, end_s: float) -> bytes:
    return to_json(fields | {"next_start_s": end_s if end_s < result.recording.duration_s else None})
