"""The scripts of tools/gsql/ can fail. TigerGraph's files are not here, so these are made up."""

import subprocess
import sys

import pytest

from tests.support.cases import ROOT
from tools.gsql.constructs import constructs_in
from tools.gsql.ebnf import Grammar, rules_in
from tools.gsql.examples import outcome
from tools.gsql.trials import Bench, Comparison, Trial, same

COUNTING = """CREATE QUERY counting() {
    SumAccum<INT> @@ends;
    Towns = {Town.*};
    Towns = SELECT s FROM Towns:s -(Road:e)-> :t ACCUM @@ends += 1;
    PRINT @@ends;
}"""


def trial_of(text, *results):
    def run():
        types = ["VERTEX Town (PRIMARY_ID id STRING)", "UNDIRECTED EDGE Road (FROM Town, TO Town)"]
        bench = Bench("Land", types)
        bench.add("Town", [["a"], ["b"]])
        bench.add("Road", [["a", "b"]])
        query = bench.install(text)
        return [Comparison(bench, bench.run(query), [{"@@ends": each}]) for each in results]

    return Trial("reference", "made up", run)


@pytest.mark.parametrize(
    ("text", "results", "word"),
    [
        (COUNTING, [2, 2], "agrees"),
        (COUNTING, [2, 1], "DIFFERS"),
        (COUNTING, [], "DIFFERS"),
        (COUNTING.replace("+= 1", "+= 1 / 0"), [2], "DIFFERS"),
        (COUNTING.replace("Road", "Rail"), [2], "not accepted"),
    ],
)
def test_only_a_query_that_gives_every_result_vouches_for_its_constructs(text, results, word):
    found = outcome(trial_of(text, *results))
    assert found.word == word
    assert found.constructs == (constructs_in(text) if word == "agrees" else set())


def test_a_construct_counts_only_in_its_own_clause():
    later = COUNTING.replace("ACCUM @@", "POST-ACCUM @@")
    assert constructs_in(COUNTING) - constructs_in(later) == {
        "add to a global accumulator in ACCUM"
    }


def test_results_may_differ_only_in_spelling_rounding_and_arbitrary_order():
    assert same({"top_k": [1, 2.0000001]}, {"topK": [2, 1]}, in_order=False)
    assert not same([1, 2], [2, 1], in_order=True)
    for ours in ([1, 1], [1, 2, 2], [1, 2.001], [True, 2], ["1", 2]):
        assert not same(ours, [1, 2], in_order=False)
    assert not same({"a": 1, "b": 1}, {"a": 1}, in_order=False)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("put (a, b) // into\n INTO c", None),
        ("PUT (put)", None),
        ("PUT (a,\n into)", (2, "into")),
        ("PUT (a) b", (1, "b")),
        ("PUT (a\n", (2, "the end")),
    ],
)
def test_a_grammar_finds_the_line_that_leaves_it(text, fault):
    rules = rules_in('putStmt := PUT "(" names ")"\n  [INTO name]\nnames := name ["," name]*')
    assert Grammar(rules, "putStmt", {"INTO"}).fault_in(text) == fault


@pytest.mark.parametrize("script", ["examples", "grammar"])
def test_a_folder_without_the_clones_is_an_error(script, tmp_path):
    command = [sys.executable, "-m", f"tools.gsql.{script}", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 2
    assert "lacks gsql-docs" in done.stderr
