"""How a worker retries while its stores are unreachable, and for how long once it must stop."""

import logging
import time
from collections.abc import Callable

import redis

from leadone_common.store.connection import describe_store_error

STORE_RETRY_DELAY_S = 0.1

_TIMEOUT_WHEN_STOPPING_S = 3.0
_WARNING_INTERVAL_S = 30.0

_log = logging.getLogger(__name__)


class StoppedError(Exception):
    """The worker must stop while the store is away. The job in progress stays queued."""


class RetryPolicy:
    def __init__(self) -> None:
        self._stop_asked_at: float | None = None
        self._store_is_away = False
        self._warn_after = 0.0

    def ask_to_stop(self) -> None:
        self._stop_asked_at = self._stop_asked_at or time.monotonic()

    def is_stopping(self) -> bool:
        return self._stop_asked_at is not None

    def note_heartbeat(self, error: redis.RedisError | None) -> None:
        """Logs the start and the end of an outage."""
        if error and not self._store_is_away:
            _log.warning("waiting for the store", extra={"cause": describe_store_error(error)})
        if not error and self._store_is_away:
            _log.info("the store answers")
        self._store_is_away = error is not None

    def until_answered[Reply](self, call: Callable[[], Reply]) -> Reply:
        """Repeats the call until the store answers, so that an outage costs no attempt and no result."""
        while True:
            try:
                return call()
            except redis.RedisError as error:
                asked_at = self._stop_asked_at
                if asked_at and time.monotonic() - asked_at > _TIMEOUT_WHEN_STOPPING_S:
                    raise StoppedError from None
                self.pause_after(error)

    def pause_after(self, error: redis.RedisError) -> None:
        """The heartbeat reports a store that is away, but not one that refuses only some commands."""
        if isinstance(error, redis.ResponseError) and not self._store_is_away:
            self.warn("the store refuses a command", describe_store_error(error))
        time.sleep(STORE_RETRY_DELAY_S)

    def warn(self, message: str, cause: str) -> None:
        if time.monotonic() > self._warn_after:
            self._warn_after = time.monotonic() + _WARNING_INTERVAL_S
            _log.warning(message, extra={"cause": cause})
