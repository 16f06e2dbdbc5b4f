"""The PDF report that a webhook may attach."""

import asyncio
import logging

from leadone_workers.store.records import StoredAnalysis, unpack_recording

DRAWING_TIMEOUT_S = 30.0

_log = logging.getLogger(__name__)


async def draw_pdf(packed_recording: bytes | None, analysis: StoredAnalysis) -> bytes | None:
    """None where it cannot be drawn: the result must reach the EHR all the same."""
    facts = {"analysis_id": analysis.job.id}
    if packed_recording is None:
        _log.warning("the recording has expired, so no PDF is attached", extra=facts)
        return None
    try:
        return await asyncio.wait_for(asyncio.to_thread(_draw, packed_recording, analysis), DRAWING_TIMEOUT_S)
    except Exception:
        _log.exception("the PDF could not be drawn, so none is attached", extra=facts)
        return None


def _draw(packed_recording: bytes, analysis: StoredAnalysis) -> bytes:
    from leadone.reports.printable import render_pdf

    result = analysis.result()
    assert result is not None
    return render_pdf(unpack_recording(packed_recording), result, analysis.report_context())
