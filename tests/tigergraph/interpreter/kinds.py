"""Static types, and the rules for names."""

from typing import NamedTuple

from tests.tigergraph.interpreter.words import RESERVED


class CompileError(Exception):
    """The text is no GSQL, or none that this interpreter vouches for."""


class Kind(NamedTuple):
    """A type, such as Kind("VERTEX", ("Bus",)) or Kind("SumAccum", (INT,))."""

    name: str
    of: tuple = ()

    def __str__(self):
        return f"{self.name}<{', '.join(map(str, self.of))}>" if self.of else self.name


class Typed(NamedTuple):
    """A Python expression and its GSQL type."""

    code: str
    kind: Kind


INT, DOUBLE, STRING, BOOL = map(Kind, ("INT", "DOUBLE", "STRING", "BOOL"))
NUMBERS = (INT, DOUBLE)
DEFAULTS = {INT: 0, DOUBLE: 0.0, STRING: "", BOOL: False}
SCALAR_ACCUMULATORS = ("SumAccum", "MinAccum", "MaxAccum", "OrAccum")


def require(condition, message):
    if not condition:
        raise CompileError(message)


def free_name(name):
    require(name.lstrip("@").upper() not in RESERVED, f"{name} is a reserved word")
    return str(name)


def kind_of(tree):
    """The type that a piece of the grammar names."""
    parts = tree.children
    match tree.data:
        case "base":
            return Kind(str(parts[0]))
        case "vertex_kind":
            return Kind("VERTEX", (str(parts[0]),))
        case "or_accumulator":
            return Kind("OrAccum", (BOOL,))
        case "list_accumulator":
            return Kind("ListAccum", (Kind("TUPLE", (str(parts[0]),)),))
        case "map_accumulator":
            require(kind_of(parts[0]) in (INT, STRING), "a map's key must be an INT or a STRING")
            return Kind("MapAccum", (kind_of(parts[0]), kind_of(parts[1])))
    combiner, element = str(parts[0].children[0]), kind_of(parts[1])
    allowed = (*NUMBERS, STRING) if combiner == "SumAccum" else NUMBERS
    require(element in allowed, f"there is no {combiner}<{element}>")
    return Kind(combiner, (element,))


def constant_of(tree):
    """A literal's value and type."""
    text = "".join(tree.children)
    if text.startswith('"'):
        return text[1:-1], STRING
    if text in ("TRUE", "FALSE"):
        return text == "TRUE", BOOL
    if "." in text:
        return float(text), DOUBLE
    value = 2**63 - 1 if text == "GSQL_INT_MAX" else int(text)
    require(abs(value) < 2**63, f"{text} is too large for an INT")
    return value, INT


def converted(value, kind, truncating=False):
    """Code for `value` as a `kind`. Only an assignment to a variable may drop a fraction."""
    if (value.kind, kind) == (INT, DOUBLE):
        return f"float({value.code})"
    if (value.kind, kind) == (DOUBLE, INT) and truncating:
        return f"truncated({value.code})"
    require(value.kind == kind, f"expected {kind}, not {value.kind}")
    return value.code
