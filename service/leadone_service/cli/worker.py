"""`leadone worker`: one worker process."""

import argparse
import gc
import logging

from leadone.errors import InputError

_log = logging.getLogger(__name__)


def register(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "worker",
        help="run one worker against LEADONE_REDIS_URL",
        description="Analyses queued recordings and delivers webhooks. It exits if an analysis crashes or "
        "hangs, so run it under something that restarts it.",
    )
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    gc.disable()
    from leadone_common.allocator import return_large_blocks
    from leadone_common.blobs.backends import check_blob_settings
    from leadone_common.logs import configure_logging
    from leadone_common.settings.service import load_settings
    from leadone_common.store.requirements import check_store

    settings = load_settings()
    if not settings.redis_url:
        raise InputError("Set LEADONE_REDIS_URL to the store that the gateway uses, or run leadone serve.")
    configure_logging(settings.log_level)
    check_store(settings)
    check_blob_settings(settings)
    return_large_blocks()
    _load_kernels()
    from leadone.analysis.pipeline import analyze_timed
    from leadone_workers.worker import Worker

    gc.freeze()  # All that is loaded stays, so later collections need not walk it.
    gc.enable()
    Worker(settings, analyze_timed).run()
    return 0


def _load_kernels() -> None:
    from leadone.analysis.compilation import kernels_are_cached
    from leadone.analysis.warmup import run_every_kernel

    if not kernels_are_cached():
        _log.info("compiling the analysis for this machine in the background; answers are slower until then")
    run_every_kernel()
