"""What subprocesses draw and export. The imports are late because they load the kernels."""

from collections.abc import Callable

from pydantic_core import to_json

from leadone.reports.timescale import timescale_of
from leadone.result import Result, Span
from leadone.review.results import templates_of
from leadone_common.contents import result_between, stored_annotation, stored_recording
from leadone_common.revisions import with_late_symptoms
from leadone_common.store.records import StoredAnalysis
from leadone_service.page.places import unabridged, with_listed_places
from leadone_service.page.view import range_view, result_view

# A range's first beat has its interval if the beat before lies within this.
_BEATS_BEFORE_S = 60


def draw_svg(packed_recording: bytes | None, analysis: StoredAnalysis) -> bytes:
    from leadone.reports.printable import render_svg

    recording, analysis = stored_recording(analysis, packed_recording), with_late_symptoms(analysis)
    return render_svg(recording, result_between(analysis), analysis.report_context()).encode()


def draw_trace(
    packed_recording: bytes | None, analysis: StoredAnalysis, start_s: float | None, duration_s: float | None
) -> bytes:
    from leadone.reports.trace import Tracer

    recording = stored_recording(analysis, packed_recording)
    return to_json(Tracer(recording, _result(analysis)).cut(start_s, duration_s))


def page_of_beats(analysis: StoredAnalysis, span_s: Span) -> bytes:
    result = result_between(analysis, *span_s)
    return _page(dict(result.beats), result, span_s[1])


def page_of_rhythms(analysis: StoredAnalysis, span_s: Span) -> bytes:
    result = result_between(analysis, *span_s)
    return _page({"rhythms": result.rhythms}, result, span_s[1])


def templates(analysis: StoredAnalysis) -> bytes:
    annotation = stored_annotation(analysis, _result(analysis))
    return to_json({"templates": templates_of(annotation) if annotation else []})


def view(analysis: StoredAnalysis, span_s: Span | None) -> bytes:
    if span_s is None:
        result = _with_every_place(analysis)
        return to_json(result_view(result, timescale_of(result, analysis.job.recorded_at)))
    result = with_listed_places(result_between(analysis, span_s[0] - _BEATS_BEFORE_S, span_s[1]))
    times = timescale_of(result, analysis.job.recorded_at)
    return to_json(
        range_view(result, times, (min(span_s[0], times.duration_s), min(span_s[1], times.duration_s)))
    )


def export(analysis: StoredAnalysis, write: Callable[[Result], str | bytes]) -> bytes:
    content = write(result_between(analysis))
    return content.encode() if isinstance(content, str) else content


def _result(analysis: StoredAnalysis) -> Result:
    result = analysis.result()
    assert result is not None
    return result


def _with_every_place(analysis: StoredAnalysis) -> Result:
    result = _result(analysis)
    annotation = stored_annotation(analysis, result)
    return unabridged(result, annotation) if annotation else with_listed_places(result_between(analysis))


def _page(fields: dict[str, object], result: Result, end_s: float) -> bytes:
    return to_json(fields | {"next_start_s": end_s if end_s < result.recording.duration_s else None})
