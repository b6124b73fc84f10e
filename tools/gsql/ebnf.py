"""A parser made from EBNF in the notation of TigerGraph's GSQL reference."""

import re
from collections.abc import Collection, Iterator

from lark import Lark, Token, UnexpectedInput
from lark.lexer import Lexer

_EBNF_PART = re.compile(r""""[^"]*"|'[^']*'|\w+|\S""")
_GSQL_PART = re.compile(
    r"""(?P<blank>\s+|//.*|\#.*|/\*(?s:.*?)\*/)|(?P<TEXT>"(?:[^"\\]|\\.)*")"""
    r"|(?P<REAL>\d*\.\d+)|(?P<DIGITS>\d+)|(?P<NAME>(?i:POST-ACCUM)|\w+)|->|[-+<>=!]=|@@|\.\*|\S"
)
# The reference spells these out letter by letter. Here the lexer reads them.
_LEXICAL = {"integer": '["-"] DIGITS', "real": '["-"] REAL', "stringLiteral": "TEXT"}
_FROM_LEXER = ("DIGITS", "REAL", "TEXT", "NAME")


def rules_in(text: str) -> dict[str, str]:
    """The right side of each rule, on one line."""
    parts = re.split(r"(?m)^(\w+)\s*:=", re.sub(r"//.*|(?m:^#.*)", "", text))
    pairs = zip(parts[1::2], parts[2::2], strict=True)
    return {name: " ".join(side.split()) for name, side in pairs}


def _parts(text: str) -> Iterator[re.Match[str]]:
    return (part for part in _GSQL_PART.finditer(text) if part.lastgroup != "blank")


class Grammar:
    """The rules that `start` leads to. A name is any word that is not reserved."""

    def __init__(self, rules: dict[str, str], start: str, reserved: Collection[str]) -> None:
        self._reserved = reserved
        self._terminals: dict[str, str] = {}
        self._needed = ["name", start]
        rules = rules | _LEXICAL
        # Translating a rule adds those that it uses to the list.
        lines = [f"r_{n.lower()}: {self._side(rules[n])}" for n in self._needed if n != "name"]
        free = [
            terminal
            for word, terminal in self._terminals.items()
            if word.isidentifier() and word.upper() not in reserved
        ]
        lines.append(f"r_name: {' | '.join(['NAME', *free])}")
        lines.append(f"%declare {' '.join([*_FROM_LEXER, *self._terminals.values()])}")
        text, lexer = "\n".join(lines), self._lexer()
        # The grammar is ambiguous, and no one tree is needed.
        self._parser = Lark(text, start=f"r_{start.lower()}", lexer=lexer, ambiguity="forest")

    def fault_in(self, text: str) -> tuple[int, str] | None:
        """The line and the word at which `text` leaves the grammar, if it does."""
        try:
            self._parser.parse(text)
        except UnexpectedInput as error:
            token = getattr(error, "token", "")
            return (error.line, str(token)) if token else (text.count("\n") + 1, "the end")
        return None

    def _side(self, side: str) -> str:
        return " ".join(map(self._symbol, _EBNF_PART.findall(side))).replace("? *", "*")

    def _symbol(self, part: str) -> str:
        if part in "[]":
            return "(" if part == "[" else ")?"
        if part in _FROM_LEXER or part in "()|*+":
            return part
        if part[0] in "\"'" or part.isupper():
            words = (each[0] for each in _parts(part[1:-1] if part[0] in "\"'" else part))
            terminals = (self._terminals.setdefault(w, f"T{len(self._terminals)}") for w in words)
            return f"({' '.join(terminals)})"
        if part not in self._needed:
            self._needed.append(part)
        return f"r_{part.lower()}"

    def _tokens(self, text: str) -> Iterator[Token]:
        for part in _parts(text):
            word, kind = part[0], part.lastgroup or "SIGN"
            if word.upper() in self._reserved:
                kind = "RESERVED"
            kind = self._terminals.get(word) or self._terminals.get(word.upper(), kind)
            yield Token(kind, word, line=text.count("\n", 0, part.start()) + 1, column=0)

    def _lexer(self) -> type[Lexer]:
        tokens = self._tokens

        class Words(Lexer):
            def __init__(self, _: object) -> None:
                pass

            def lex(self, text: str) -> Iterator[Token]:  # type: ignore[override]
                return tokens(text)

        return Words
