"""The back ends that this server may use: one open instance of each, and their health."""

import os
import threading
import time
from concurrent.futures import Future, wait
from typing import Literal, NamedTuple, get_args

from gridload.errors import OptionError
from gridrank.backends import open_backend
from gridrank.backends.protocol import Backend, Database
from gridrank.runtime.options import BackendName
from gridrank.service.errors import failure_of

_LOCAL: tuple[BackendName, ...] = ("embedded", "networkx")
_PROBE_WAIT_S = 3.0
_PROBE_EVERY_S = 1.0


class Health(NamedTuple):
    """One back end's state."""

    name: BackendName
    state: Literal["up", "down", "not_configured"]
    detail: str
    default: bool


class Engines:
    """A database is used only if it is the default or has a setting: no address is guessed."""

    def __init__(self, default: BackendName) -> None:
        self.default = default
        self._open: dict[BackendName, Backend] = {
            name: open_backend(name)
            for name in get_args(BackendName)
            if name in _LOCAL or name == default or _has_setting(name)
        }
        self.databases = {n: each for n, each in self._open.items() if isinstance(each, Database)}
        self._probes: dict[BackendName, tuple[float, Future[str]]] = {}
        self._lock = threading.Lock()

    def __getitem__(self, name: BackendName) -> Backend:
        if name not in self._open:
            raise OptionError(_not_configured(name))
        return self._open[name]

    def health(self) -> list[Health]:
        """Ask them all at once, and wait a few seconds at most."""
        probes = {name: self._probe(name) for name in self._open}
        wait(probes.values(), _PROBE_WAIT_S)
        return [self._health(name, probes.get(name)) for name in get_args(BackendName)]

    def close(self) -> None:
        """Give up the connections."""
        for engine in self._open.values():
            engine.close()

    def _health(self, name: BackendName, probe: Future[str] | None) -> Health:
        default = name == self.default
        if probe is None:
            return Health(name, "not_configured", _not_configured(name), default)
        if not probe.done():
            return Health(name, "down", f"no answer within {_PROBE_WAIT_S:g} s", default)
        if error := probe.exception():
            return Health(name, "down", failure_of(error).detail, default)
        return Health(name, "up", probe.result(), default)

    def _probe(self, name: BackendName) -> Future[str]:
        """At most one check of a back end is under way, however often its health is asked."""
        with self._lock:
            started_s, probe = self._probes.get(name, (0.0, None))
            if probe is None or (probe.done() and time.monotonic() - started_s > _PROBE_EVERY_S):
                probe = Future()
                self._probes[name] = (time.monotonic(), probe)
                threading.Thread(target=_check, args=(self._open[name], probe), daemon=True).start()
            return probe


def _check(engine: Backend, probe: Future[str]) -> None:
    try:
        probe.set_result(engine.check())
    except Exception as error:
        probe.set_exception(error)


def _has_setting(name: str) -> bool:
    prefix = f"GRIDRANK_{name.upper()}_"
    return any(value for variable, value in os.environ.items() if variable.startswith(prefix))


def _not_configured(name: str) -> str:
    return f"the {name} back end is not set up: the server has no GRIDRANK_{name.upper()}_ setting"
