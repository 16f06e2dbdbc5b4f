"""Runs the store, the gateway and the workers until a signal, then drains them in order."""

import http.client
import json
import logging
import os
import signal
import socket
import sys
import time
from collections.abc import Callable
from contextlib import closing

from leadone.errors import InputError
from leadone_common.settings.service import Settings
from leadone_service.supervision.children import Child, Reaper
from leadone_service.supervision.embedded_store import EmbeddedStore
from leadone_service.supervision.listening import local_authority

_TICK_S = 0.1
_MAX_DEATHS_AT_START = 3
_STOP_TIMEOUT_S = 20.0

_log = logging.getLogger(__name__)


class Supervisor:
    def __init__(
        self, settings: Settings, listening: socket.socket, store: EmbeddedStore | None, worker_count: int
    ) -> None:
        self._listening = listening
        self._store = store
        self._should_stop = False
        environment = os.environ | {"LEADONE_ALLOW_NO_KEYS": str(settings.allow_no_keys)}
        environment["LEADONE_BLOB_STORE"] = settings.blob_store
        if store:
            environment["LEADONE_REDIS_URL"] = store.url
            environment["LEADONE_STORE_DIR"] = str(store.folder)
            environment["LEADONE_FORMER_BLOB_STORES"] = json.dumps(settings.former_blob_stores)
        python = [sys.executable, "-P", "-m"]
        self._gateway = Child(
            "gateway",
            [*python, "leadone_service.gateway", str(listening.fileno())],
            _STOP_TIMEOUT_S,
            environment,
            shared_descriptors=(listening.fileno(),),
        )
        self._workers = [
            Child("worker", [*python, "leadone_service", "worker"], _STOP_TIMEOUT_S, environment)
            for _ in range(worker_count)
        ]
        self._stores = [store.child] if store else []
        self._children = [*self._stores, *self._workers, self._gateway]
        self._reaper = Reaper()

    def run(self, on_ready: Callable[[], None]) -> None:
        signal.signal(signal.SIGTERM, self._ask_to_stop)
        signal.signal(signal.SIGINT, self._ask_to_stop)
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As nohup leaves it.
            signal.signal(signal.SIGHUP, self._ask_to_stop)
        is_ready = False
        try:
            while not self._should_stop:
                for child in self._children:
                    child.keep_running()
                    self._reaper.cover(self._children)
                if self._store:
                    self._store.tend()
                if not is_ready:
                    self._check_start()
                    if is_ready := (not self._store or self._store.answers()) and self._gateway_answers():
                        on_ready()
                time.sleep(_TICK_S)
        finally:
            self._drain()

    def _ask_to_stop(self, *_: object) -> None:
        self._should_stop = True

    def _check_start(self) -> None:
        """A child that has never worked will not be fixed by restarts."""
        for child in self._children:
            if child.deaths >= _MAX_DEATHS_AT_START:
                if self._store and child is self._store.child:
                    raise InputError(self._store.failure())
                raise InputError(f"The {child.role} would not start; the log above says why.")

    def _gateway_answers(self) -> bool:
        connection = http.client.HTTPConnection(local_authority(self._listening), timeout=1)
        try:
            with closing(connection):
                connection.request("GET", "/readyz" if self._workers else "/healthz")
                response = connection.getresponse()
                # With a full disk or a stalled job it is not ready, but has started and serves reads.
                return response.status == http.HTTPStatus.OK or response.getheader("X-Workers", "0") != "0"
        except OSError, http.client.HTTPException:
            return False

    def _drain(self) -> None:
        """Requests under way need the workers, and the workers need the store."""
        _log.info("stopping")
        self._listening.close()
        for group in ([self._gateway], self._workers, self._stores):
            asked_at = time.monotonic()
            for child in group:
                child.ask_to_stop()
            for child in group:
                child.await_stop(asked_at)
                self._reaper.cover(self._children)
        self._reaper.dismiss()
