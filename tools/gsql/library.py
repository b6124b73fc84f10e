"""The algorithm library's queries with the baselines of its tests, and betweenness from ecosys."""

import csv
import json
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import networkx

from tools.gsql.folder import text_of
from tools.gsql.trials import Bench, Comparison, Trial

# Each query, and its folder of baselines.
_QUERIES = {
    "tg_pagerank": "pagerank",
    "tg_article_rank": "article_rank",
    "tg_closeness_cent": "closeness_centrality",
    "tg_harmonic_cent": "harmonic_centrality",
    "tg_degree_cent": "degree_centrality",
    "tg_weighted_degree_cent": "weighted_degree_centrality",
    "tg_lcc": "lcc",
    "tg_bfs": "bfs",
    "tg_shortest_ss_no_wt": "shortest_ss_no_wt",
    "tg_adamic_adar": "adamic_adar",
    "tg_common_neighbors": "common_neighbors",
    "tg_preferential_attachment": "preferential_attachment",
    "tg_resource_allocation": "resource_allocation",
    "tg_total_neighbors": "total_neighbors",
}
# The file of edges for each baseline whose name does not give it.
_EDGE_FILES = {
    "Empty": "empty_graph_edges",
    "Hub_Spoke": "hubspoke_edges",
    "Hub_Connected_Hub_Spoke": "hubspoke_connected_spoke_edges",
}
# networkx made it, and counts a loop twice. The library's own tests leave it out too.
_UNUSED_BASELINE = "Complete_Weighted"


def trials(clone: Path) -> Iterator[Trial]:
    """One for each query, over all its baselines."""
    for query, baselines in _QUERIES.items():
        yield Trial("library", query, partial(_against_baselines, clone, query, baselines))


def betweenness_trial(ecosys: Path, library: Path) -> Trial:
    """It has no published result, so networkx gives one, on the library's graphs."""
    return Trial("ecosys", "betweenness_cent, bc_subquery", partial(_betweenness, ecosys, library))


def _rows(path: Path) -> list[list[str]]:
    return [row for row in csv.reader(text_of(path).splitlines()) if row and row[0] != "source"]


def _edge_file(data: Path, baseline: str) -> Path:
    if baseline.startswith("topo_link"):
        return data / "topological_link_prediction" / f"topo_link_pred{baseline[9:]}.csv"
    shape = re.sub("_Directed|_Weighted", "", baseline)
    name = _EDGE_FILES.get(shape, f"{shape.lower()}_edges")
    name += "_directed" * baseline.startswith("Complete_Directed")
    return data / f"{'' if 'Weighted' in baseline else 'un'}weighted_edges" / f"{name}.csv"


def _bench(data: Path, baseline: str) -> tuple[Bench, str, str]:
    """The graph, its vertex type, and the edge type that leads back."""
    small = baseline.startswith(("Complete", "topo_link"))
    vertex_type, nodes = ("V8", "eight_nodes.csv") if small else ("V20", "twenty_nodes.csv")
    directed = "Directed" in baseline
    ends = f"(FROM {vertex_type}, TO {vertex_type}, weight FLOAT)"
    edge_types = [
        f"{'' if directed else 'UN'}DIRECTED EDGE Link {ends}",
        f"DIRECTED EDGE Back {ends}",
    ]
    bench = Bench(
        "Tests", [f"VERTEX {vertex_type} (PRIMARY_ID id STRING, kept FLOAT)", *edge_types]
    )
    bench.add(vertex_type, ([row[0], 0.0] for row in _rows(data / nodes)))
    rows = _rows(_edge_file(data, baseline))
    edges = [[*row[:2], float(row[2]) if row[2:] else 1.0] for row in rows]
    bench.add("Link", edges)
    bench.add("Back", ([target, source, weight] for source, target, weight in edges if directed))
    return bench, vertex_type, "Back" if directed else "Link"


