"""Compares what a stack's service answers with the embedded engine on this machine."""

import json
import math
from itertools import product
from typing import get_args
from urllib.request import ProxyHandler, build_opener

import gridrank
from gridrank.runtime.options import Element, Weight
from tools.prove.docker import ProofError

# TigerGraph may have to compile a query first.
_TIMEOUT_S = 3600


def check_rankings(url: str, backend: str) -> None:
    """Every ranking of IEEE 118 must come from `backend`, in the same order and equal to 1e-9."""
    grid = gridrank.read("ieee118")
    for of, weight in product(get_args(Element), get_args(Weight)):
        expected = gridrank.rank(grid, of, weight=weight, backend="embedded", cluster="").items
        asked = f"{url}/v1/grids/ieee118/rankings/{of}?weight={weight}&top={len(expected)}"
        try:
            with build_opener(ProxyHandler({})).open(asked, timeout=_TIMEOUT_S) as reply:
                given = json.load(reply)
        except OSError as error:
            raise ProofError(f"{asked} failed: {error}") from None
        if given["backend"] != backend:
            raise ProofError(
                f"{asked} was ranked by the {given['backend']} back end, not {backend}"
            )
        key = "bus" if of == "buses" else "from_bus"
        if len(given["items"]) != len(expected) or not all(
            item[key] == getattr(row, key)
            and math.isclose(item["score"], row.score, rel_tol=1e-9, abs_tol=1e-9)
            for item, row in zip(given["items"], expected, strict=True)
        ):
            raise ProofError(f"{asked} differs from the embedded engine")
        print(f"ok  {of} by {weight}, from {url}", flush=True)
