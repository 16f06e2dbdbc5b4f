"""Where an analysis's blobs lie. Each kind has a life of its own, and lua/common.lua knows them too."""

KINDS = ("work", "samples", "beats")


def upload_block(analysis_id: str, number: int) -> str:
    return f"work/{analysis_id}/upload-{number}"


def batch(analysis_id: str, number: int) -> str:
    return f"work/{analysis_id}/batch-{number}"


def stream_part(stream_id: str, number: int, digest: str) -> str:
    """With its digest, so that other samples under the same number overwrite nothing."""
    return f"work/{stream_id}/part-{number}-{digest}"


def stream_state(stream_id: str, token: str) -> str:
    return f"work/{stream_id}/state-{token}"


def sample_chunk(analysis_id: str, number: int) -> str:
    return f"samples/{analysis_id}/{number}"


def beat_chunk(analysis_id: str, number: int) -> str:
    return f"beats/{analysis_id}/{number}"


def annotation(analysis_id: str) -> str:
    return f"beats/{analysis_id}/annotation"
