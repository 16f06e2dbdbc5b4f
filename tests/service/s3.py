"""rclone's S3 server, and a relay in front of it that misbehaves as other servers do."""

import http.client
import threading
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.service.processes import Process, free_port, recent_program

RCLONE = recent_program("rclone", (1, 70))
needs_rclone = pytest.mark.skipif(not RCLONE, reason="needs rclone 1.70 or later: run .ci/install-programs")


class S3Server(Process):
    def __init__(self, folder):
        self.bucket = folder / "served" / "ecg"
        self.bucket.mkdir(parents=True)
        self.address = f"127.0.0.1:{free_port()}"
        options = ["--addr", self.address, "--auth-key", "test-id,test-secret"]
        command = [RCLONE, "serve", "s3", *options, "--config", folder / "rclone.conf", self.bucket.parent]
        super().__init__(command, folder / "rclone.log")

    def ready(self):
        self.wait_for_output("Starting s3 server")
        return self


class Relay(ThreadingHTTPServer):
    """`refusals` maps a method to a status and a code. Requests stall while `is_flowing` is clear."""

    request_queue_size = 128

    def __init__(self, s3):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.s3, self.address = s3, f"127.0.0.1:{self.server_port}"
        self.refusals, self.methods, self.paths, self.is_flowing = {}, [], [], threading.Event()
        self.is_flowing.set()
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.is_flowing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def _answer(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        self.server.methods.append(self.command)
        self.server.paths.append(self.path)
        self.server.is_flowing.wait()
        if refusal := self.server.refusals.get(self.command):
            status, code = refusal
            content = f"<Error><Code>{code}</Code><Message>test-id may not</Message></Error>".encode()
            headers = [("Content-Length", len(content))]
        else:
            with closing(http.client.HTTPConnection(self.server.s3.address, timeout=60)) as connection:
                connection.request(self.command, self.path, body or None, dict(self.headers))
                reply = connection.getresponse()
                status, content = reply.status, reply.read()
                headers = [each for each in reply.getheaders() if each[0].lower() != "transfer-encoding"]
        with suppress(OSError):
            self.send_response_only(status)
            for name, value in headers:
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

    do_GET = do_PUT = do_POST = do_DELETE = _answer
