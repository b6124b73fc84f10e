"""The interpreter gives the results that TigerGraph documents, and rejects what it forbids.

Each expected value is the one printed in the section of the GSQL reference that the test names.
"""

import json
import re

import pytest

from tests.tigergraph.interpreter.loading import upsert
from tests.tigergraph.interpreter.runtime import QueryError
from tests.tigergraph.interpreter.shell import Shell

pytestmark = pytest.mark.gsql

SCHEMA = """
    CREATE GRAPH Net() USE GRAPH Net
    CREATE SCHEMA_CHANGE JOB types FOR GRAPH Net {
        ADD VERTEX Member (PRIMARY_ID id STRING, number INT, mark INT);
        ADD UNDIRECTED EDGE Knows (FROM Member, TO Member, mark INT);
        ADD UNDIRECTED EDGE Works (FROM Member, TO Member);
        ADD DIRECTED EDGE Pays (FROM Member, TO Member, DISCRIMINATOR(slot INT), amount INT);
    }
    RUN SCHEMA_CHANGE JOB types
"""
# The two relations of the reference's twelve-person example graph. It lists 5-6 twice.
EDGES = {
    "Knows": "1-2 1-3 1-4 2-8 3-9 4-6 5-6 6-9 7-9 8-10 9-8 10-12 11-12 12-8 12-9",
    "Works": "1-4 1-5 1-6 2-3 2-4 3-5 3-6 4-5 4-6 5-6 6-5 7-9 7-5 7-4 8-9 9-2 10-7 11-7 12-7",
}
EVERYONE = "Everyone = {Member.*};"


class Net:
    def __init__(self):
        graphs = {}
        self.shell = Shell(graphs)
        self.shell.run(SCHEMA)
        self.graph = graphs["Net"]
        members = {str(number): {"number": {"value": number}} for number in range(1, 13)}
        upsert(self.graph, {"vertices": {"Member": members}}, True)
        for edge_type, pairs in EDGES.items():
            for one, other in (pair.split("-") for pair in pairs.split()):
                edges = {"Member": {one: {edge_type: {"Member": {other: {}}}}}}
                upsert(self.graph, {"edges": edges}, True)

    def create(self, body, heading="main()", returns=""):
        name = heading.partition("(")[0]
        query = f"CREATE OR REPLACE QUERY {heading} FOR GRAPH Net {returns} SYNTAX V2 {{ {body} }}"
        return self.shell.run(f"{query} INSTALL QUERY {name}")

    def run(self, body, heading="main()", **given):
        assert "installation finished" in (reply := self.create(body, heading)), reply
        results = json.loads(json.dumps(self.graph.run("main", given)))
        return {key: value for printed in results for key, value in printed.items()}


@pytest.fixture
def net():
    return Net()


def test_mathematical_operators(net):
    printed = net.run("""
        INT seven = 7; INT cut = 0; DOUBLE widened = 0;
        cut = seven / 4.0; widened = seven / 3;
        PRINT seven * 3 AS a, seven - 3 AS b, seven / 3 AS c, seven % 3 AS d, seven / 4.0 AS e,
            cut, widened;""")
    assert printed == {"a": 21, "b": 4, "c": 2, "d": 1, "e": 1.75, "cut": 1, "widened": 2}


def test_sum_accum(net):
    printed = net.run("""
        SumAccum<INT> @@whole; SumAccum<DOUBLE> @@third, @@real; SumAccum<STRING> @@words;
        @@whole = 1; @@whole += 1; @@third = @@whole; @@third = @@third / 3;
        @@real = @@third * 8; @@real += -1; @@words = "Hello "; @@words += "World";
        PRINT @@whole, @@third, @@real, @@words;""")
    expected = {"@@whole": 2, "@@third": 0.66667, "@@real": 4.33333, "@@words": "Hello World"}
    assert printed == pytest.approx(expected, abs=5e-6)


def test_min_max_and_or_accum(net):
    printed = net.run("""
        MinAccum<INT> @@least; MaxAccum<DOUBLE> @@most; OrAccum @@some, @@none;
        @@least += 40; @@least += 20; @@least += -10; @@most += -1.1; @@most += 2.5; @@most += 2.8;
        @@some += FALSE; @@some += TRUE; @@some += FALSE;
        PRINT @@least, @@most, @@some, @@none;""")
    assert printed == {"@@least": -10, "@@most": 2.8, "@@some": True, "@@none": False}


