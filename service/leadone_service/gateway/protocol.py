"""HTTP/1.1 that declines an offer to change protocol and still reads the request's body.

Java's HttpClient and `curl --http2` offer `Upgrade: h2c`. The httptools parser then takes all that follows
the headers for the new protocol, so the head is parsed again without the offer. uvicorn's other parser,
h11, needs none of this, but is written in Python and slower.
"""

from typing import Any

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol


class _Parser(httptools.HttpRequestParser):
    """`after_offer` is what followed the headers of a request that offered an upgrade."""

    after_offer: bytes | None = None

    def feed_data(self, data: Any) -> None:
        try:
            super().feed_data(data)
        except httptools.HttpParserUpgrade as offer:
            if self.get_method() == b"CONNECT":  # Counts as an upgrade with or without the header.
                raise
            self.after_offer = data[offer.args[0] :]


class HttpProtocol(HttpToolsProtocol):
    parser: _Parser

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._start_parser()

    def data_received(self, data: bytes | memoryview) -> None:
        super().data_received(data)
        while self.parser.after_offer is not None:
            request = self._head_without_offer() + self.parser.after_offer
            self._start_parser()
            super().data_received(request)

    def on_headers_complete(self) -> None:
        if not self._has_offer():
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self._has_offer():
            super().on_message_complete()

    def _start_parser(self) -> None:
        self.parser = _Parser(self)
        self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # As uvicorn sets its own.

    def _has_offer(self) -> bool:
        return self.parser.should_upgrade() and self.parser.get_method() != b"CONNECT"

    def _head_without_offer(self) -> bytes:
        version = self.parser.get_http_version().encode()
        lines = [b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, version)]
        lines += [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
        return b"\r\n".join([*lines, b"", b""])
