"""The queries that gsql/ ships, and those that a server's catalog holds."""

import hashlib
import re
from collections.abc import Iterable
from typing import NamedTuple

from gridload.databases.queries import query_folder

_COMMENT = re.compile(r"//.*")
_SHIPPED = re.compile(r"^CREATE OR REPLACE QUERY (\w+).*?^}", re.MULTILINE | re.DOTALL)
# SHOW QUERY puts a status, if there is one, in a comment above each query.
_SHOWN = re.compile(
    r"^(?:# *(\w+).*\n\s*)?CREATE (?:OR REPLACE )?(?:DISTRIBUTED )?QUERY (\w+)",
    re.MULTILINE | re.IGNORECASE,
)


class ShippedQuery(NamedTuple):
    """`calls` are the names of its sub-queries."""

    file: str
    text: str
    calls: frozenset[str]


class HeldQuery(NamedTuple):
    """`status` is TigerGraph's word, such as installed or pendingInstall, or "" if it has none."""

    status: str
    text: str


def script(name: str) -> str:
    """The text of a file in gsql/."""
    return (query_folder("gsql") / name).read_text(encoding="utf-8")


def shipped_queries(*setup_files: str) -> dict[str, ShippedQuery]:
    """The queries that these files bring in, each after those that it calls."""
    queries: dict[str, ShippedQuery] = {}
    for file in re.findall(r"^@(\S+)", "\n".join(map(script, setup_files)), re.MULTILINE):
        for found in _SHIPPED.finditer(script(file)):
            called = re.findall(r"(\w+)\(", _COMMENT.sub("", found[0]))
            queries[found[1]] = ShippedQuery(file, found[0], frozenset(queries.keys() & called))
    return queries


def with_subqueries(names: Iterable[str], queries: dict[str, ShippedQuery]) -> list[str]:
    """These queries and all that they call, in an order in which they can be installed."""
    needed = set(names)
    for name in reversed(queries):
        if name in needed:
            needed |= queries[name].calls
    return [name for name in queries if name in needed]


def held_queries(listing: str) -> dict[str, HeldQuery]:
    """Read the reply to SHOW QUERY."""
    parts = _SHOWN.split(listing)
    return {
        name: HeldQuery(status or "", rest[: rest.rfind("}") + 1])
        for status, name, rest in zip(parts[1::3], parts[2::3], parts[3::3], strict=True)
    }


def fingerprint(*texts: str) -> str:
    """Equal for queries that differ only in their comments and layout."""
    from_parameters = (_COMMENT.sub("", text).partition("(")[2] for text in texts)
    return hashlib.sha256(" ".join("".join(from_parameters).split()).encode()).hexdigest()[:16]
