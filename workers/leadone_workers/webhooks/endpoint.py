"""One receiver: sends it an analysis, and judges its answer."""

import asyncio
from dataclasses import replace
from http import HTTPStatus
from typing import TYPE_CHECKING, Self

from leadone.errors import InputError
from leadone_common.settings.webhooks import Webhook
from leadone_common.store.records import StoredAnalysis
from leadone_workers.webhooks import fhir_reply, hl7_reply, mllp
from leadone_workers.webhooks.attempt import ATTEMPT_TIMEOUT_S, AttemptError, Outcome
from leadone_workers.webhooks.http import HttpClient, Reply
from leadone_workers.webhooks.message import Message, build_message, http_headers
from leadone_workers.webhooks.tls import tls_context

if TYPE_CHECKING:
    from leadone_workers.webhooks.oauth2 import TokenSource


class Endpoint:
    def __init__(self, webhook: Webhook, timeout_s: float = ATTEMPT_TIMEOUT_S) -> None:
        """Raises InputError if a key or certificate cannot be used."""
        self._webhook = webhook
        self._timeout_s = timeout_s
        self._tokens: TokenSource | None = None
        try:
            self._tls = tls_context(webhook)
            self._http = HttpClient(self._tls)
            if webhook.oauth2:
                from leadone_workers.webhooks import oauth2  # Spares other workers its libraries' memory.

                self._tokens = oauth2.TokenSource(webhook.oauth2, self._http)
        except InputError as error:
            raise InputError(f"Webhook {webhook.name}: {error}") from None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._http.close()

    async def send(
        self, analysis: StoredAnalysis, pdf: bytes | None = None, *, is_test: bool = False
    ) -> Outcome:
        message = build_message(self._webhook, analysis, pdf, is_test=is_test)
        try:
            async with asyncio.timeout(self._timeout_s):
                return await (self._by_mllp(message) if self._webhook.is_mllp else self._by_http(message))
        except TimeoutError:
            return Outcome(f"No answer within {self._timeout_s:g} s.")
        except AttemptError as error:
            return error.outcome

    async def _by_mllp(self, message: Message) -> Outcome:
        reply = await mllp.exchange(self._webhook.url, message.body, self._tls)
        return replace(hl7_reply.read_acknowledgement(reply, message.control_id), reply=reply)

    async def _by_http(self, message: Message) -> Outcome:
        reply = await self._post(message)
        is_transaction = self._webhook.format == "fhir-transaction"
        if is_transaction and not reply.is_success and fhir_reply.asks_for_a_batch(reply.body):
            reply = await self._post(message.as_batch())
        outcome = self._judge_body(reply, message) if reply.is_success else self._refusal(reply, message)
        return replace(outcome, reply=reply.body, retry_after_s=reply.retry_after_s)

    async def _post(self, message: Message) -> Reply:
        token = await self._tokens.token() if self._tokens else None
        reply = await self._post_with(token, message)
        if self._tokens and reply.status == HTTPStatus.UNAUTHORIZED:
            reply = await self._post_with(await self._tokens.token(refused=token), message)
        return reply

    async def _post_with(self, token: str | None, message: Message) -> Reply:
        headers = http_headers(self._webhook, message) | (
            {"authorization": f"Bearer {token}"} if token else {}
        )
        needs_body = self._webhook.format in ("fhir-transaction", "hl7v2")
        return await self._http.post(self._webhook.url, message.body, headers, needs_body=needs_body)

    def _judge_body(self, reply: Reply, message: Message) -> Outcome:
        if self._webhook.format == "fhir-transaction":
            return fhir_reply.read_transaction_response(reply.body, message.entry_count)
        if self._is_acknowledgement(reply):
            return hl7_reply.read_acknowledgement(reply.body, message.control_id)
        note = ", with no HL7 acknowledgement" if self._webhook.format == "hl7v2" else ""
        return Outcome(receipt=f"The receiver answered {reply.status}{note}.")

    def _refusal(self, reply: Reply, message: Message) -> Outcome:
        issue = fhir_reply.describe_issue(reply.body) if self._webhook.format.startswith("fhir") else ""
        error = f"The receiver answered {reply.describe_status()}{issue}."
        # From a FHIR server, 410 means that one resource was deleted, and is no reason to stop the rest.
        is_gone = reply.status == HTTPStatus.GONE and self._webhook.format != "fhir-transaction"
        if not self._is_acknowledgement(reply):
            return Outcome(error, is_gone=is_gone)
        acknowledged = hl7_reply.read_acknowledgement(reply.body, message.control_id)
        return Outcome(f"{error} {acknowledged.error or acknowledged.receipt}", is_gone=is_gone)

    def _is_acknowledgement(self, reply: Reply) -> bool:
        """A plain webhook that takes HL7 answers with its status alone."""
        claims_hl7 = "hl7" in reply.content_type.lower() and bool(reply.body.strip())
        return self._webhook.format == "hl7v2" and (claims_hl7 or hl7_reply.holds_hl7(reply.body))