def test_map_accum(net):
    printed = net.run("""
        MapAccum<STRING, SumAccum<INT>> @@tally; MapAccum<INT, SumAccum<STRING>> @@joined;
        @@tally += ("p" -> 1); @@tally.clear();
        @@tally += ("p" -> 3); @@tally += ("q" -> 2); @@tally += ("r" -> 2); @@tally += ("r" -> 1);
        @@joined += (4 -> "a"); @@joined += (4 -> "b"); @@joined += (4 -> "c");
        PRINT @@tally, @@joined, @@tally.containsKey("r") AS held, @@tally.get("q") AS got;""")
    tally = {"p": 3, "q": 2, "r": 3}
    assert printed == {"@@tally": tally, "@@joined": {"4": "abc"}, "held": True, "got": 2}


def test_heap_accum(net):
    def added(*entries):
        return "".join(f'@@best += Entry("{who}", {points});' for who, points in entries)

    first = added(("W", 80), ("P", 80), ("S", 100), ("B", 95), ("U", 95), ("K", 80))
    printed = net.run(f"""
        TYPEDEF TUPLE<STRING who, INT points> Entry;
        HeapAccum<Entry>(4, points DESC, who ASC) @@best;
        {first} PRINT @@best AS four, @@best.top().points AS highest;
        @@best.resize(5); PRINT @@best.size() AS held;
        {added(("W", 80), ("P", 80))} PRINT @@best AS five;
        @@best.resize(3); @@best.resize(5); PRINT @@best AS three;""")
    orders = {key: "".join(e["who"] for e in printed[key]) for key in ("four", "five", "three")}
    assert orders == {"four": "SBUK", "five": "SBUKP", "three": "SBU"}
    assert (printed["highest"], printed["held"]) == (100, 4)


def test_order_by_example_counts_each_undirected_edge_from_both_ends(net):
    printed = net.run(f"""
        SumAccum<INT> @knows, @works; MapAccum<INT, SumAccum<INT>> @@knows, @@works; {EVERYONE}
        Met = SELECT t FROM Everyone:s -(Knows:e)- Member:t
            ACCUM t.@knows += 1 POST-ACCUM @@knows += (t.number -> t.@knows);
        Met = SELECT t FROM Everyone:s -(Works:e)- Member:t
            ACCUM t.@works += 1 POST-ACCUM @@works += (t.number -> t.@works);
        PRINT @@knows, @@works;""")
    counts = {key: [each[str(n)] for n in range(1, 13)] for key, each in printed.items()}
    assert counts["@@knows"] == [3, 2, 2, 2, 1, 3, 1, 4, 5, 2, 1, 4]
    assert counts["@@works"] == [3, 3, 3, 5, 5, 4, 6, 1, 3, 1, 1, 1]


@pytest.mark.parametrize(("hops", "within"), [(1, {1, 2, 3, 4}), (2, {1, 2, 3, 4, 6, 8, 9})])
def test_subqueries_example_finds_who_is_within_a_distance(net, hops, within):
    found = "MapAccum<INT, SumAccum<INT>>"
    body = f"""{found} @@found; INT done = 0; Near = {{origin}};
        WHILE done < hops DO
            Next = SELECT t FROM Near:s -(Knows:e)- Member:t; Near = Near UNION Next;
            done = done + 1;
        END;
        Near = SELECT s FROM Near:s ACCUM @@found += (s.number -> 1);
        RETURN @@found;"""
    net.create(body, "near(VERTEX<Member> origin, INT hops)", f"RETURNS ({found})")
    printed = net.run(f"""{found} @@found; {EVERYONE}
        One = SELECT s FROM Everyone:s WHERE s.number == 1 ACCUM @@found += near(s, {hops});
        PRINT @@found;""")
    assert printed["@@found"] == {str(number): 1 for number in within}


def test_accum_reads_a_snapshot_and_post_accum_the_merged_values(net):
    """As in the GSQL tutorial: 0 in ACCUM, and 1 for each vertex in POST-ACCUM."""
    printed = net.run(f"""SumAccum<INT> @seen, @@during, @@after, @@rows, @@rows_seen; {EVERYONE}
        Everyone = SELECT s FROM Everyone:s
            ACCUM s.@seen += 1, @@during += s.@seen, @@rows += 1, @@rows_seen += @@rows
            POST-ACCUM @@after += s.@seen;
        PRINT @@during, @@after, @@rows_seen;""")
    assert printed == {"@@during": 0, "@@after": 12, "@@rows_seen": 0}


def test_exception_statements(net):
    assert net.run("PRINT 100.0 / n AS q;", "main(INT n)", n=7)["q"] == pytest.approx(
        14.28571, 1e-6
    )
    with pytest.raises(QueryError, match=r"^Runtime Error: divider is zero\.$"):
        net.graph.run("main", {"n": 0})
    with pytest.raises(QueryError, match=r"^no edges$") as error:
        net.run('EXCEPTION bare (40002); RAISE bare ("no edges");')
    assert error.value.code == "40002"


def test_string_functions(net):
    assert net.run("PRINT chr(65) AS a, chr(322) AS b;") == {"a": "A", "b": "B"}


