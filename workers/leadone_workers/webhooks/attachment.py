"""The PDF report that a webhook may attach."""

import asyncio
import logging

from leadone_common.documents import pdf_document
from leadone_common.store.errors import BlobMissingError
from leadone_common.store.records import StoredAnalysis

DRAWING_TIMEOUT_S = 30.0

_log = logging.getLogger(__name__)


async def draw_pdf(packed_recording: bytes | None, analysis: StoredAnalysis) -> bytes | None:
    """None where it cannot be drawn: the result must reach the EHR all the same."""
    facts = {"analysis_id": analysis.job.id}
    try:
        async with asyncio.timeout(DRAWING_TIMEOUT_S):
            return await asyncio.to_thread(pdf_document, packed_recording, analysis)
    except BlobMissingError:
        _log.warning("the recording has expired, so no PDF is attached", extra=facts)
        return None
    except Exception:
        _log.exception("the PDF could not be drawn, so none is attached", extra=facts)
        return None
