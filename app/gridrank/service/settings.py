"""The server's settings, from `GRIDRANK_*` environment variables."""

import ipaddress
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PositiveFloat, PositiveInt, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from gridload.errors import OptionError
from gridload.formats.limits import Limits
from gridrank.runtime.folders import default_data_dir
from gridrank.runtime.options import MAX_THREADS, BackendName
from gridrank.runtime.run import available_cores
from gridrank.service.store.events import KEEP_EVENTS

BYTES_PER_MB = 1_000_000


def _split(value: object) -> object:
    return value.replace(",", " ").split() if isinstance(value, str) else value


Words = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]


class Settings(BaseSettings):
    """docs/operation.md explains each one."""

    model_config = SettingsConfigDict(env_prefix="GRIDRANK_", env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    data_dir: Path = Field(default_factory=default_data_dir)
    backend: BackendName = "embedded"
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)
    ] = "info"

    read_keys: Words = Field((), repr=False)
    write_keys: Words = Field((), repr=False)
    allow_no_keys: bool = False
    allowed_hosts: Words = ()
    tls_cert: Path | None = None
    tls_key: Path | None = None

    max_upload_mb: PositiveFloat = Field(512, allow_inf_nan=False)
    max_unpacked_mb: PositiveFloat = Field(2048, allow_inf_nan=False)
    max_buses: PositiveInt = 500_000
    max_branches: PositiveInt = 1_000_000
    max_rows: PositiveInt = 6_000_000
    max_cells: PositiveInt = 60_000_000
    max_line_mb: PositiveFloat = Field(16, allow_inf_nan=False)
    max_threads: int = Field(64, ge=1, le=MAX_THREADS)
    thread_budget: PositiveInt = Field(default_factory=available_cores)
    max_queue: PositiveInt = 32
    max_streams: PositiveInt = 200
    job_workers: PositiveInt = 2

    keep_versions: PositiveInt = 50
    keep_jobs: PositiveInt = 200
    keep_alarms: PositiveInt = 1000
    keep_events: PositiveInt = KEEP_EVENTS
    keep_results_mb: PositiveFloat = Field(2048, allow_inf_nan=False)
    cache_mb: PositiveFloat = Field(256, allow_inf_nan=False)

    @property
    def on_loopback(self) -> bool:
        """Whether only this machine can connect."""
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"

    @property
    def has_keys(self) -> bool:
        """Whether requests need an API key."""
        return bool(self.read_keys or self.write_keys)

    @property
    def limits(self) -> Limits:
        """What an upload is held to while it is read."""
        return Limits(
            unpacked_bytes=int(self.max_unpacked_mb * BYTES_PER_MB),
            buses=self.max_buses,
            branches=self.max_branches,
            rows=self.max_rows,
            cells=self.max_cells,
            line_bytes=int(self.max_line_mb * BYTES_PER_MB),
            names={
                "unpacked_bytes": "GRIDRANK_MAX_UNPACKED_MB",
                "buses": "GRIDRANK_MAX_BUSES",
                "branches": "GRIDRANK_MAX_BRANCHES",
                "rows": "GRIDRANK_MAX_ROWS",
                "cells": "GRIDRANK_MAX_CELLS",
                "line_bytes": "GRIDRANK_MAX_LINE_MB",
            },
        )

    def check_access(self) -> None:
        """Refuse to serve in a way that would let strangers in by accident."""
        if not (self.on_loopback or self.has_keys or self.allow_no_keys):
            raise OptionError(
                f"on {self.host!r} anyone who reaches this machine could read and change the "
                "grids. Set API keys in GRIDRANK_WRITE_KEYS and GRIDRANK_READ_KEYS, "
                "or pass --allow-no-keys"
            )
        if not all(re.fullmatch(r"[!-~]+", key) for key in self.read_keys + self.write_keys):
            raise OptionError("an API key may hold only printable ASCII characters")
        if set(self.read_keys) & set(self.write_keys):
            raise OptionError("a key is in both GRIDRANK_READ_KEYS and GRIDRANK_WRITE_KEYS")
        if self.tls_key and not self.tls_cert:
            raise OptionError("GRIDRANK_TLS_KEY needs GRIDRANK_TLS_CERT")


def load_settings(**overrides: Any) -> Settings:
    """Read the environment. An override that is not None takes the place of its variable."""
    try:
        return Settings(**{name: value for name, value in overrides.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0])
        flag = overrides.get(name) is not None
        source = f"--{name.replace('_', '-')}" if flag else f"GRIDRANK_{name.upper()}"
        raise OptionError(f"{source} is {fault['input']!r}: {fault['msg']}") from None
