"""Runs TigerGraph's own queries, unchanged, on the interpreter, beside their published results."""

import json
import sys
from collections import Counter
from typing import Any, NamedTuple

from gridload.databases.tigergraph.catalog import shipped_queries
from tests.tigergraph.interpreter.runtime import QueryError
from tools.gsql import library, reference
from tools.gsql.constructs import constructs_in
from tools.gsql.folder import ECOSYS, LIBRARY, REFERENCE, given_folder
from tools.gsql.trials import NotAcceptedError, Trial, plain, same

AGREES, IN_PART, SET_ASIDE = "agrees", "in part", "set aside"
NOT_ACCEPTED, DIFFERS = "not accepted", "DIFFERS"
LEAST_AGREEING = 30

# Where a published field need not, or cannot, come from the query and data that stand beside it.
_UNSOUND_FIELDS = {
    "social_net/declaration_base_type_variables_dml_statements": (
        "dt_glob",
        "every row assigns it, and the reference does not say which wins",
    ),
    "work_net/operators_expressions_expression_statement": (
        "interest_set",
        "a published set has one member three times",
    ),
}
_UNSOUND_RESULTS = {
    "social_net/operators_expressions_query_without_parameters": (
        'the published list has only one of the four posts on "cats"'
    ),
}
# TigerGraph describes these, but prints no result of a query that the interpreter can run.
_WITHOUT_RESULT = {".pop()", "insert in the body", "left()", "ltrim()", "pow()", "replacing"}


class Outcome(NamedTuple):
    """One of the five words above, and the constructs of the queries that bore out a result."""

    word: str
    detail: str
    constructs: frozenset[str] = frozenset()


def outcome(trial: Trial) -> Outcome:
    """Run it, and compare each of its results."""
    if trial.name in _UNSOUND_RESULTS:
        return Outcome(SET_ASIDE, _UNSOUND_RESULTS[trial.name])
    try:
        comparisons = list(trial.run())
    except NotAcceptedError as error:
        return Outcome(NOT_ACCEPTED, str(error))
    except QueryError as error:
        return Outcome(DIFFERS, str(error))
    if not comparisons:
        return Outcome(DIFFERS, "no published result was found")
    field, reason = _UNSOUND_FIELDS.get(trial.name, ("", ""))
    for _, ours, published in comparisons:
        if not same(_without(field, ours), _without(field, published), trial.in_order):
            return Outcome(DIFFERS, f"\n    ours:      {ours}\n    published: {published}")
    texts = {text for each in comparisons for text in each.bench.texts}
    constructs = frozenset(name for text in texts for name in constructs_in(text))
    if field:
        return Outcome(IN_PART, f"{field} is not compared: {reason}", constructs)
    return Outcome(AGREES, f"in {len(comparisons)} results" * (len(comparisons) > 1), constructs)


def _without(field: str, result: Any) -> Any:
    def kept(fields: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in fields.items() if plain(key) != plain(field)}

    return json.loads(json.dumps(result), object_hook=kept)


def main() -> None:
    """List each outcome. Fail if one differs, if too few agree, or if a construct is untried."""
    folder = given_folder(__doc__, REFERENCE, LIBRARY, ECOSYS)
    betweenness = library.betweenness_trial(folder / ECOSYS, folder / LIBRARY)
    trials = [betweenness, *library.trials(folder / LIBRARY), *reference.trials(folder / REFERENCE)]
    queries = shipped_queries("setup.gsql", "csv/setup.gsql").values()
    used = {name for query in queries for name in constructs_in(query.text)}
    counts: Counter[tuple[str, str]] = Counter()
    untried = set(used)
    for trial in trials:
        word, detail, constructs = outcome(trial)
        counts[trial.source, word] += 1
        untried -= constructs
        print(f"{word:<12}  {trial.name}  {detail}".rstrip())
    print(*(f"{source}: {count} {word}" for (source, word), count in counts.items()), sep="\n")
    print(f"They use {len(used - untried)} of the {len(used)} constructs of gsql/.", end=" ")
    print(f"The rest: {', '.join(sorted(untried)) or 'none'}")
    enough = counts["library", AGREES] + counts["reference", AGREES] >= LEAST_AGREEING
    differs = any(word == DIFFERS for _, word in counts) or not counts["ecosys", AGREES]
    sys.exit(differs or not enough or not untried <= _WITHOUT_RESULT)


if __name__ == "__main__":
    main()
