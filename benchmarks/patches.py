"""What a patient on a patch costs: processor time, memory and blobs. Run `python -m benchmarks.patches`.

It measures a day that is uploaded as a file, and a stream's parts at several ages of the stream. The signal is drawn.
"""

import argparse
import io
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import edfio
import httpx
import numpy as np
import orjson
import psutil
import redis
from numpy.typing import NDArray

from benchmarks.service import cpu_seconds, processes_by_role, serving, show
from leadone.analysis.warmup import warm_up
from leadone.synthetic import example
from leadone_common.store import layout

_RATE_HZ = 300
_HOUR_S = 3600
_PART_S = 60
_CATCH_UP_PART_S = 1800
_TIMED_PARTS = 30
_ROLES = ("worker", "gateway", "store")
_WAIT = {"Prefer": "wait=60"}
_KEPT = {"LEADONE_RECORDING_TTL_S": "86400", "LEADONE_RESULT_TTL_S": "86400"}


@cache
def three_hours_mv() -> NDArray[np.float64]:
    """In a converter's steps of 5 µV."""
    labels = ("normal", "normal", "af", "normal", "other", "normal")
    pieces = [example(label, duration_s=1800, seed=seed).samples for seed, label in enumerate(labels)]
    return (np.concatenate(pieces).astype(np.float64) * 200).round() / 200


def signal_mv(start_s: int, duration_s: int) -> NDArray[np.float64]:
    return three_hours_mv().take(
        np.arange(start_s * _RATE_HZ, (start_s + duration_s) * _RATE_HZ), mode="wrap"
    )


@cache
def edf_file(hours: int) -> bytes:
    signal = edfio.EdfSignal(signal_mv(0, hours * _HOUR_S), _RATE_HZ, label="ECG I", physical_dimension="mV")
    content = io.BytesIO()
    edfio.Edf([signal]).write(content)
    return content.getvalue()


def analyse_file(http: httpx.Client, content: bytes) -> str:
    return _succeeded_id(http, http.post("/v1/analyses", content=content, headers=_WAIT))


def _succeeded_id(http: httpx.Client, response: httpx.Response) -> str:
    analysis = response.raise_for_status().json()
    while analysis["status"] not in ("succeeded", "failed"):
        analysis = http.get(f"/v1/analyses/{analysis['id']}", headers=_WAIT).raise_for_status().json()
    if analysis["status"] == "failed":
        raise SystemExit(f"The analysis failed: {analysis['error']}")
    return analysis["id"]


class Service:
    def __init__(self, server: psutil.Process, port: int) -> None:
        self._server = server
        variables = processes_by_role(server)["gateway"][0].environ()
        self._blob_folder = Path(variables["LEADONE_BLOB_STORE"])
        self.store = redis.Redis.from_url(variables["LEADONE_REDIS_URL"], protocol=2)
        self.http = httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=120)

    @contextmanager
    def showing_cpu(self, what: str, count: int = 1) -> Iterator[None]:
        before_s = cpu_seconds(self._server)
        yield
        after_s = cpu_seconds(self._server)
        spent_ms = {role: 1000 * (after_s[role] - before_s[role]) / count for role in _ROLES}
        show(what, ", ".join(f"{role} {each_ms:,.1f}" for role, each_ms in spent_ms.items()) + " ms")

    def await_erasure_of_work(self, analysis_id: str) -> None:
        while (self._blob_folder / "work" / analysis_id).exists():
            time.sleep(0.05)

    def show_space(self, analysis_id: str) -> None:
        keys = self.store.scan_iter(f"*{analysis_id}*")
        store_kb = sum(self.store.memory_usage(key, samples=0) for key in keys) / 1e3
        blobs_mb = {
            folder.parent.name: sum(path.stat().st_size for path in folder.iterdir()) / 1e6
            for folder in sorted(self._blob_folder.glob(f"*/{analysis_id}"))
        }
        blobs = ", ".join(f"{kind} {size_mb:.2f} MB" for kind, size_mb in blobs_mb.items())
        show("  and it then holds", f"store {store_kb:.0f} kB; blobs: {blobs}")


class Stream:
    def __init__(self, service: Service) -> None:
        self._service, self._part_count, self.duration_s = service, 0, 0
        options = {"sampling_rate_hz": _RATE_HZ, "unit": "mV"}
        self.id = service.http.post("/v1/streams", json=options).raise_for_status().json()["id"]

    def send(self, duration_s: int) -> None:
        """Waits until the part is analysed, since parts that come together would share one step's cost."""
        samples = signal_mv(self.duration_s, duration_s)
        content = orjson.dumps({"samples": samples}, option=orjson.OPT_SERIALIZE_NUMPY)
        self._service.http.put(
            f"/v1/streams/{self.id}/parts/{self._part_count}", content=content
        ).raise_for_status()
        self._part_count += 1
        self.duration_s += duration_s
        while self._service.store.xlen(f"{layout.QUEUE}live"):
            time.sleep(0.05)

    def grow_to(self, duration_s: int) -> None:
        while self.duration_s < duration_s:
            self.send(min(_CATCH_UP_PART_S, duration_s - self.duration_s))

    def close(self) -> None:
        _succeeded_id(
            self._service.http, self._service.http.post(f"/v1/streams/{self.id}/close", headers=_WAIT)
        )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.patches", description=__doc__)
    parser.add_argument("--ages-h", type=int, nargs="+", default=[1, 12, 24], help="(default: %(default)s)")
    ages_h = sorted(parser.parse_args().ages_h)
    warm_up()
    print("| what | measured |\n|---|---|")
    with serving("--workers", "1", **_KEPT) as (server, port, _):
        service, day = Service(server, port), edf_file(24)
        with service.showing_cpu(f"a day, as an EDF of {len(day) / 1e6:.0f} MB"):
            analysis_id = analyse_file(service.http, day)
            service.await_erasure_of_work(analysis_id)
        service.show_space(analysis_id)

        stream = Stream(service)
        for age_h in ages_h:
            stream.grow_to(age_h * _HOUR_S - _TIMED_PARTS * _PART_S)
            with service.showing_cpu(f"a part of {_PART_S} s, at {age_h} h", _TIMED_PARTS):
                for _ in range(_TIMED_PARTS):
                    stream.send(_PART_S)
            service.show_space(stream.id)
        with service.showing_cpu(f"closing the stream at {ages_h[-1]} h"):
            stream.close()
            service.await_erasure_of_work(stream.id)
        service.show_space(stream.id)


if __name__ == "__main__":
    main()
