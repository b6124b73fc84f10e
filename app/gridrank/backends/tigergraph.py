"""Betweenness inside TigerGraph, by the queries of gsql/."""

from contextlib import suppress
from functools import partial
from urllib.parse import urlsplit

from pydantic import Field, FilePath, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from gridload.arrays import Floats
from gridload.databases.names import scratch_name
from gridload.databases.rows import GridRows, rows_of
from gridload.databases.security import SecurityResults
from gridload.databases.tigergraph.catalog import shipped_queries
from gridload.databases.tigergraph.client import Login
from gridload.databases.tigergraph.connection import Connection, GridChangedError
from gridload.databases.tigergraph.loader import LOADING_QUERIES, Loader
from gridload.databases.tigergraph.results import store_results
from gridload.databases.tigergraph.schema import vertex_types
from gridload.errors import GridError, OptionError
from gridrank.backends.database import in_order, read_settings, with_all_weights
from gridrank.backends.problem import Problem
from gridrank.backends.protocol import Scored, Scores
from gridrank.runtime.options import Weight
from gridrank.runtime.run import Run

_PORT = 14240
_RANKING_QUERIES: dict[Scored, str] = {"buses": "rank_buses", "corridors": "rank_edges"}


class TigerGraphSettings(BaseSettings):
    """The `GRIDRANK_TIGERGRAPH_*` variables. An empty one counts as unset."""

    model_config = SettingsConfigDict(env_prefix="GRIDRANK_TIGERGRAPH_", env_ignore_empty=True)

    url: str = f"http://127.0.0.1:{_PORT}"
    user: str = "tigergraph"
    password: SecretStr = SecretStr("tigergraph")
    # It is written into the text of gsql/, so it must be a plain name.
    graph: str = Field(default="GridRank", pattern=r"^[A-Za-z][A-Za-z0-9_]{0,63}$")
    ca_file: FilePath | None = None
    timeout_s: float = Field(default=3600, ge=0.001, le=2e6)
    connect_timeout_s: float = Field(default=5, gt=0, le=3600)

    @field_validator("url")
    @classmethod
    def _whole_url(cls, url: str) -> str:
        # Messages name the address, so it must hold no secret.
        with suppress(ValueError):
            parts = urlsplit(url)
            bare = not any(letter in "@?#" or letter.isspace() for letter in url)
            if bare and parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
                port = f":{_PORT}" if parts.port is None and parts.scheme == "http" else ""
                return f"{parts.scheme}://{parts.netloc}{port}{parts.path.rstrip('/')}"
        raise ValueError("write it as http://HOST:PORT or https://HOST:PORT, without a password")


class TigerGraphBackend:
    """Holds grids in TigerGraph, and scores them there."""

    default_threads: int | None = 8  # the best for edges in Zhu, Dai and Liu

    def __init__(self, settings: TigerGraphSettings) -> None:
        login = settings.model_dump(mode="json", exclude={"password"})
        self.connection = Connection(Login(password=settings.password.get_secret_value(), **login))
        self._loader = Loader(self.connection)

    def load(self, problem: Problem, run: Run, for_console: bool = True) -> None:
        """Send the rows that differ. A console may call any query, so for it all are installed."""
        if not problem.grid.name:
            raise OptionError("a grid needs a name to be loaded under")
        rows = rows_of(with_all_weights(problem))
        send = partial(self._loader.load, problem.grid.name, rows, run.report)
        queries = shipped_queries("setup.gsql") if for_console else LOADING_QUERIES
        self._loader.ready_for(send, queries, run.report)

    def scores(self, problem: Problem, of: Scored, run: Run) -> Scores:
        """Load the grid under its name, rank it, and leave the scores there."""
        rows = rows_of(with_all_weights(problem))
        score = partial(self._scores, problem.grid.name, rows, problem.weight, of, run)
        return self._loader.ready_for(score, [*LOADING_QUERIES, _RANKING_QUERIES[of]], run.report)

    def store_security(self, problem: Problem, results: SecurityResults, run: Run) -> None:
        """Load the grid, and replace its results in one transaction."""
        results.require_for(problem.grid)
        name, rows = problem.grid.name, rows_of(with_all_weights(problem))

        def store() -> None:
            with self._loader.lock(name, run.check):
                self._loader.load(name, rows, run.report)
                store_results(self.connection, name, rows.digest, results, run.report)

        queries = [*LOADING_QUERIES, "publish_results", "central_in_trouble"]
        self._loader.ready_for(store, queries, run.report)

    def drop(self, name: str) -> None:
        """Remove a grid, if it is there."""
        self.connection.require_ready()
        if vertex_types(self.connection):
            self._loader.drop(name)

    def check(self) -> str:
        """Name the server's version. Only the GSQL shell is sure to ask for the password."""
        release = self.connection.require_ready()
        if "Setup" in (vertex_types(self.connection) or ()):
            self.connection.probe_engines()
        return f"TigerGraph {release} at {self.connection.login.url}"

    def close(self) -> None:
        """Give up the connection."""
        self.connection.close()

    def _scores(self, name: str, rows: GridRows, weight: Weight, of: Scored, run: Run) -> Scores:
        notes: tuple[str, ...] = ()
        if name:
            with suppress(GridChangedError), self._loader.lock(name, run.check):
                return Scores(self._ranked(name, rows, weight, of, run), run.threads)
            notes = (
                f"Another process changed {name} in TigerGraph meanwhile, so this version was "
                "ranked under a scratch name, and its scores are not stored.",
            )
        scratch = scratch_name()
        try:
            return Scores(self._ranked(scratch, rows, weight, of, run), run.threads, notes)
        finally:
            with suppress(GridError):
                self._loader.drop(scratch)

    def _ranked(self, name: str, rows: GridRows, weight: Weight, of: Scored, run: Run) -> Floats:
        self._loader.load(name, rows, run.report)
        run.report(0, 1)
        # With the digest, the query refuses any other version that has the name by then.
        asked = {"grid_name": name, "digest": rows.digest, "weight": weight}
        parameters: dict[str, object] = {**asked, "top_k": 0, "store_btw": True}
        if of == "corridors":
            parameters["per_circuit"] = False
        query = _RANKING_QUERIES[of]
        printed = self.connection.run_detached(query, parameters, run.threads, run.check)
        run.report(1, 1)
        by_row = {bus.row: 0.0 for bus in rows.buses if of == "buses" and not bus.in_service}
        by_row |= {each.get("row_no"): each.get("score") for each in printed.get("ranking") or ()}
        return in_order(by_row, rows, of, "TigerGraph")


def open_backend() -> TigerGraphBackend:
    """Make the back end from the environment."""
    return TigerGraphBackend(read_settings(TigerGraphSettings))
