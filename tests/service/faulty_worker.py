"""The real worker loop around an analysis that misbehaves when a recording has one of these rates."""

import os
import signal
import sys
import time
from pathlib import Path

CRASH_HZ, HANG_HZ, RAISE_HZ, HOLD_HZ = 301, 302, 303, 304


def main(folder):
    from leadone.analysis.pipeline import analyze_timed
    from leadone.analysis.warmup import warm_up
    from leadone_common.logs import configure_logging
    from leadone_common.settings.service import load_settings
    from leadone_workers.worker import Worker

    def analyze(recording, model):
        rate_hz = recording.sampling_rate_hz
        if rate_hz == CRASH_HZ:
            os.kill(os.getpid(), signal.SIGKILL)
        if rate_hz == RAISE_HZ:
            raise ValueError(f"cannot use {recording.samples[0]}")
        if rate_hz == HOLD_HZ:
            (folder / "holding").touch()
        while rate_hz == HANG_HZ or (rate_hz == HOLD_HZ and not (folder / "release").exists()):
            time.sleep(0.02)
        return analyze_timed(recording, model)

    configure_logging("info")
    warm_up()
    Worker(load_settings(), analyze).run()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
