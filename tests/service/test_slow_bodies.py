"""A body must keep coming, but a poor link is enough."""

import select
import socket

import pytest

from tests.service.calls import ASYNC, body, post
from tests.service.processes import Server, wait_for

INTERVAL_S = 0.1


@pytest.fixture(scope="module")
def server(launch_for_module):
    return launch_for_module(Server, workers=0, body_timeout_s=1, max_open_uploads=1)


def status_of(server, declared_bytes, pieces):
    """Sends a piece each interval until the answer comes. None if the pieces run out first."""
    head = "POST /v1/analyses HTTP/1.1\r\nHost: localhost\r\nPrefer: respond-async\r\n"
    with socket.create_connection((server.http.base_url.host, server.http.base_url.port)) as connection:
        connection.sendall(f"{head}Content-Length: {declared_bytes}\r\n\r\n".encode())
        for piece in pieces:
            connection.sendall(piece)
            if select.select([connection], [], [], INTERVAL_S)[0]:
                return int(connection.recv(12).split()[1])
    return None


@pytest.mark.parametrize("start", [b"", b"1\n" * 2**20], ids=["from its start", "after a quick start"])
def test_a_trickle_loses_its_upload_slot(server, start):
    assert status_of(server, 2**26, [start, *[b"1\n"] * 300]) == 408
    wait_for(lambda: not server.store().exists("leadone:uploading:local"))
    assert post(server.http, headers=ASYNC).status_code == 202


def test_a_poor_link_may_take_longer_than_the_timeout(server):
    content = body(duration_s=10.0)
    at_9600_baud = [content[first : first + 120] for first in range(0, 3600, 120)]
    assert status_of(server, len(content), [*at_9600_baud, content[3600:], *[b""] * 300]) == 202
