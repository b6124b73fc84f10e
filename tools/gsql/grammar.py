"""Checks every file of gsql/ against the GSQL reference's formal grammar and reserved words.

The grammar covers queries only. In schemas and loading jobs, the names are checked.
"""

import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from gridload.databases.queries import query_folder
from tools.gsql.ebnf import Grammar, rules_in
from tools.gsql.folder import REFERENCE, given_folder, text_of
from tools.gsql.pages import Pages

# The published rules do not load as they are. These mend slips of the pen: (rule, wrong, right).
_SLIPS = (
    ("createQuery", "baseType | accumType", "(baseType | accumType)"),
    (
        "tupleFields",
        "(baseType fieldName) | (fieldName baseType)",
        "((baseType name) | (name baseType))",
    ),
    ("localAccumName", ";", ""),
    ("globalAccumName", ";", ""),
    ("accumType", "fieleName", "fieldName"),
    ("accumType", "]* ,", ']* ","'),
    ("funcCallStmt", 'type"]*', "type]*"),
    ("insertVertexStmt", "]*]", "]*"),
    ("expr", "\\'", "'"),
    # No rule has both a direction and an alias, as most of the reference's examples have.
    ("pathPattern", "pathEdgePattern", 'pathEdgePattern [":" edgeAlias]'),
)
# Symbols that the reference uses and never defines.
_UNDEFINED = {
    "lAccumAccumStmt": "lAccumAssignStmt",
    "selectBlock": "selectStmt",
    "pattern": "step | pathPattern",
    "escape_char": "stringLiteral",
}
_QUERY = re.compile(r"(?ms)^CREATE (?:OR REPLACE )?QUERY .*?^}")
_COMMENT_OR_TEXT = re.compile(r'//.*|"[^"]*"')
_DDL_NAME = re.compile(
    r"\b(?:VERTEX|EDGE|GRAPH|JOB|FILENAME) +(\w+)|(\w+) +(?:INT|DOUBLE|STRING|BOOL)\b"
)


class Reference:
    """What the pages in a clone of the reference lay down."""

    def __init__(self, clone: Path) -> None:
        self._pages = Pages(clone)
        query_words = self._pages.page("appendix", "query-language-reserved-words")
        ddl_words = self._pages.page("appendix", "keywords-and-reserved-words")
        self.query_words, self.ddl_words = map(_reserved_in, (query_words, ddl_words))
        self.prefixes = tuple(re.findall(r"(?m)^\* `(\w+)`", ddl_words))
        self.grammar = Grammar(self._rules(), "createQuery", self.query_words)

    def faults_in(self, text: str) -> Iterator[str]:
        """Each begins with its line number."""
        for query in _QUERY.finditer(text):
            before = text.count("\n", 0, query.start())
            if fault := self.grammar.fault_in(query[0]):
                yield f"{before + fault[0]}: the grammar does not allow {fault[1]} here"
            codes = Counter(re.findall(r"EXCEPTION \w+ *\((\d+)\)", query[0]))
            for code in (code for code, count in codes.items() if count > 1):
                yield f"{before + 1}: this query gives two exceptions the code {code}"
        for number, line in enumerate(_COMMENT_OR_TEXT.sub("", text).splitlines(), start=1):
            for word in re.findall(r"\w+", line):
                if word.lower().startswith(self.prefixes):
                    yield f"{number}: {word} has a reserved prefix"
        outside = _QUERY.sub(lambda query: "\n" * query[0].count("\n"), text)
        for number, line in enumerate(_COMMENT_OR_TEXT.sub("", outside).splitlines(), start=1):
            for name in map("".join, _DDL_NAME.findall(line)):
                if name.upper() in self.ddl_words | self.query_words:
                    yield f"{number}: {name} is a reserved word"

    def own_examples(self) -> list[str]:
        """The reference's example files that hold one query and nothing else."""
        paths = sorted(self._pages.examples.rglob("*.gsql"))
        texts = (text_of(path).strip() for path in paths)
        return [t for t in texts if t.count("QUERY ") == 1 and re.match(r"(?s)CREATE.*}$", t)]

    def _first_rule(self, module: str, page: str, rule: str) -> str:
        blocks = re.findall(r"(?ms)^----\n(.*?)^----", self._pages.page(module, page))
        return next(rules[rule] for rules in map(rules_in, blocks) if rule in rules)

    def _rules(self) -> dict[str, str]:
        page = self._pages.page("appendix", "complete-formal-syntax")
        rules = rules_in(page.rpartition("[source,gsql]")[2].replace("----", "")) | _UNDEFINED
        for rule, wrong, right in _SLIPS:
            rules[rule] = rules[rule].replace(wrong, right)
        # For these two, the appendix is behind the pages on the statements themselves.
        rules["queryBody"] = self._first_rule("querying", "query-operations", "queryBody")
        newer = self._first_rule("querying", "data-modification-statements", "insertEdgeStmt")
        rules["insertEdgeStmt"] += " | " + re.sub("[“”]", '"', newer)
        return rules


def _reserved_in(page: str) -> frozenset[str]:
    reserved_part = re.split(r"(?im)^==.*non-reserved", page)[0]
    items = re.findall(r"(?m)^\* +([A-Z_].*)", reserved_part)
    return frozenset(word.strip() for item in items for word in item.split(","))


def main() -> None:
    """List the faults, and fail if there is one."""
    reference = Reference(given_folder(__doc__, REFERENCE) / REFERENCE)
    examples = reference.own_examples()
    accepted = sum(reference.grammar.fault_in(text) is None for text in examples)
    print(f"The grammar accepts {accepted} of the reference's own {len(examples)} example queries.")
    texts = {path: text_of(path) for path in sorted(query_folder("gsql").rglob("*.gsql"))}
    faults = [f"{path}:{fault}" for path in texts for fault in reference.faults_in(texts[path])]
    query_count = sum(len(_QUERY.findall(text)) for text in texts.values())
    print(*faults, f"{len(texts)} files with {query_count} queries: {len(faults)} faults", sep="\n")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
