"""`leadone worker`: one worker process."""

import argparse
import gc
import logging

from leadone.errors import InputError

_log = logging.getLogger(__name__)


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "worker",
        help="run one worker against LEADONE_REDIS_URL",
        description="Analyses queued recordings and delivers webhooks. It exits if an analysis crashes or "
        "hangs, so run it under something that restarts it.",
    )
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from leadone_workers.logs import configure_logging
    from leadone_workers.settings import load_settings

    settings = load_settings()
    if not settings.redis_url:
        raise InputError("Set LEADONE_REDIS_URL to the store that the gateway uses, or run leadone serve.")
    configure_logging(settings.log_level)
    # Loading makes a great many objects that all stay, so collecting them only costs time, now and later.
    gc.disable()
    from leadone.analysis.pipeline import analyze_timed
    from leadone.analysis.warmup import kernels_are_cached, warm_up

    from leadone_workers.worker import Worker

    if not kernels_are_cached():
        _log.info("compiling the analysis for this machine; only the first start takes this long")
        gc.enable()
    warm_up()
    gc.freeze()
    gc.enable()
    Worker(settings, analyze_timed).run()
    return 0
