"""Prometheus metrics. They are read from the database, so every API process gives the same."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import get_args

from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from scdf.errors import Unavailable
from scdf_service import clock
from scdf_service.callers import Caller
from scdf_service.jobs.model import Status
from scdf_service.jobs.statistics import Statistics
from scdf_service.queue import Queue
from scdf_service.service import Service
from scdf_service.subscriptions.document import Counts
from scdf_service.subscriptions.health import Condition, Health
from scdf_service.subscriptions.outages import down_catalogs


class JobMetrics(Collector):
    def __init__(self, statistics: Statistics, events: Mapping[str, int], queue: Queue) -> None:
        self._statistics = statistics
        self._events = events
        self._queue = queue

    def collect(self) -> Iterator[Metric]:
        figures = self._statistics
        for family, label, counts in (
            (GaugeMetricFamily("scdf_jobs", "Jobs by status."), "status", figures.statuses),
            (GaugeMetricFamily("scdf_events", "Stored events by status."), "status", self._events),
            (
                CounterMetricFamily("scdf_results", "Results by verdict."),
                "verdict",
                figures.verdicts,
            ),
            (
                CounterMetricFamily("scdf_failures", "Failed jobs by code."),
                "code",
                figures.failures,
            ),
        ):
            suffix = "_total" if family.type == "counter" else ""
            for name, count in sorted(counts.items()):
                family.add_sample(family.name + suffix, {label: name}, count)
            yield family
        waiting = figures.statuses[Status.ACCEPTED]
        yield GaugeMetricFamily("scdf_queue_depth", "Jobs that wait for a worker.", waiting)
        yield GaugeMetricFamily(
            "scdf_queue_wait_seconds",
            "How long the oldest due job has waited.",
            figures.longest_wait,
        )
        yield HistogramMetricFamily(
            "scdf_job_duration_seconds",
            "Running time of the attempts that succeeded.",
            buckets=[*figures.durations.items(), ("+Inf", figures.successes["count"])],
            sum_value=figures.successes["seconds"],
        )
        with suppress(Unavailable):
            depth = self._queue.depth()
            yield GaugeMetricFamily("scdf_broker_messages", "Messages in the broker.", depth)


@dataclass(frozen=True)
class SubscriptionMetrics(Collector):
    service: Service
    caller: Caller

    def collect(self) -> Iterator[Metric]:
        return _of_subscriptions(self.service, self.caller)


def _of_subscriptions(service: Service, caller: Caller) -> Iterator[Metric]:
    def gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
        named = ["subscription", "name", *labels]
        return GaugeMetricFamily(f"scdf_subscription_{name}", meaning, labels=named)

    age = gauge("poll_age_seconds", "Time since the last whole poll, while polls are expected.")
    items = gauge("items", "Source items by what became of them.", "state")
    health = gauge("health", "1 for the health that it has.", "health")
    for each in service.subscriptions.all():
        if not caller.sees(each.owner):
            continue
        with service.engine.connect() as connection:
            condition = Condition.of(each, connection)
        labels = [each.id, each.definition.name or ""]
        if each.poll_due and not each.paused:
            age.add_metric(labels, (clock.now() - (each.polled or each.created)).total_seconds())
        for state in Counts.model_fields:
            items.add_metric([*labels, state], condition.counts[state])
        for word in get_args(Health):
            health.add_metric([*labels, word], word == condition.health)
    down = GaugeMetricFamily("scdf_catalog_down", "1 while it keeps failing.", labels=["catalog"])
    failing = down_catalogs(service.engine, resting_only=False)
    for name in service.settings.source_catalogs:
        down.add_metric([name], name in failing)
    yield from (age, items, health, down)