COUNT = f"""SumAccum<INT> @@ends, @@marks; {EVERYONE}
    Met = SELECT t FROM Everyone:s -(Knows:e)- Member:t ACCUM @@ends += 1;
    Met = SELECT s FROM Everyone:s ACCUM @@marks += s.mark;
    PRINT Everyone.size() AS members, @@ends AS ends, @@marks AS marks;"""
CHANGE = """SumAccum<INT> @@ends, @@marks; EXCEPTION stop (40001); Everyone = {Member.*};
    Gone = SELECT s FROM Everyone:s WHERE s.number == 9 POST-ACCUM DELETE (s);
    Marked = SELECT s FROM Everyone:s WHERE s.number == 1 POST-ACCUM s.mark = 5;
    INSERT INTO Member VALUES ("13", 13, 2); INSERT INTO Member VALUES ("14", 14, 0);
""" + COUNT.partition(";")[2]


def test_data_modification_shows_at_commit_and_a_deletion_cascades(net):
    assert net.run(CHANGE) == {"members": 12, "ends": 30, "marks": 0}
    assert net.run(COUNT) == {"members": 13, "ends": 20, "marks": 7}


def test_a_query_that_fails_changes_nothing(net):
    with pytest.raises(QueryError):
        net.run(CHANGE + 'RAISE stop ("undo");')
    assert net.run(COUNT) == {"members": 12, "ends": 30, "marks": 0}


def test_only_a_discriminator_keeps_parallel_edges_apart(net):
    for slot in (1, 2, 2):
        net.run(f"""INSERT INTO Knows VALUES ("2" Member, "1" Member, {slot});
            INSERT INTO Pays VALUES ("1" Member, "2" Member, {slot}, 10);""")
    printed = net.run(f"""SumAccum<INT> @@paid, @@marks; {EVERYONE}
        Met = SELECT t FROM Everyone:s -(Pays>:e)- Member:t ACCUM @@paid += e.amount;
        Met = SELECT t FROM Everyone:s -(Knows:e)- Member:t ACCUM @@marks += e.mark;
        PRINT @@paid, @@marks;""")
    assert printed == {"@@paid": 20, "@@marks": 4}


def test_each_call_has_accumulators_of_its_own(net):
    body = f"""SumAccum<INT> @seen, @@seen; INT seen = 0; {EVERYONE}
        Everyone = SELECT s FROM Everyone:s ACCUM s.@seen += 1 POST-ACCUM @@seen += s.@seen;
        seen = @@seen; RETURN seen;"""
    net.create(body, "visit(INT unused)", "RETURNS (INT)")
    printed = net.run(f"""SumAccum<INT> @seen, @@seen; {EVERYONE}
        Everyone = SELECT s FROM Everyone:s ACCUM s.@seen += 100;
        Everyone = SELECT s FROM Everyone:s ACCUM @@seen += visit(0) + s.@seen;
        PRINT @@seen;""")
    assert printed == {"@@seen": 12 * 112}


def test_rows_come_in_another_order_each_time(net):
    body = f"""TYPEDEF TUPLE<INT number> Entry; ListAccum<Entry> @@met; {EVERYONE}
        Everyone = SELECT s FROM Everyone:s ACCUM @@met += Entry(s.number); PRINT @@met;"""
    one, other = ([entry["number"] for entry in net.run(body)["@@met"]] for _ in range(2))
    assert one != other
    assert sorted(one) == sorted(other) == list(range(1, 13))


