"""What stands in for a stream's parts that never came."""

from leadone.recording import MAX_DURATION_S
from leadone_common.store.records import StoredStream

MAX_GAP_SHARE = 0.9

_ALWAYS_ALLOWED_GAP_S = 600.0
# Enough that no beat interval spans it, and too little to make a strip noisy.
_SHORTENED_GAP_S = 2.0


def is_nearly_all_gap(stream: StoredStream) -> bool:
    if stream.missing_count <= MAX_GAP_SHARE * stream.end_part:
        return False
    return stream.missing_count * stream.description.duration_s / stream.part_count > _ALWAYS_ALLOWED_GAP_S


def gap_samples(stream: StoredStream, part_count: int) -> int:
    """For a run of missing parts. Each counts as one of the mean length, as far as the longest recording allows."""
    received, rate_hz = stream.description.sample_count, stream.description.sampling_rate_hz
    if is_nearly_all_gap(stream):
        return min(part_count * round(received / stream.part_count), round(_SHORTENED_GAP_S * rate_hz))
    room = int(MAX_DURATION_S * rate_hz) - received
    return part_count * min(round(received / stream.part_count), room // stream.missing_count)


def gap_warnings(stream: StoredStream) -> tuple[str, ...]:
    warnings = []
    if stream.missing_count or stream.lost_last_count:
        warnings.append(" ".join(_about_missing_parts(stream)))
    if stream.closed_by_itself:
        warnings.append("The stream fell silent and closed by itself, so its end may be missing.")
    return tuple(warnings)


def _about_missing_parts(stream: StoredStream) -> list[str]:
    lost = stream.lost_last_count
    sentences = [f"{stream.missing_count + lost} of the stream's {stream.end_part + lost} parts never came."]
    if lost:
        sentences.append(f"That includes the last {lost}, so its end is missing.")
    if is_nearly_all_gap(stream):
        sentences.append(
            f"Each gap was shortened to {_SHORTENED_GAP_S:g} s at most, so later times are too early."
        )
    elif stream.missing_count:
        gap_s = gap_samples(stream, 1) / stream.description.sampling_rate_hz
        each = "Each of the others" if lost else "Each"
        sentences.append(f"{each} counts as {gap_s:.1f} s without signal, so later times may be off.")
    return sentences
