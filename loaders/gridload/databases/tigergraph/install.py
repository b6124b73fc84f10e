"""Installs the queries that the work in hand needs, in turn with other processes.

A small server takes about two minutes for each query, and only one INSTALL QUERY may run on a
graph. So a process first takes the turn, by gsql/lock.gsql, and lets any install end that the
catalog shows. What is already there is read from the catalog, whoever has installed it.
"""

import logging
import re
import time
import uuid
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import TypeAlias

from gridload.databases.names import named_lock
from gridload.databases.tigergraph import schema
from gridload.databases.tigergraph.catalog import (
    HeldQuery,
    fingerprint,
    held_queries,
    script,
    shipped_queries,
    with_subqueries,
)
from gridload.databases.tigergraph.connection import COMPILING_S, Connection
from gridload.errors import BackendError, GridError

Report: TypeAlias = Callable[[int, int], None]
Held: TypeAlias = dict[str, HeldQuery]

# A holder of the turn who has compiled and changed nothing for so long has been killed.
ABANDONED_S = 600.0
_FIRST_POLL_S, _LONGEST_POLL_S = 0.02, 2.0
_LOCK = "install_lock"
_LOCK_ATTEMPTS = 3
# Queries that somebody has installed are kept working, even if the work in hand needs none.
_ONCE_INSTALLED = ("installed", "disabled", "deprecated")
_FAILURE = re.compile(
    r"\bfail(s|ed|ure)?\b(?!: 0)|\berror\b|Encountered|Saved as draft|could not", re.IGNORECASE
)

_log = logging.getLogger("gridrank")


class Installer:
    """`report` is told the queries installed and their total, and may raise."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._queries = shipped_queries("setup.gsql", "csv/setup.gsql")
        self._holder = uuid.uuid4().hex
        self._ready: set[str] = set()
        # Fingerprints of our text with the server's, for a server that shows it in another form.
        self._recorded: set[str] = set()

    def require(self, names: Collection[str], report: Report) -> None:
        """Bring the schema, these queries and their sub-queries up to date."""
        if self._ready.issuperset(names):
            return
        login = self._connection.login
        with named_lock(f"{login.url} install", login.graph, lambda: report(0, 1)):
            self._recorded = set(schema.open_graph(self._connection).split())
            try:
                if self._take_turn(names, report):
                    self._install(names, report)
            finally:
                with suppress(GridError):
                    self._connection.ping()
                    if self._holds_turn(self._held(patient=False)):
                        self._connection.shell(script("unlock.gsql"))
            self._ready.update(names)

    def forget(self) -> None:
        """Look at the catalog again: the server has been emptied, or a query dropped."""
        self._ready = set()

    def _held(self, patient: bool = True) -> Held:
        """A server may put off its answer until an install has ended."""
        reply = self._connection.shell(
            script("list_queries.gsql"), COMPILING_S if patient else None
        )
        schema.require_reply(self._connection, "list_queries.gsql", reply, "Using graph")
        return held_queries(reply)

    def _holds_turn(self, held: Held) -> bool:
        return _LOCK in held and self._holder in held[_LOCK].text

    def _text(self, name: str) -> str:
        return self._connection.for_graph(self._queries[name].text)

    def _is_ours(self, name: str, held: Held) -> bool:
        if name not in held or held[name].status in ("draft", "deprecated"):
            return False
        ours, theirs = self._text(name), held[name].text
        return fingerprint(ours) == fingerprint(theirs) or (
            fingerprint(ours, theirs) in self._recorded
        )

    def _lacking(self, names: Collection[str], held: Held) -> list[str]:
        """A query must also be installed again after any that it calls."""
        lacking: list[str] = []
        for name in with_subqueries(names, self._queries):
            fit = self._is_ours(name, held) and held[name].status == "installed"
            if not fit or self._queries[name].calls.intersection(lacking):
                lacking.append(name)
        return lacking

    def _take_turn(self, names: Collection[str], report: Report) -> bool:
        """Wait until it is our turn, or, giving False, until another has installed what we need."""
        total = len(with_subqueries(names, self._queries))
        seen, changed_s, pause_s, refusals = None, 0.0, _FIRST_POLL_S, 0
        while lacking := self._lacking(names, held := self._held()):
            report(total - len(lacking), total)
            compiling = [name for name, each in held.items() if each.status == "pendingInstall"]
            if not compiling and self._holds_turn(held):
                return True
            if not compiling and _LOCK not in held:
                reply = self._connection.shell(
                    script("lock.gsql").replace("HOLDER", self._holder), COMPILING_S
                )
                if "Successfully created" in reply:
                    return True
                if (refusals := refusals + 1) == _LOCK_ATTEMPTS:
                    raise schema.refusal(self._connection, "lock.gsql", reply)
                continue
            if held != seen:
                seen, changed_s, refusals = held, time.monotonic(), 0
                _log.info(
                    f"Waiting for another install in {self._connection.title}: "
                    f"{total - len(lacking)} of the {total} queries needed are ready"
                )
            self._end_a_stall(compiling, time.monotonic() - changed_s)
            time.sleep(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_POLL_S)
        return False

    def _end_a_stall(self, compiling: list[str], unchanged_s: float) -> None:
        if not compiling and unchanged_s > ABANDONED_S:
            self._connection.shell(script("unlock.gsql"))
        elif unchanged_s > COMPILING_S:
            raise BackendError(
                f"{self._connection.title} has been installing {', '.join(compiling)} for "
                f"{COMPILING_S / 3600:g} hours. Run `gadmin restart gsql` there, and try again"
            )

    def _install(self, names: Collection[str], report: Report) -> None:
        self._recorded = set(schema.open_graph(self._connection).split())
        held = self._held()
        kept = [
            name for name in self._queries.keys() & held if held[name].status in _ONCE_INSTALLED
        ]
        schema.migrate(self._connection)
        lacking = self._lacking([*names, *kept], held := self._held())
        for done, name in enumerate(lacking):
            report(done, len(lacking))
            _log.info(
                f"Installing query {done + 1} of {len(lacking)} in {self._connection.title}: {name}"
            )
            if not self._is_ours(name, held):
                self._create(name)
            self._compile(name)
        held = self._held()
        ours = with_subqueries([*names, *kept], self._queries)
        prints = (fingerprint(self._text(name), held[name].text) for name in ours if name in held)
        schema.record(self._connection, " ".join(prints))

    def _create(self, name: str) -> None:
        query = self._queries[name]
        heading = script(query.file).partition("CREATE OR REPLACE")[0]
        reply = self._connection.shell(heading + query.text, COMPILING_S)
        if f"Successfully created queries: [{name}]" not in reply or "Saved as draft" in reply:
            raise schema.refusal(self._connection, query.file, reply)

    def _compile(self, name: str) -> None:
        command = re.sub(r"(?m)^(INSTALL QUERY -FORCE) .*", rf"\1 {name}", script("install.gsql"))
        reply = self._connection.shell(command, COMPILING_S)
        if _FAILURE.search(reply) or not re.search("installation (finished|summary)", reply):
            raise schema.refusal(self._connection, self._queries[name].file, reply)
