"""Sends what the schedules in Redis say is due. Each webhook has its own loop and its own connections."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from hashlib import sha256
from typing import cast

import orjson
import redis
import redis.asyncio

from leadone_common.settings.service import Settings, Webhook
from leadone_common.store import layout
from leadone_common.store.connection import connect_async
from leadone_common.store.counters import Counts
from leadone_common.store.errors import AnalysisGoneError
from leadone_common.store.records import StoredAnalysis
from leadone_common.store.reviews import Reviews
from leadone_common.store.scripts import run_script, script_source
from leadone_workers.webhooks.attachment import DRAWING_TIMEOUT_S, draw_pdf
from leadone_workers.webhooks.attempt import ATTEMPT_TIMEOUT_S, Outcome, retry_delay_s
from leadone_workers.webhooks.endpoint import Endpoint

_MAX_IN_FLIGHT = 8
_LEASE_S = ATTEMPT_TIMEOUT_S + 5
# Deliveries that another process scheduled are noticed within this time.
_MAX_SLEEP_S = 0.5
_DISABLED = Outcome("Not sent: this webhook has answered 410 Gone.", is_gone=True)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Turn:
    """One attempt: the version of the review that it carries, and the last that the outbox held at its start."""

    lease: int
    version: int = 0
    last_known: int = 0


class Dispatcher:
    def __init__(self, settings: Settings, should_stop: Callable[[], bool]) -> None:
        self._loop = asyncio.new_event_loop()
        self._redis = connect_async(settings)
        self._senders = {
            webhook.name: _Sender(webhook, settings, self._redis, should_stop)
            for webhook in settings.webhooks
        }

    def run(self) -> None:
        """Blocks until `should_stop` is true and the attempts under way have ended."""
        self._loop.run_until_complete(self._run_senders())

    def wake(self, webhooks: Iterable[str]) -> None:
        """For any thread that has just scheduled deliveries."""
        for name in webhooks:
            self._loop.call_soon_threadsafe(self._senders[name].woken.set)

    async def _run_senders(self) -> None:
        await asyncio.gather(*(sender.run() for sender in self._senders.values()))
        await self._redis.aclose()


class _Sender:
    def __init__(
        self,
        webhook: Webhook,
        settings: Settings,
        store: redis.asyncio.Redis,
        should_stop: Callable[[], bool],
    ) -> None:
        self.woken = asyncio.Event()
        self._webhook = webhook
        self._url_digest = sha256(webhook.url.encode()).hexdigest()
        self._retry_delays_s = settings.webhook_retry_delays_s
        self._redis = store
        self._reviews = Reviews(settings, partial(run_script, store), partial(run_script, store))
        self._claim = store.register_script(script_source("claim_deliveries"))
        self._settle = store.register_script(script_source("settle_delivery"))
        self._should_stop = should_stop
        self._in_flight = 0
        # Many MLLP listeners serve one connection at a time, and drawing takes a core from the analyses.
        self._max_in_flight = 1 if webhook.is_mllp or webhook.attach_pdf else _MAX_IN_FLIGHT
        self._lease_ms = int((_LEASE_S + DRAWING_TIMEOUT_S * webhook.attach_pdf) * 1000)
        self._endpoint = Endpoint(webhook)

    async def run(self) -> None:
        async with self._endpoint, asyncio.TaskGroup() as deliveries:
            while not self._should_stop():
                self.woken.clear()
                sleep_s = _MAX_SLEEP_S
                if self._in_flight < self._max_in_flight:
                    with suppress(redis.RedisError):
                        sleep_s = min(sleep_s, await self._start_due(deliveries))
                with suppress(TimeoutError):
                    async with asyncio.timeout(sleep_s):
                        await self.woken.wait()

    async def _start_due(self, deliveries: asyncio.TaskGroup) -> float:
        """Returns the seconds until the next falls due."""
        lease, is_disabled, next_due_ms, analysis_ids = await self._claim(
            args=[self._webhook.name, self._url_digest, self._max_in_flight - self._in_flight, self._lease_ms]
        )
        for analysis_id in analysis_ids:
            self._in_flight += 1
            deliveries.create_task(self._deliver(analysis_id.decode(), lease, is_disabled))
        return float(max(0, next_due_ms) / 1000)

    async def _deliver(self, analysis_id: str, lease: int, is_disabled: bool) -> None:
        """Whatever goes wrong here, the delivery falls due again when its lease ends."""
        try:
            fields = cast(dict[bytes, bytes], await self._redis.hgetall(layout.ANALYSIS + analysis_id))
            if not fields:
                await self._record(analysis_id, _Turn(lease), "expired", {"status": "failed"})
                return
            analysis = StoredAnalysis.from_hash(fields)
            turn = self._turn(
                analysis, lease, fields.get(f"{layout.OUTBOX_FIELD}{self._webhook.name}".encode())
            )
            if analysis.job.client not in self._webhook.clients:
                refusal = Outcome("Not sent: this webhook no longer lists the client.")
                await self._conclude(analysis, turn, refusal, was_sent=False)
            elif is_disabled:
                await self._conclude(analysis, turn, _DISABLED, was_sent=False)
            else:
                await self._conclude(analysis, turn, await self._send(analysis, turn.version), was_sent=True)
        except redis.RedisError, AnalysisGoneError:
            pass  # The worker's heartbeat reports the one, and the next attempt the other.
        except Exception:
            _log.exception("delivery met an internal error", extra={"analysis_id": analysis_id})
        finally:
            self._in_flight -= 1
            self.woken.set()

    def _turn(self, analysis: StoredAnalysis, lease: int, outbox_json: bytes | None) -> _Turn:
        """JSON tells of each event in turn. A document replaces those before it, so only the last is sent."""
        outbox = orjson.loads(outbox_json) if outbox_json else {"first": 0, "last": 0}
        versions = [0, *(signature.version for signature in analysis.review.signatures)]
        waiting = [version for version in versions if version >= outbox["first"]]
        return _Turn(lease, waiting[0] if self._webhook.format == "json" else waiting[-1], outbox["last"])

    async def _send(self, analysis: StoredAnalysis, version: int) -> Outcome:
        if self._webhook.format == "json":
            analysis = await self._reviews.as_it_stood(analysis, version)
        else:
            analysis = await self._reviews.published(analysis)
        pdf = None
        if self._webhook.attach_pdf and analysis.status == "succeeded":
            recording = cast(bytes | None, await self._redis.get(layout.RECORDING + analysis.job.id))
            pdf = await draw_pdf(recording, analysis)
        try:
            return await self._endpoint.send(analysis, pdf)
        except Exception:
            _log.exception("delivery met an internal error", extra={"analysis_id": analysis.job.id})
            return Outcome("The delivery met an internal error, which was logged.")

    async def _conclude(
        self, analysis: StoredAnalysis, turn: _Turn, outcome: Outcome, *, was_sent: bool
    ) -> None:
        before = analysis.deliveries[self._webhook.name]
        attempts = before.attempts + was_sent
        delay_s = retry_delay_s(self._retry_delays_s, attempts, outcome) if was_sent else None
        status = "delivered" if outcome.error is None else "failed" if delay_s is None else "pending"
        state = {
            "status": status,
            "attempts": attempts,
            "last_attempt_at": datetime.now(UTC) if was_sent else before.last_attempt_at,
            "last_error": outcome.error,
        }
        label = "retried" if status == "pending" else status
        await self._record(analysis.job.id, turn, label, state, delay_s or 0, was_sent and outcome.is_gone)
        facts = {"request_id": analysis.job.request_id, "analysis_id": analysis.job.id}
        facts |= {"webhook": self._webhook.name, "outcome": label, "cause": outcome.error or ""}
        _log.log(logging.WARNING if outcome.error else logging.INFO, "webhook", extra=facts)

    async def _record(
        self,
        analysis_id: str,
        turn: _Turn,
        label: str,
        state: dict[str, object],
        retry_in_s: float = 0,
        disable: bool = False,
    ) -> None:
        counts = Counts()
        counts.add("deliveries", self._webhook.name, label)
        await self._settle(
            args=[
                analysis_id,
                self._webhook.name,
                turn.lease,
                orjson.dumps(state),
                round(retry_in_s * 1000),
                self._url_digest if disable else "",
                counts.to_json(),
                turn.version,
                turn.last_known,
            ]
        )
