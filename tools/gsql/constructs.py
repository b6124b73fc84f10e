"""Names the constructs of GSQL that a text uses, to show which of ours no outside result tests."""

from collections.abc import Iterator

from lark import Token, Tree

from tests.tigergraph.interpreter.functions import BUILT_IN
from tests.tigergraph.interpreter.shell import commands_in

# What these do depends on where they stand.
_BY_PLACE = ("assign", "add", "insert", "delete", "local", "branch", "each", "call", "method")
_TARGETS = {
    "name": "a variable",
    "member": "an attribute",
    "read_global": "a global accumulator",
    "read_attached": "an attached accumulator",
}
_WORDS = ("accumulator_name", "base", "comparator", "adder", "multiplier", "set_sign", "sense")


def constructs_in(text: str) -> set[str]:
    """Of its queries: each rule of the interpreter's grammar, type, operator and function."""
    queries = (command for command in commands_in(text) if command.data == "query")
    return {name for query in queries for name in _constructs(query, "the body")}


def _constructs(tree: Tree[Token], place: str) -> Iterator[str]:
    yield from _names(tree, place)
    for child in tree.children:
        if isinstance(child, Tree):
            within = "ACCUM" if (tree.data, child.data) == ("select", "clause") else place
            yield from _constructs(child, "POST-ACCUM" if child.data == "post_accum" else within)


def _names(tree: Tree[Token], place: str) -> Iterator[str]:
    rule, parts = str(tree.data), tree.children
    if rule in _WORDS:
        yield str(parts[0]).upper()
    elif rule in ("assign", "add") and isinstance(target := parts[0], Tree):
        yield f"{rule} to {_TARGETS.get(target.data, 'a variable')} in {place}"
    elif rule in _BY_PLACE:
        yield f"{rule} in {place}"
    else:
        yield rule
    if rule == "method":
        yield f".{parts[1]}()"
    if rule == "call" and parts[0] in BUILT_IN:
        yield f"{parts[0]}()"
