"""`leadone serve`: the gateway, the workers and, unless one is named, the store."""

import argparse
import logging
import os
import shlex
import shutil
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from leadone.errors import InputError

if TYPE_CHECKING:
    from leadone_common.settings.service import Settings
    from leadone_service.supervision.store_program import StoreProgram

_MIN_KEY_LENGTH = 16

_log = logging.getLogger(__name__)


def register(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "serve",
        help="run the HTTP service",
        description="Runs the gateway and the workers and, with no LEADONE_REDIS_URL, a private store.",
    )
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    parser.add_argument(
        "--port", type=_whole_number(65_535), default=8000, help="0 picks a free one (default: %(default)s)"
    )
    parser.add_argument(
        "--workers", type=_whole_number(1024), metavar="N", help="0 for a gateway alone (default: one a core)"
    )
    parser.add_argument(
        "--data-dir",
        type=Path,
        metavar="DIR",
        help="for the private store and blobs (default: ~/.local/share/leadone)",
    )
    parser.add_argument(
        "--allow-no-keys", action="store_true", help="listen beyond loopback even with no LEADONE_API_KEYS"
    )
    parser.add_argument(
        "--repair-store",
        action="store_true",
        help="cut the private store's log at its first damage, keeping a copy; later writes are lost",
    )
    parser.set_defaults(run=_run)


def _whole_number(maximum: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) > maximum:
            raise argparse.ArgumentTypeError(f"must be a whole number from 0 to {maximum}")
        return int(text)

    return parse


def _run(args: argparse.Namespace) -> int:
    if os.name != "posix":
        raise InputError("leadone serve needs Linux or macOS. On Windows, use WSL or Docker.")
    from leadone.models.catalog import model_names
    from leadone_common.blobs.backends import check_blob_settings
    from leadone_common.logs import configure_logging
    from leadone_common.settings.service import load_settings
    from leadone_service.supervision.embedded_store import embedded_store
    from leadone_service.supervision.listening import listen, local_authority
    from leadone_service.supervision.resources import core_count
    from leadone_service.supervision.supervisor import Supervisor

    settings = load_settings()
    model_names()  # A bad LEADONE_MODEL_DIR should stop the start, not each request.
    if args.allow_no_keys:
        settings = settings.model_copy(update={"allow_no_keys": True})
    data_dir = (args.data_dir or _default_data_dir()).expanduser().resolve()
    if not settings.blob_store:
        settings = settings.model_copy(update={"blob_store": str(data_dir / "blobs")})
    check_blob_settings(settings)
    configure_logging(settings.log_level)
    worker_count = core_count() if args.workers is None else args.workers
    with ExitStack() as stack:
        store = None
        if settings.redis_url:
            _check_named_store(settings, args)
        else:
            store = stack.enter_context(embedded_store(data_dir, settings))
            _log_program(store.program)
            store.recover(at_any_cost=args.repair_store)
            settings = _with_own_blob_stores(settings, data_dir)
        listening = stack.enter_context(listen(args.host, args.port, settings))
        _warn_of_risky(settings)
        greeting = _greeting(f"http://{local_authority(listening)}", has_keys=settings.checks_callers)
        Supervisor(settings, listening, store, worker_count).run(on_ready=lambda: print(greeting, flush=True))
    return 0


def _check_named_store(settings: Settings, args: argparse.Namespace) -> None:
    from leadone_common.store.requirements import check_store

    if args.repair_store:
        raise InputError("--repair-store is for the private store, and LEADONE_REDIS_URL names another.")
    check_store(settings)


def _with_own_blob_stores(settings: Settings, data_dir: Path) -> Settings:
    """A private store may be a copy, so the blob stores that its analyses name are not taken on trust."""
    from leadone_service.supervision.blob_history import remember_blob_store

    used = remember_blob_store(data_dir, settings.blob_store)
    former = (str(data_dir / "blobs"), *(settings.former_blob_stores or ()), *used)
    return settings.model_copy(update={"former_blob_stores": former})


def _log_program(program: StoreProgram) -> None:
    facts = {"program": str(program.path), "passed_over": program.passed_over}
    _log.info(f"the private store is {program.release}", extra=facts)


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "leadone"


def _warn_of_risky(settings: Settings) -> None:
    from leadone_common.settings.service import KEYLESS_CLIENT

    for client, key in settings.api_keys.items():
        if len(key) < _MIN_KEY_LENGTH:
            _log.warning("an API key is short enough to guess", extra={"client": client})
    clients = {*settings.api_keys, *(entry.client for entry in settings.token_issuers)} or {KEYLESS_CLIENT}
    for webhook in settings.webhooks:
        for client in set(webhook.clients) - clients:
            facts = {"webhook": webhook.name, "client": client}
            _log.warning("a webhook lists a client that this server does not have", extra=facts)


def _greeting(url: str, *, has_keys: bool) -> str:
    key = ' -H "Authorization: Bearer $KEY"' if has_keys else ""
    return (
        f"leadone is ready at {url} (API reference: {url}/docs). Ctrl-C stops it.\n"
        f"Try it from another terminal{', with an API key or a token in KEY' if has_keys else ''}:\n\n"
        f"  {_own_command()} example af | curl -sS{key} --data-binary @- {url}/v1/analyses\n"
    )


def _own_command() -> str:
    """In full, because another terminal will not have this one's virtual environment on its PATH."""
    script = shutil.which("leadone", path=Path(sys.executable).parent)
    return shlex.join([script] if script else [sys.executable, "-m", "leadone_service"])
