"""Requests that many tests make."""

import itertools
import threading
import time
from functools import cache

import httpx
import orjson

from leadone.synthetic import example
from tests.service.processes import wait_for

ASYNC = {"Prefer": "respond-async"}
PATIENT = {"Prefer": "wait=60"}


@cache
def samples(label="af", duration_s=30.0):
    return example(label, duration_s=duration_s).samples.tolist()


def body(label="af", duration_s=30.0, **fields):
    return orjson.dumps(
        {"samples": samples(label, duration_s), "sampling_rate_hz": 300, "unit": "mV"} | fields
    )


def table(duration_s=30.0):
    return "\n".join(map(str, samples("af", 30.0) * round(duration_s / 30))).encode()


def post(http, content=None, headers=None, **query):
    content = body() if content is None else content
    return http.post("/v1/analyses", content=content, headers=PATIENT | (headers or {}), params=query)


def analyse(http, content=None, headers=None, **query):
    response = post(http, content, headers, **query)
    assert response.status_code == 200, response.text
    return response.json()


def enqueue(http, content=None, **query):
    response = post(http, content, ASYNC, **query)
    assert response.status_code == 202, response.text
    return response.json()["id"]


def get(http, analysis_id):
    return http.get(f"/v1/analyses/{analysis_id}").json()


def outcome(http, analysis_id, timeout_s=90):
    def finished():
        response = http.get(f"/v1/analyses/{analysis_id}", headers={"Prefer": "wait=2"})
        assert response.status_code in (200, 503), response.text
        return response.json() if response.json()["status"] in ("succeeded", "failed") else None

    return wait_for(finished, timeout_s)


def problem(response, status):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    if status in (429, 503):
        assert int(response.headers["retry-after"]) >= 1
    return response.json()


class Load:
    """Clients that behave as a phone should: each repeats a request, with its key, until it is accepted."""

    def __init__(self, *servers):
        self.accepted, self.surprises = [], []
        self._numbers = itertools.count()
        self._done = threading.Event()
        self._threads = [
            threading.Thread(target=self._send, args=(server.client(), prefer), daemon=True)
            for server in servers
            for prefer in ("respond-async", "wait=1")
        ]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        self.flow()
        return self

    def __exit__(self, error_type, *_):
        self._done.set()
        for thread in self._threads:
            thread.join(1 if error_type else 60)
        assert not self.surprises

    def flow(self):
        """Waits until more requests have been accepted."""
        count = len(self.accepted)
        wait_for(lambda: len(self.accepted) >= count + 15, 120)

    def _send(self, http, prefer):
        while not self._done.wait(0.02):
            headers = {"Prefer": prefer, "Idempotency-Key": f"load-{next(self._numbers)}"}
            while not self._try(http, headers):
                time.sleep(0.1)

    def _try(self, http, headers):
        try:
            response = post(http, body(duration_s=10.0), headers)
        except httpx.TransportError:
            return False
        if response.status_code in (200, 202):
            self.accepted.append(response.json()["id"])
        elif response.status_code != 503:
            self.surprises.append(response.text)
        return response.status_code != 503

    def assert_one_result_each(self, server):
        assert {outcome(server.http, each)["status"] for each in self.accepted} == {"succeeded"}
        assert server.metric("leadone_analyses_total") == len(set(self.accepted)) == len(self.accepted)
        assert server.metric("leadone_queue_depth") == 0
