"""The GSQL reference's examples on its small graphs, with the results that it prints."""

import json
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from tests.tigergraph.interpreter.runtime import QueryError, moment_of, shown
from tools.gsql.folder import text_of
from tools.gsql.pages import GRAPHS, Pages, results_in
from tools.gsql.trials import Bench, Comparison, Trial

# Arguments that the pages give in their text. Most others are in a file beside the query.
_ARGUMENTS: dict[str, list[Any]] = {
    "operators_expressions_set_membership": ["person1", ["person2"]],
    "declaration_base_type_variables_dml_statements": ["person1"],
    "select_statement_index_global_post_accum": ["Female"],
}
# Elsewhere the order of a printed list is arbitrary.
_IN_ORDER = re.compile("heapaccum|/accum_listaccum|nested_accum|foreach_step|limit")
_WRITES_PAGE = ("querying", "data-modification-statements")


def trials(clone: Path) -> Iterator[Trial]:
    """Every example on these graphs that has a file of results, and some with results in a page."""
    pages = Pages(clone)
    for graph in GRAPHS:
        for results in sorted((pages.examples / graph).glob("*_results.*")):
            name = f"{graph}/{results.stem.removesuffix('_results')}"
            run = partial(_single, pages, name, results)
            yield Trial("reference", name, run, bool(_IN_ORDER.search(name)))
    writes = (_deletions, _deleted_posts, _insertion, _updates)
    for trial in (_recursion, _exceptions, _string_functions, *writes):
        yield Trial("reference", trial.__name__.strip("_"), partial(trial, pages))


def _single(pages: Pages, name: str, results: Path) -> Iterator[Comparison]:
    graph, _, stem = name.partition("/")
    bench = pages.bench(graph)
    query = bench.install(pages.example(name.replace("limit_by", "limt_by")))  # misspelt there
    arguments = _ARGUMENTS.get(stem, [])
    if not arguments and (pages.examples / f"{name}_run.gsql").is_file():
        listed = re.findall(r"\((.*)\)", pages.example(f"{name}_run"))[0]
        arguments = json.loads(f"[{listed}]")
    yield Comparison(bench, bench.run(query, *arguments), results_in(text_of(results))[0])


def _recursion(pages: Pages) -> Iterator[Comparison]:
    """A sub-query that calls itself, with a set as its argument."""
    bench, name = pages.bench("friend_net"), "friend_net/operators_expressions_recursive_subqueries"
    bench.install(pages.example(name))
    query = bench.install(pages.example(f"{name}_main"))
    for distance in (1, 2):
        (published,) = results_in(text_of(pages.examples / f"{name}_results_{distance}.json"))
        yield Comparison(bench, bench.run(query, "person1", distance), published)


def _exceptions(pages: Pages) -> Iterator[Comparison]:
    """The page's query is only half renamed, and its three replies are those of the older one."""
    bench, people = pages.bench("social_net", older=True), ["person2", "person6"]
    query = bench.install(pages.older_example("socialNet/Queries/excpCountActivity"))
    replies = _block_after(pages.page("querying", "exception-statements"), "\n.Results\n")
    yield Comparison(bench, bench.run(query, people, "posted"), results_in(replies)[0])
    errors = re.findall(r'(?s)"code": "(\d+)".*?"message": "(.*?)"', replies)
    for arguments, error in zip(([[], "posted"], [people, "commented"]), errors, strict=True):
        try:
            yield Comparison(bench, bench.run(query, *arguments), error)
        except QueryError as raised:
            yield Comparison(bench, (raised.code, str(raised)), error)


def _string_functions(pages: Pages) -> Iterator[Comparison]:
    """These examples are bare calls, so each is put into a PRINT."""
    page = pages.page("querying", "func/string-functions")
    calls = re.findall(r"""(chr\(\d+\)|replace\(.*,.*,.*\)) [-=]> ["'](\w*)""", page)
    for call, value in calls:
        bench = pages.bench("minimal_net")
        query = bench.install(f"CREATE QUERY called() {{ PRINT {call} AS given; }}")
        yield Comparison(bench, bench.run(query), [{"given": value}])


def _deletions(pages: Pages) -> Iterator[Comparison]:
    """Of edges and then of vertices, with counts between them."""
    bench = pages.bench("work_net")
    count, edges, vertices = (
        bench.install(pages.example(f"work_net/data_modification_{name}"))
        for name in ("check_deletion", "delete_e", "delete_v")
    )
    steps = [(count, "us"), (edges,), (count, "us"), (vertices,), (count, "us")]
    return _steps(pages, bench, steps, "Results from DeleteEx")


def _deleted_posts(pages: Pages) -> Iterator[Comparison]:
    """DELETE in POST-ACCUM and in ACCUM."""
    bench = pages.bench("social_net")
    bench.install(_query_in_page(pages, "delete_posts"))
    names = ("select_user_posts", "delete_posts", "select_user_posts")
    return _steps(pages, bench, [(name, "person3") for name in names], "Results from DeletePosts")


def _insertion(pages: Pages) -> Iterator[Comparison]:
    """INSERT in ACCUM. The query that only lists the outcome misspells the graph's name."""
    bench = pages.bench("work_net")
    add = bench.install(pages.example("work_net/data_modification_dmlsub_insert"))
    listing = _query_in_page(pages, "list_company_names").replace("Works_Net", "Work_Net")
    listed = (bench.install(listing), "jp")
    return _steps(pages, bench, [listed, (add, "company4"), listed], "Results from addNewChild")


def _updates(pages: Pages) -> Iterator[Comparison]:
    """Attributes of a vertex and of its edges. The graph is only what the page shows of it."""
    page = pages.page("tutorials", "pattern-matching/adv/dml")
    (vertex,), edges, *_ = results_in(page.partition("dml_update_example")[2])
    attributes = "first_name STRING, last_name STRING, creation_date DATETIME, speaks SET<STRING>"
    knows = "UNDIRECTED EDGE Knows (FROM Person, TO Person, creation_date DATETIME)"
    bench = Bench("ldbc_snb", [f"VERTEX Person (PRIMARY_ID id STRING, {attributes})", knows])
    published, never = vertex["attributes"], moment_of("1970-1-1")
    names = [published["first_name"], published["last_name"]]
    bench.add("Person", [[vertex["v_id"], *names, never, set()]])
    bench.add("Person", ([edge["to_id"], "", "", never, set()] for edge in edges))
    bench.add("Knows", ([edge["from_id"], edge["to_id"], never] for edge in edges))
    bench.run(bench.install(pages.example("ldbc_snb/dml_update_example")))
    held = bench.graph.store.rows
    ours = shown(held["Person"][vertex["v_id"]])
    yield Comparison(bench, ours, {name: published[name] for name in ours})
    ours = shown(list(held["Knows"].values()))
    yield Comparison(bench, ours, [edge["attributes"] for edge in edges])


def _steps(
    pages: Pages, bench: Bench, steps: list[tuple[str, ...]], title: str
) -> Iterator[Comparison]:
    replies = results_in(_block_after(pages.page(*_WRITES_PAGE), title))
    for step, published in zip(steps, replies, strict=True):
        yield Comparison(bench, bench.run(*step), published)


def _block_after(page: str, title: str) -> str:
    return page.partition(title)[2].split("\n----\n")[1]


def _query_in_page(pages: Pages, name: str) -> str:
    opening = f"CREATE QUERY {name}"
    return opening + pages.page(*_WRITES_PAGE).partition(opening)[2].partition("\n----")[0]
