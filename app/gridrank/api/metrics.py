"""Prometheus metrics."""

from collections.abc import Iterator, Mapping
from typing import get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    Metric,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from gridrank.service.core import Service
from gridrank.service.jobs.records import JobState
from gridrank.service.live.readings import AlarmKind
from gridrank.service.live.security import LiveSecurity
from gridrank.service.store.sqlite import seconds_since

_METHODS = frozenset({"GET", "HEAD", "PUT", "PATCH", "POST", "DELETE"})
_BUCKETS_S = (0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10.0, 60.0, 300.0)


class Metrics(Collector):
    """Requests are counted as they pass. The rest is read from the service at each scrape."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._registry = CollectorRegistry()
        self._requests = Counter(
            "gridrank_http_requests",
            "Requests answered.",
            ["method", "route", "status"],
            registry=self._registry,
        )
        self._durations = Histogram(
            "gridrank_http_request_duration_seconds",
            "From a request's arrival to the end of its reply.",
            ["method", "route"],
            buckets=_BUCKETS_S,
            registry=self._registry,
        )
        ProcessCollector(registry=self._registry)
        self._registry.register(self)

    def count_request(self, method: str, route: str, status: int, elapsed_s: float) -> None:
        """`route` is a pattern, so that clients cannot make the series grow."""
        method = method if method in _METHODS else "other"
        self._requests.labels(method, route, status).inc()
        self._durations.labels(method, route).observe(elapsed_s)

    def text(self) -> bytes:
        """Every metric, in the text format."""
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        """The service's state."""
        service, cache, budget = self._service, self._service.cache, self._service.computing.budget
        yield CounterMetricFamily("gridrank_computations", "Answers computed.", cache.computed)
        yield CounterMetricFamily("gridrank_cache_hits", "Answers reused or shared.", cache.reused)
        for name, meaning, value in (
            ("cache_bytes", "Memory counted for cached answers.", cache.size_bytes),
            ("store_bytes", "Size of the store.", service.store.size_bytes()),
            ("store_writable", "0 while the disk is full.", not service.store.is_full),
            ("event_streams", "Open streams of events.", service.grids.events.listener_count),
            ("kernels_ready", "1 once the kernels are compiled.", service.kernels == "ready"),
            ("threads_busy", "Threads that are computing.", budget.busy),
            ("thread_budget", "Threads that may compute at once.", budget.slots),
        ):
            yield GaugeMetricFamily(f"gridrank_{name}", meaning, value)
        jobs = dict.fromkeys(get_args(JobState), 0) | service.jobs.records.counts()
        yield _by_label("jobs", "Jobs that are kept.", "state", jobs)
        versions = {stamp.grid: stamp.version for stamp in service.grids.all_newest()}
        yield _by_label("grid_version", "Each grid's newest version.", "grid", versions)
        configured = (e for e in service.computing.engines.health() if e.state != "not_configured")
        up: dict[str, int] = {each.name: each.state == "up" for each in configured}
        yield _by_label("backend_up", "1 if the back end answers.", "backend", up)
        yield from _of_watches(service.live)


def _of_watches(live: LiveSecurity) -> Iterator[Metric]:
    """A watch that has assessed nothing yet ages from its start, so that it too can be late."""
    watches = live.watches.listed()
    ages_s = {e.grid: seconds_since(e.progress.version_created_at or e.created_at) for e in watches}
    yield _by_label("assessment_age_seconds", "Age of the last version assessed.", "grid", ages_s)
    for name, meaning in (
        ("assessed_version", "The last version that the watch assessed."),
        ("worst_severity", "Of its violations. Unsolved outages have none."),
    ):
        values = {each.grid: getattr(each.progress, name) for each in watches}
        known = {grid: value for grid, value in values.items() if value is not None}
        yield _by_label(name, meaning, "grid", known)
    counts = {(each.grid, kind): [0, 0] for each in watches for kind in get_args(AlarmKind)}
    counts |= {(grid, kind): both for grid, kind, *both in live.alarms.open_counts()}
    for place, name in enumerate(("open", "unacknowledged")):
        family = GaugeMetricFamily(
            f"gridrank_{name}_alarms", f"Alarms that are {name}.", labels=["grid", "kind"]
        )
        for labels, both in counts.items():
            family.add_metric(labels, both[place])
        yield family


def _by_label(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"gridrank_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
