"""The real worker loop around an analysis that takes no time. Rates of 300 Hz and up pick the priority."""

import json
from pathlib import Path

from leadone.analysis.annotation.annotation import Annotation
from leadone.result import PRIORITIES, Result
from leadone_common.logs import configure_logging
from leadone_common.settings.service import load_settings
from leadone_workers.worker import Worker

FROZEN = json.loads((Path(__file__).parent / "frozen/format-1.json").read_text())
RESULT = Result.model_validate_json(FROZEN["finished"]["analysis"]["result"])
ANNOTATION = Annotation.from_bytes(
    (Path(__file__).parents[1] / "library/frozen/annotation-1.bin").read_bytes()
)


def analyze(recording, model):
    priority = PRIORITIES[int(recording.sampling_rate_hz) - 300]
    return (vars(RESULT) | {"priority": priority}, ANNOTATION), {}


if __name__ == "__main__":
    configure_logging("info")
    Worker(load_settings(), analyze).run()