HOP = f"{EVERYONE} Met = SELECT t FROM Everyone:s -(Knows:e)- Member:t"
ENDS = '"1" Member, "2" Member'


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("INT count = 0; PRINT count;", "reserved word"),
        ("INT switch = 0; PRINT switch;", "reserved word"),
        ("SumAccum<INT> @Max; PRINT given;", "reserved word"),
        ("TYPEDEF TUPLE<INT target> Entry; PRINT given;", "reserved word"),
        ("DOUBLE tiny = 1e-9; PRINT tiny;", "Encountered"),
        ("sumaccum<INT> @@n; PRINT @@n;", "Encountered"),
        ("SumAccum<BOOL> @@n; PRINT @@n;", "no SumAccum<BOOL>"),
        ("WHILE TRUE DO SumAccum<INT> @n; END;", "out of place"),
        ("EXCEPTION low (40000); PRINT given;", "belong to the system"),
        ("given = 1;", "cannot be changed"),
        ("PRINT @@n;", "not declared"),
        ("PRINT given == 0.5 AS same;", "compiler warning"),
        ('PRINT given + "a" AS both_of;', "cannot calculate"),
        ("IF given THEN PRINT given; END;", "expected BOOL"),
        ("IF TRUE THEN Some = {Member.*}; END; PRINT Some;", "not declared"),
        ("PRINT later(1) AS n;", "no function or sub-query"),
        ("RETURN given;", "RETURNS has None"),
        (f"SumAccum<INT> @@n; {HOP} ACCUM @@n = 1;", "only += in a SELECT"),
        (f"SumAccum<INT> @n; {HOP} ACCUM t.@n = s.number;", "undefined"),
        (f"INT n = 0; {HOP} ACCUM n = 1;", "only after the clause"),
        (f"MapAccum<INT, SumAccum<INT>> @@m; {HOP} ACCUM @@m.clear();", "belongs in the body"),
        (f'EXCEPTION stop (40001); {HOP} ACCUM RAISE stop ("x");', "Encountered"),
        (f"{HOP} ACCUM t.mark = 1;", "only in POST-ACCUM"),
        (f"{HOP} POST-ACCUM e.mark = 1;", "alias e cannot be used"),
        (f"{HOP} POST-ACCUM t.mark = s.number;", "alias s cannot be used"),
        (f"{HOP} HAVING s.number > 1;", "alias s cannot be used"),
        (f'{HOP} WHERE t.id == "1";', "no attribute id"),
        (f"{HOP} ORDER BY s.number;", "alias s cannot be used"),
        ("INT gsql_sys_n = 0; PRINT given;", "reserved prefix"),
        ("SumAccum<INT> @@GSQL_SYS_n; PRINT given;", "reserved prefix"),
        ("EXCEPTION one (40001); EXCEPTION two (40001); PRINT given;", "40001 is already taken"),
        ("EXCEPTION one (40001); EXCEPTION one (40002); PRINT given;", "already declared"),
        ("FLOAT third = 0; PRINT third;", "too few digits"),
        ("// the source's turn\n PRINT given;", "in the comment"),
        (f"{HOP.replace('Knows', 'Pays')};", "only a directed edge takes >"),
        (f"{HOP.replace('Knows', 'Knows>')};", "only a directed edge takes >"),
        ('INSERT INTO Member VALUES ("13", 13);', "do not fit"),
        (f"INSERT INTO Pays (FROM, TO, amount) VALUES ({ENDS}, 1);", "name the discriminator"),
        (f"INSERT INTO Pays (FROM, TO, DISCRIMINATOR(slot), amount) VALUES ({ENDS}, 1, 1);", "Enc"),
    ],
)
def test_what_is_forbidden_or_unknown_does_not_compile(net, body, cause):
    assert cause in net.create(body, "main(INT given)")
    assert "main" not in net.graph.installed_names


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("PRINT GSQL_INT_MAX + 1 AS n;", "overflow"),
        ("MapAccum<INT, SumAccum<INT>> @@m; PRINT @@m.get(1) AS n;", "missing key"),
        (f"{HOP} ACCUM e.mark = s.number;", "conflicting writes"),
        ('INSERT INTO Works VALUES ("1" Member, "99" Member);', "does not exist"),
        ('FILE out (path_name); out.println("a");', "cannot write"),
    ],
)
def test_what_is_undefined_fails_when_it_runs(net, body, cause):
    with pytest.raises(QueryError, match=cause):
        net.run(body, 'main(STRING path_name = "")')


def test_a_sub_query_returns_its_own_type_and_dropping_it_disables_its_callers(net):
    assert "RETURN gives INT" in net.create("RETURN n;", "part(INT n)", "RETURNS (DOUBLE)")
    assert "must end with RETURN" in net.create("PRINT n;", "part(INT n)", "RETURNS (INT)")
    net.create("RETURN n;", "part(INT n)", "RETURNS (INT)")
    assert net.run("PRINT part(3) AS n;") == {"n": 3}
    net.shell.run("DROP QUERY part")
    with pytest.raises(QueryError, match="Endpoint is not found"):
        net.graph.run("main", {})


@pytest.mark.parametrize("name", ["load", "gsql_sys_mw"])
def test_a_schema_may_not_use_a_reserved_word_or_prefix(net, name):
    addition = f"ADD VERTEX Site (PRIMARY_ID id STRING, {name} DOUBLE);"
    job = f"CREATE SCHEMA_CHANGE JOB more FOR GRAPH Net {{ {addition} }} RUN SCHEMA_CHANGE JOB more"
    assert re.search(f"{name} .* reserved", net.shell.run(job))


def test_work_is_counted_before_where(net):
    body = f"""SumAccum<INT> @seen; {HOP} WHERE t.number == 9 POST-ACCUM t.@seen += 1;
        Met = Met UNION Everyone;"""
    net.create(body)
    call = net.graph.call()
    call.run("main", [])
    assert call.work == {"visits": 12 + 12 + 1 + 13, "rows": 30, "hops": 1}
