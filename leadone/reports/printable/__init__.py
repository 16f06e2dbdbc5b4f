"""The printable report. `layout` draws it once as shapes; `svg` and `pdf` only write those shapes out."""

from leadone.recording import Recording
from leadone.reports.context import ReportContext
from leadone.reports.printable.layout import draw_report
from leadone.reports.printable.pdf import write_pdf
from leadone.reports.printable.svg import write_svg
from leadone.reports.trace import Tracer
from leadone.result import Result

__all__ = ["render_pdf", "render_svg"]


def render_svg(recording: Recording, result: Result, context: ReportContext) -> str:
    return write_svg(draw_report(Tracer(recording, result), result, context))


def render_pdf(recording: Recording, result: Result, context: ReportContext) -> bytes:
    return write_pdf(draw_report(Tracer(recording, result), result, context))
