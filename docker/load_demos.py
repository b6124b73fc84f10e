"""Gives the demo grids to the service at the URL in the first argument, and ranks each once.

The ranking puts a grid into the service's database. A grid that is already there is kept.
"""

import json
import os
import sys
from typing import Any
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from gridload.demos import DEMO_NAMES

# TigerGraph compiles its queries during the first ranking.
_TIMEOUT_S = 4 * 3600
_ALREADY_THERE = 412


def _ask(method: str, url: str, headers: dict[str, str]) -> Any:
    key = os.environ.get("GRIDRANK_WRITE_KEYS", "").split(",")[0].strip()
    login = {"Authorization": f"Bearer {key}"} if key else {}
    request = Request(url, method=method, headers=headers | login)
    try:
        with build_opener(ProxyHandler({})).open(request, timeout=_TIMEOUT_S) as reply:
            return json.load(reply)
    except HTTPError as error:
        if error.code == _ALREADY_THERE:
            return None
        sys.exit(f"error: {method} {url} gave {error.code}: {error.read().decode()}")
    except OSError as error:
        sys.exit(f"error: {method} {url} failed: {error}")


def main(service_url: str) -> None:
    """Store and rank each demo grid."""
    for name in DEMO_NAMES:
        grid_url = f"{service_url}/v1/grids/{name}"
        _ask("PUT", f"{grid_url}?demo={name}", {"If-None-Match": "*"})
        ranking = _ask("GET", f"{grid_url}/rankings/buses?top=3", {})
        top = ", ".join(f"{each['bus']} ({each['score']:.1f})" for each in ranking["items"])
        print(f"{name}, ranked by the {ranking['backend']} back end. Top buses: {top}")


if __name__ == "__main__":
    main(sys.argv[1])
