"""Prometheus metrics. Those of HTTP are this gateway's own; the rest describe the whole deployment."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import product

from prometheus_client import CollectorRegistry, Counter, Histogram, disable_created_metrics, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from leadone.models.catalog import model_names
from leadone.result import LABELS, PRIORITIES
from leadone_common.store.analyses import Store, Survey
from leadone_common.store.counters import BUCKET_BOUNDS_S, DELIVERY_OUTCOMES, FAILURE_REASONS, Counts
from leadone_common.store.errors import StoreUnavailableError

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class RequestMetrics:
    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        self._requests = Counter(
            "leadone_http_requests",
            "Requests answered.",
            ["method", "route", "status"],
            registry=self.registry,
        )
        self._durations = Histogram(
            "leadone_http_request_duration_seconds",
            "Time to answer, with any wait for the result.",
            ["method", "route"],
            buckets=BUCKET_BOUNDS_S,
            registry=self.registry,
        )

    def observe(self, method: str, route: str, status: int, duration_s: float) -> None:
        self._requests.labels(method, route, status).inc()
        self._durations.labels(method, route).observe(duration_s)


class _Snapshot(Collector):
    def __init__(self, families: list[Metric]) -> None:
        self._families = families

    def collect(self) -> Iterable[Metric]:
        return self._families


async def exposition(requests: RequestMetrics, store: Store) -> bytes:
    families: list[Metric] = []
    with suppress(StoreUnavailableError):
        families += _deployment(await store.survey())
        used_bytes, limit_bytes = await store.memory_bytes()  # Some hosted stores forbid INFO.
        families += [
            GaugeMetricFamily("leadone_store_memory_bytes", "Memory that the store uses.", used_bytes),
            GaugeMetricFamily("leadone_store_memory_limit_bytes", "Its limit, or 0 for none.", limit_bytes),
        ]
    families.append(
        GaugeMetricFamily("leadone_store_up", "1 if the store answers this gateway.", bool(families))
    )
    return generate_latest(requests.registry) + generate_latest(_Snapshot(families))


def _deployment(survey: Survey) -> Iterator[Metric]:
    queues, webhooks, counts = survey.queues, survey.webhooks, Counts(survey.counters)
    yield GaugeMetricFamily("leadone_workers", "Workers with a recent heartbeat.", survey.workers)
    yield GaugeMetricFamily("leadone_open_streams", "Streams that are open.", survey.open_streams)
    for name, description, label, states, field in (
        ("leadone_queue_depth", "Jobs accepted and not finished.", "lane", queues, "depth"),
        (
            "leadone_queue_oldest_age_seconds",
            "Age of the oldest unfinished job.",
            "lane",
            queues,
            "oldest_age_s",
        ),
        ("leadone_webhook_pending", "Deliveries still to be made.", "webhook", webhooks, "pending"),
        ("leadone_webhook_disabled", "1 if the webhook has answered 410.", "webhook", webhooks, "disabled"),
    ):
        gauge = GaugeMetricFamily(name, description, labels=[label])
        for value in sorted(states):
            gauge.add_metric([value], getattr(states[value], field))
        yield gauge
    yield _counter(
        "leadone_analyses", "Results.", counts.series("analyses"), model=model_names(), label=LABELS
    )
    yield _counter(
        "leadone_priorities", "Results by priority.", counts.series("priorities"), priority=PRIORITIES
    )
    yield _counter("leadone_job_retries", "Attempts after a job's first.", counts.series("retries"))
    yield _counter(
        "leadone_job_failures", "Failed analyses.", counts.series("failures"), reason=FAILURE_REASONS
    )
    yield _counter(
        "leadone_webhook_deliveries",
        "Outcomes of delivery attempts.",
        counts.series("deliveries"),
        webhook=list(webhooks),
        outcome=DELIVERY_OUTCOMES,
    )
    for name, count_name, label, description in (
        ("leadone_stage_duration_seconds", "stage", "stage", "Time in each stage of an analysis."),
        ("leadone_queue_wait_seconds", "wait", "lane", "Time from acceptance to a job's final attempt."),
    ):
        family = HistogramMetricFamily(name, description, labels=[label])
        for value, buckets, sum_s in counts.histograms(count_name):
            family.add_metric([value], buckets, sum_s)
        yield family


def _counter(
    name: str, description: str, series: dict[tuple[str, ...], int], **labels: Sequence[str]
) -> Metric:
    """Every expected series starts at 0, or Prometheus would miss its first increase."""
    family = CounterMetricFamily(name, description, labels=list(labels))
    for values, amount in (dict.fromkeys(product(*labels.values()), 0) | series).items():
        family.add_metric(values, amount)
    return family
