"""The ways in which HTTP clients frame an upload, byte by byte and by curl."""

import http.client
import json
import shutil
import socket
import subprocess
import time

import pytest

from tests.service.calls import ASYNC, body
from tests.service.processes import Server

BODY = body(duration_s=10.0, reference="whole")
H2C = "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n"
OFFERS = {
    "none": "",
    "h2c": H2C,
    "tls": "Upgrade: TLS/1.2\r\nConnection: Upgrade\r\n",
    "websocket": "Upgrade: websocket\r\nConnection: keep-alive, Upgrade\r\n",
}
CHUNKS = b"1\r\n{\r\n%x\r\n%s\r\n0\r\n\r\n" % (len(BODY) - 1, BODY[1:])
FRAMINGS = {
    "length": (f"Content-Length: {len(BODY)}\r\n", BODY),
    "chunked": ("Transfer-Encoding: chunked\r\n", CHUNKS),
}


@pytest.fixture(scope="module")
def server(launch_for_module):
    return launch_for_module(Server, workers=0)


@pytest.fixture
def connection(server):
    with socket.create_connection(("127.0.0.1", server.http.base_url.port), timeout=60) as connection:
        yield connection


def _head(*headers):
    start = "POST /v1/analyses HTTP/1.1\r\nHost: localhost\r\nPrefer: respond-async\r\n"
    return "".join([start, *headers, "\r\n"]).encode()


def _answer(connection):
    with http.client.HTTPResponse(connection) as response:
        response.begin()
        return response.status, json.loads(response.read()).get("reference")


@pytest.mark.parametrize("offer", OFFERS)
@pytest.mark.parametrize("framing", FRAMINGS)
def test_the_body_arrives_with_the_head_after_it_or_on_request(connection, offer, framing):
    header, content = FRAMINGS[framing]
    head = _head(OFFERS[offer], header)
    connection.sendall(head + content)
    assert _answer(connection) == (202, "whole")

    for piece in (head[:-9], head[-9:], content):
        connection.sendall(piece)
        time.sleep(0.02)
    assert _answer(connection) == (202, "whole")

    connection.sendall(_head(OFFERS[offer], header, "Expect: 100-continue\r\n"))
    assert connection.recv(100) == b"HTTP/1.1 100 Continue\r\n\r\n"
    connection.sendall(content)
    assert _answer(connection) == (202, "whole")


def test_offers_in_a_pipeline_whose_last_request_closes(connection):
    header, content = FRAMINGS["length"]
    connection.sendall(_head(H2C, header) + content + _head(H2C, "Connection: close\r\n", header) + content)
    with connection.makefile("rb") as answers:
        assert answers.read().count(b'"reference":"whole"') == 2


def test_answers_without_a_body_arrive_on_a_connection_that_stays_open(server):
    location = server.http.post("/v1/analyses", content=BODY, headers=ASYNC).headers["location"]
    assert server.http.head("/no-such-route", timeout=20).status_code == 404
    assert server.http.delete(location, timeout=20).status_code == 204


def test_connect_is_refused(server, connection):
    address = f"127.0.0.1:{server.http.base_url.port}"
    connection.sendall(f"CONNECT {address} HTTP/1.1\r\nHost: {address}\r\n\r\n".encode())
    assert connection.recv(100).startswith(b"HTTP/1.1 4")


def _curl_has_http2():
    return shutil.which("curl") and b"HTTP2" in subprocess.run(["curl", "-V"], capture_output=True).stdout


@pytest.mark.skipif(not _curl_has_http2(), reason="needs curl, with HTTP/2, on the PATH")
@pytest.mark.parametrize("options", [[], ["-H", "Transfer-Encoding: chunked", "-H", "Expect: 100-continue"]])
def test_curl_that_offers_http2(server, options):
    command = ["curl", "-sS", "--noproxy", "*", "--http2", "-H", "Prefer: respond-async", *options]
    command += ["--data-binary", "@-", f"{server.url}/v1/analyses"]
    assert json.loads(subprocess.run(command, input=BODY, capture_output=True).stdout)["reference"] == "whole"
