"""Who may ask what: the Host name, the API key, and requests from other sites' pages."""

import hashlib
import ipaddress
import re
from collections.abc import Mapping

from gridrank.service.errors import Failure
from gridrank.service.settings import Settings

# These hold no data about grids. Everything else needs a key, where there are keys.
OPEN_PATHS = re.compile(r"/(healthz|readyz|openapi\.json|favicon\.ico|(docs|console)(/.*)?)?")

_READING = ("GET", "HEAD")
_HOST = re.compile(r"(?:\[(.*)\]|([^:]*))(?::\d*)?")


class Access:
    """Decides before any body is read."""

    def __init__(self, settings: Settings) -> None:
        self._checks_host = settings.on_loopback or bool(settings.allowed_hosts)
        listed = (_host_name(host) or host.lower() for host in settings.allowed_hosts)
        self._hosts = {"localhost", "127.0.0.1", *listed}
        # Looking up a digest takes no longer for a key that is nearly right.
        self._may_write = {_digest(key.encode()): False for key in settings.read_keys}
        self._may_write |= {_digest(key.encode()): True for key in settings.write_keys}

    def refusal(self, method: str, path: str, headers: Mapping[bytes, bytes]) -> Failure | None:
        """Why a request is turned away, if it is."""
        host = headers.get(b"host", b"").decode("latin-1")
        if self._checks_host and not self._is_own(_host_name(host)):
            return Failure(
                400,
                f"the Host header is {host!r}, which is not this server's name. "
                "If it should be, add it to GRIDRANK_ALLOWED_HOSTS",
            )
        if method in _READING and OPEN_PATHS.fullmatch(path):
            return None
        if self._may_write:
            return self._key_refusal(method, headers)
        if _is_from_another_site(headers, host):
            return Failure(403, "a page of another site may not use a server that has no API keys")
        return None

    def _is_own(self, name: str) -> bool:
        """A foreign name that resolves to loopback is how a web page would reach this server."""
        try:
            return name in self._hosts or ipaddress.ip_address(name).is_loopback
        except ValueError:
            return False

    def _key_refusal(self, method: str, headers: Mapping[bytes, bytes]) -> Failure | None:
        scheme, _, token = headers.get(b"authorization", b"").partition(b" ")
        key = token.strip() if scheme.lower() == b"bearer" else headers.get(b"x-api-key", b"")
        if not key:
            return Failure(401, "this server needs an API key, as 'Authorization: Bearer KEY'")
        may_write = self._may_write.get(_digest(key))
        if may_write is None:
            return Failure(401, "the API key is not one of this server's")
        if not may_write and method not in _READING:
            return Failure(403, f"the API key is read-only, and {method} needs a read-write one")
        return None


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()


def _host_name(host: str) -> str:
    match = _HOST.fullmatch(host.lower())
    return (match[1] or match[2] or "") if match else ""


def _is_from_another_site(headers: Mapping[bytes, bytes], host: str) -> bool:
    if (site := headers.get(b"sec-fetch-site")) is not None:
        return site not in (b"same-origin", b"none")
    origin = headers.get(b"origin")
    return origin is not None and origin.decode("latin-1").partition("://")[2] != host
