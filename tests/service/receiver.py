"""A webhook receiver on loopback that records what it gets and answers as told."""

import threading
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Received:
    body: bytes
    headers: dict
    at: float


class Receiver(ThreadingHTTPServer):
    """`answers[path]` holds an answer for each coming request; then 204.

    An answer is (status, headers) with an optional body, a function of the request's body that gives one, or an
    Event to wait for.
    """

    request_queue_size = 128

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.server_port}"
        self.received = defaultdict(list)
        self.answers = defaultdict(list)
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def about(self, path, analysis_id):
        return [each for each in self.received[path] if analysis_id in each.headers["webhook-id"]]


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        answers = self.server.answers[self.path]
        answer = answers.pop(0) if answers else (204, {})
        self.server.received[self.path].append(Received(body, dict(self.headers), time.monotonic()))
        if isinstance(answer, threading.Event):
            answer.wait(60)
            answer = (204, {})
        status, headers, content, *_ = *(answer(body) if callable(answer) else answer), b""
        with suppress(OSError):
            self.send_response(status)
            for name, value in ({"Content-Length": str(len(content))} | headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

    do_GET = do_POST

    def log_message(self, *_):
        pass
