"""Counts what rank_edges does, with only a sample of its sources really searched."""

import random
from collections import Counter
from typing import NamedTuple

from tests.tigergraph.interpreter.queries import Call


class Work(NamedTuple):
    """`of_a_source` has the means of `Call.work`. `of_the_rest` is all other visits and rows."""

    sources: int
    of_a_source: dict
    of_the_rest: int


class _WithoutSearches(Call):
    def __init__(self, graph):
        super().__init__(graph, lambda: None, 0)
        self.searches = []

    def subquery(self, name, *arguments):
        if not name.startswith("core_by_"):
            return super().subquery(name, *arguments)
        self.searches.append((name, *arguments))
        return {}


def ranking_work(graph, grid_name, weight, sample_size):
    main, searches = _WithoutSearches(graph), graph.call()
    main.run("rank_edges", [grid_name, weight, 20, False, "", True, ""])
    in_order = sorted(main.searches, key=lambda search: graph.store.attributes[search[1]]["row_no"])
    sample = random.Random(0).sample(in_order, min(sample_size, len(in_order)))
    for search in sample:
        searches.subquery(*search)
    means = Counter({key: total / len(sample) for key, total in searches.work.items()})
    return Work(len(in_order), means, main.work["visits"] + main.work["rows"])
