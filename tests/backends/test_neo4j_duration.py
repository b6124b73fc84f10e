"""Work that the time limit would discard is refused before it starts."""

import logging

import pytest

import gridrank
from gridload.databases.neo4j.connection import Transaction
from gridload.errors import LimitError
from gridrank.backends.neo4j_duration import Forecast
from gridrank.backends.problem import build_problem
from tests.backends import grids
from tests.backends.test_neo4j_faults import PROJECTIONS, assert_exact
from tests.backends.test_neo4j_loading import after_each
from tests.support.neo4j import on_neo4j

pytestmark = on_neo4j


def path(bus_count):
    return grids.grid_of("path", [(bus, bus + 1) for bus in range(1, bus_count)])


def test_hopeless_work_is_refused_before_anything_is_sent(engine, monkeypatch):
    after_each(monkeypatch, "schema_names", lambda _: 1 / 0)
    with pytest.raises(LimitError, match=r"about 35 hours .* after 60 minutes.* to 400000$"):
        gridrank.rank(path(100_000), weight="flow", backend="neo4j", threads=1)


def test_a_slow_server_is_found_out_by_a_sample(engine, ask, monkeypatch):
    real = Transaction.run

    def run(self, file, **values):
        return [(300_000 * values["sources"],)] if file == "sample" else real(self, file, **values)

    monkeypatch.setattr(Transaction, "run", run)
    monkeypatch.setattr(Forecast, "needs_sample", True)
    after_each(monkeypatch, "score_buses", lambda _: 1 / 0)
    with pytest.raises(LimitError, match="about 100 minutes for the buses of tied-1 by hops"):
        gridrank.rank(grids.tied(1), "buses", backend="neo4j", threads=1)
    assert ask(PROJECTIONS) == []


@pytest.mark.parametrize("of", ["buses", "corridors"])
def test_a_sample_spoils_no_score(engine, monkeypatch, of):
    monkeypatch.setattr(Forecast, "needs_sample", True)
    assert_exact(grids.tied(1), of, weight="flow")


def test_a_slow_start_does_not_count():
    forecast = Forecast(build_problem(path(5000), "hops"), "buses", 1, 3600)
    warm_up_s = iter([2.0, 0.3])
    expected_s = forecast.by_sample_s(lambda count: count * 0.02 + next(warm_up_s, 0))
    assert expected_s == pytest.approx(100)


@pytest.mark.parametrize(
    ("expected_s", "levels"), [(59, []), (600, [logging.INFO]), (1900, [logging.WARNING])]
)
def test_long_work_is_announced(caplog, expected_s, levels):
    caplog.set_level(logging.INFO, "gridrank")
    Forecast(build_problem(path(3), "hops"), "buses", 1, 3600).judge(expected_s)
    assert [record.levelno for record in caplog.records] == levels
