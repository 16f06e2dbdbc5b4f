"""How soon a correction to a day's recording shows, and the worklist among 100,000 analyses.

Run `python -m benchmarks.review [RECORD ...]`. The day is made as in `benchmarks.holter`.
"""

import argparse
import io
import random
import secrets
import tempfile
import time
import zipfile
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import httpx
import orjson
import psutil
import redis

from benchmarks.holter import half_hours, write_record
from benchmarks.service import library_call_ms, serving, show
from leadone.synthetic import example
from leadone_common.store import layout

_KEPT = {"LEADONE_RECORDING_TTL_S": "3600", "LEADONE_RESULT_TTL_S": "3600"}
_TURNS = 10
_PATIENTS = 5000
_QUERIES = (
    "review=unsigned&order=priority",
    "review=unsigned&order=priority&limit=500",
    "patient_id=P7",
    "patient_id=P7&review=unsigned&order=priority",
    "priority=urgent",
    "review=signed",
)


def _timed_ms(call: Callable[[], object]) -> float:
    started = time.perf_counter()
    call()
    return 1000 * (time.perf_counter() - started)


def _get(http: httpx.Client, path: str) -> Any:
    return http.get(path).raise_for_status().json()


def _store_of(server: psutil.Process) -> redis.Redis:
    gateway = next(each for each in server.children() if "leadone_service.gateway" in each.cmdline())
    return redis.Redis.from_url(gateway.environ()["LEADONE_REDIS_URL"], protocol=2)


def _analysed_day(http: httpx.Client, records: list[str]) -> str:
    content = io.BytesIO()
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(content, "w") as archive:
        write_record(Path(folder), half_hours(records), days=1)
        for file in Path(folder).iterdir():
            archive.write(file, file.name)
    path = http.post("/v1/analyses", content=content.getvalue()).raise_for_status().headers["location"]
    while http.get(path, headers={"Prefer": "wait=30"}).json()["status"] == "queued":
        pass
    return path


def corrections(http: httpx.Client, store: redis.Redis, records: list[str]) -> None:
    path = _analysed_day(http, records)
    version = 0

    def correct(change: dict[str, object]) -> None:
        nonlocal version
        asked = {"version": version, "reviewer": "R1", "changes": [change]}
        version = http.post(f"{path}/corrections", json=asked).raise_for_status().json()["review"]["version"]

    def look() -> None:
        for form in ("view", "view?start_s=40000&duration_s=30", "trace?start_s=40000&duration_s=30"):
            _get(http, f"{path}/{form}")

    first_ms = _timed_ms(lambda: correct({"op": "set_label", "label": "other"}))
    show("The first correction, on a gateway that has made none", f"{first_ms:.0f} ms")
    show("Opening it first, which starts a subprocess", f"{_timed_ms(look):.0f} ms")
    largest = _get(http, f"{path}/templates")["templates"][0]
    for turn_of in (
        lambda turn: {"op": "set_beat", "time_s": 40_000 + turn, "kind": "ventricular"},
        lambda turn: {
            "op": "set_rhythm",
            "start_s": 40_000,
            "end_s": 40_010 + turn,
            "code": "atrial_flutter",
        },
        lambda turn: {
            "op": "set_template",
            "template": largest["id"],
            "kind": ("unknown", "normal")[turn % 2],
        },
        lambda turn: {"op": "revert", "version": 1 + turn},
    ):
        changes = [*map(turn_of, range(_TURNS))]
        times_ms = [(_timed_ms(partial(correct, change)), _timed_ms(look)) for change in changes]
        posted_ms, shown_ms = [each[0] for each in times_ms], [*map(sum, times_ms)]
        figures = f"POST {median(posted_ms):.0f} ms; shown in {median(shown_ms):.0f}, at worst {max(shown_ms):.0f} ms"
        show(f"`{changes[0]['op']}`", figures)
    analysis = _get(http, path)
    stored_bytes: Any = store.memory_usage(layout.REVIEW + analysis["id"], samples=0)
    beat_count = analysis["result"]["holter"]["beat_count"]
    show(
        f"In the store, for {beat_count:,} beats",
        f"{stored_bytes / (version - _TURNS) / 1000:.0f} kB a correction",
    )


def _fill(http: httpx.Client, store: Any, count: int) -> None:
    """Unindexed, as an earlier release leaves them. No listing reads a result, so these have none to save memory."""
    body = {"samples": example("af").samples.tolist(), "sampling_rate_hz": 300}
    fields = store.hgetall(layout.ANALYSIS + http.post("/v1/analyses", json=body).json()["id"])
    job, headline = orjson.loads(fields[b"job"]), orjson.loads(fields[b"headline"])
    shared = {name: fields[name] for name in (b"format", b"status", b"lane", b"finished_at")}
    chance, now, writes = random.Random(0), datetime.now(UTC), store.pipeline(transaction=False)
    for number in range(count):
        job |= {"id": secrets.token_hex(16), "patient_id": f"P{number % _PATIENTS}"}
        job["created_at"] = now - timedelta(seconds=number)
        headline["priority"] = chance.choices(("routine", "review", "urgent"), (900, 99, 1))[0]
        own = {"job": orjson.dumps(job, option=orjson.OPT_UTC_Z), "headline": orjson.dumps(headline)}
        writes.hset(layout.ANALYSIS + job["id"], mapping=shared | own).expire(
            layout.ANALYSIS + job["id"], 3600
        )
        if len(writes) >= 2000:
            writes.execute()
    writes.execute()


def worklist(http: httpx.Client, store: Any, count: int) -> None:
    _fill(http, store, count)
    started, used_bytes = time.perf_counter(), store.info("memory")["used_memory"]
    while http.get("/v1/analyses").status_code == 503:
        pass
    index_bytes = (store.info("memory")["used_memory"] - used_bytes) / count
    show(f"Indexing {count:,}, once", f"{time.perf_counter() - started:.1f} s; {index_bytes:.0f} bytes each")
    for query in _QUERIES:
        page = partial(_get, http, f"/v1/analyses?{query}")
        duration_ms = median(_timed_ms(page) for _ in range(_TURNS))
        show(f"`{query}`", f"{duration_ms:.0f} ms for {len(page()['analyses'])} rows")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.review", description=__doc__)
    parser.add_argument("records", nargs="*")
    parser.add_argument("--analyses", type=int, default=100_000, help="in the store (default: %(default)s)")
    options = parser.parse_args()
    library_call_ms(1)  # Fills the kernel cache.
    print("| what | measured |\n|---|---|")
    with (
        serving(**_KEPT) as (server, port, _),
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=120, trust_env=False) as http,
    ):
        corrections(http, _store_of(server), options.records)
        worklist(http, _store_of(server), options.analyses)


if __name__ == "__main__":
    main()