def _arguments(query: str, vertex_type: str, back: str, outward: bool) -> dict[str, Any]:
    """Those of the library's own tests. Each query takes some of them."""
    return {
        **{"v_type": vertex_type, "v_type_set": [vertex_type]},
        **{"e_type": "Link", "e_type_set": ["Link"], "reverse_e_type_set": [back]},
        "reverse_e_type": [back] if query == "tg_closeness_cent" else back,
        **{"v_start": "A", "source": "A", "v_source": "A", "v_target": "B"},
        **{"in_degree": not outward, "out_degree": outward, "weight_attribute": "weight"},
        "max_hops": 10 if query == "tg_bfs" else 100,
        "maximum_iteration": 10 if query == "tg_pagerank" else 25,
    }


def _against_baselines(clone: Path, query: str, folder: str) -> Iterator[Comparison]:
    data, text = clone / "tests" / "data", text_of(next(clone.glob(f"algorithms/**/{query}.gsql")))
    for path in sorted(data.glob(f"baseline/*/{folder}/**/*.json")):
        if path.stem == _UNUSED_BASELINE or not _edge_file(data, path.stem).is_file():
            continue
        bench, vertex_type, back = _bench(data, path.stem)
        arguments = _arguments(query, vertex_type, back, path.parent.name == "out_degree")
        printed = bench.run(bench.install(text), **arguments)
        # Which of two equal paths is kept is left to chance.
        ours = json.loads(json.dumps(printed[0]), object_hook=_without_paths)
        published = json.loads(text_of(path), object_hook=_without_paths)[0]
        if query == "tg_weighted_degree_cent":  # its baselines leave out vertices without edges
            ours, published = (_scores_but_zeros(each) for each in (ours, published))
        yield Comparison(bench, ours, published)
        if query == "tg_pagerank":
            for written in _written_scores(bench, query, arguments):
                yield Comparison(bench, written, _scores_but_zeros(published))


def _scores_but_zeros(printed: dict[str, Any]) -> dict[str, float]:
    (scores,) = printed.values()
    return {each["Vertex_ID"]: each["score"] for each in scores if each["score"]}


def _written_scores(bench: Bench, query: str, arguments: dict[str, Any]) -> list[dict[str, float]]:
    """The same scores once more, from an attribute and from a file."""
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "scores.csv")
        bench.run(query, **arguments, result_attribute="kept", file_path=str(path))
        in_file = {key: float(score) for key, score in _rows(path)[1:]}
    vertices = bench.graph.store.rows[arguments["v_type"]]
    return [{key: row["kept"] for key, row in vertices.items()}, in_file]


def _without_paths(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if not key.endswith("@path_list")}


def _betweenness(ecosys: Path, library: Path) -> Iterator[Comparison]:
    folder = ecosys / "demos" / "guru_scripts" / "guru27_centrality_algorithms"
    graphs = [networkx.karate_club_graph()]
    for path in sorted((library / "tests" / "data" / "unweighted_edges").glob("*.csv")):
        graphs.append(networkx.Graph([row[:2] for row in _rows(path)]))
    for graph in graphs:
        airport = "VERTEX Airport (PRIMARY_ID id STRING, name STRING, country STRING)"
        bench = Bench("MyGraph", [airport, "DIRECTED EDGE flight_to (FROM Airport, TO Airport)"])
        bench.add("Airport", ([str(node), str(node), ""] for node in graph))
        bench.add("flight_to", (list(map(str, edge)) for edge in graph.to_directed().edges))
        bench.install(text_of(folder / "bc_subquery.gsql"))
        printed = bench.run(bench.install(text_of(folder / "betweenness_cent.gsql")), 99, 99, "")
        scores = {each["v_id"]: each["attributes"]["Start.@cent"] for each in printed[0]["Start"]}
        expected = networkx.betweenness_centrality(graph, normalized=False)
        yield Comparison(bench, scores, {str(node): score for node, score in expected.items()})
