"""Betweenness inside Neo4j, by Graph Data Science's `gds.betweenness`."""

from collections.abc import Callable
from functools import partial
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from gridload.databases.neo4j import loader
from gridload.databases.neo4j.connection import Connection, Login, Transaction
from gridload.databases.rows import rows_of
from gridload.databases.security import SecurityResults
from gridrank.backends.database import in_order, read_settings, with_all_weights
from gridrank.backends.neo4j_duration import Forecast
from gridrank.backends.neo4j_job import Job
from gridrank.backends.neo4j_limits import refuse_inexact
from gridrank.backends.problem import Problem
from gridrank.backends.protocol import Scored, Scores
from gridrank.runtime.run import Run

_SCHEMES = [base + tls for base in ("bolt", "neo4j") for tls in ("", "+s", "+ssc")]
_GDS_RUNS = {"buses": 1, "corridors": 2}
_SAMPLED_ARCS = {"buses": ["*"], "corridors": ["BOTH", "A"]}


class Neo4jSettings(BaseSettings):
    """The `GRIDRANK_NEO4J_*` variables. An empty one counts as unset."""

    model_config = SettingsConfigDict(env_prefix="GRIDRANK_NEO4J_", env_ignore_empty=True)

    uri: str = "bolt://127.0.0.1:7687"
    user: str = "neo4j"
    password: SecretStr | None = None
    database: str = "neo4j"
    max_threads: int = Field(4, ge=1)  # GDS refuses more without an Enterprise licence
    timeout_s: float = Field(3600, ge=0.001, le=1e9)
    connect_timeout_s: float = Field(5, gt=0, le=3600)

    @field_validator("uri")
    @classmethod
    def _plain_address(cls, uri: str) -> str:
        # Messages name the address, so it must hold no secret.
        try:
            parts = urlsplit(uri)
            plain = parts.scheme in _SCHEMES and parts.hostname and parts.port != 0
        except ValueError:
            plain = False
        if not plain or "@" in uri or parts.query:
            raise ValueError(
                f"write it as SCHEME://HOST:PORT with no password in it ({', '.join(_SCHEMES)})"
            )
        return uri


class Neo4jBackend:
    """Holds grids in Neo4j, and scores them there."""

    def __init__(self, settings: Neo4jSettings) -> None:
        self.default_threads: int | None = settings.max_threads
        self._max_threads = settings.max_threads
        password = None if settings.password is None else settings.password.get_secret_value()
        login = settings.model_dump(exclude={"password", "max_threads"})
        self.connection = Connection(Login(password=password, **login))

    def load(self, problem: Problem, run: Run, for_console: bool = True) -> None:
        """Send the rows that differ, in one transaction. Its console needs nothing installed."""
        rows = rows_of(with_all_weights(problem))
        self._write(partial(loader.load, name=problem.grid.name, rows=rows), run)

    def store_security(self, problem: Problem, results: SecurityResults, run: Run) -> None:
        """Load the grid and replace its results, in one transaction."""
        results.require_for(problem.grid)
        name, rows = problem.grid.name, rows_of(with_all_weights(problem))
        self._write(partial(loader.store_security, name=name, rows=rows, results=results), run)

    def scores(self, problem: Problem, of: Scored, run: Run) -> Scores:
        """Load and project under the grid's lock, then score the projection without it."""
        threads = min(run.threads, self._max_threads)
        forecast = Forecast(problem, of, threads, self.connection.login.timeout_s)
        forecast.refuse_hopeless()
        loader.install_schema(self.connection)
        refuse_inexact(problem.graph, of, run)
        rows = rows_of(with_all_weights(problem))
        job = Job(self.connection, run)
        name = problem.grid.name or job.name
        values = {"grid": name, "weight": problem.weight, "job": job.name, "threads": threads}

        def project(transaction: Transaction) -> None:
            loader.load_for_scoring(transaction, name, rows, job.report)
            transaction.run(f"project_{of}", **values)
            # A projection outlives a rollback, so a grid without a name is never stored at all.
            if problem.grid.name:
                transaction.commit()

        def time_sources_s(count: int) -> float:
            sample = values | {"sources": count, "arcs": _SAMPLED_ARCS[of]}
            ((taken_ms,),) = job.watch(lambda transaction: transaction.run("sample", **sample))
            return float(taken_ms) / 1000

        def score(transaction: Transaction) -> dict[int, float]:
            transaction.run(f"score_{of}", **values)
            return {
                each["row"]: each["score"] for each in transaction.run(f"stream_{of}", **values)
            }

        def store(transaction: Transaction) -> None:
            transaction.run(f"store_{of}", **values)
            transaction.commit()

        try:
            job.watch(project)
            if forecast.needs_sample:
                forecast.judge(forecast.by_sample_s(time_sources_s))
            scores = in_order(job.watch(score, _GDS_RUNS[of]), rows, of, "Neo4j")
            if problem.grid.name:
                job.watch(store)
        finally:
            job.clean_up()
        clamped = (
            f"Neo4j ran on {threads} threads, not {run.threads}: its GDS licence sets that cap."
        )
        return Scores(scores, threads, (clamped,) if threads < run.threads else ())

    def drop(self, name: str) -> None:
        """Remove a grid, if it is there."""
        self.connection.run("drop", grid=name)

    def check(self) -> str:
        """Name the versions of Neo4j and GDS."""
        ((neo4j, edition, gds),) = self.connection.run("version")
        return f"Neo4j {neo4j} {edition} with GDS {gds} at {self.connection.login.uri}"

    def close(self) -> None:
        """Give up the connections."""
        self.connection.close()

    def _write(self, send: Callable[..., None], run: Run) -> None:
        job = Job(self.connection, run)

        def work(transaction: Transaction) -> None:
            send(transaction, report=job.report)
            transaction.commit()

        loader.install_schema(self.connection)
        job.watch(work)


def open_backend() -> Neo4jBackend:
    """Make the back end from the environment."""
    return Neo4jBackend(read_settings(Neo4jSettings))
