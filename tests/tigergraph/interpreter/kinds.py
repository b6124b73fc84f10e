"""Static types, and the rules for names."""

from typing import NamedTuple

from tests.tigergraph.interpreter.words import RESERVED, RESERVED_PREFIX


class CompileError(Exception):
    """The text is no GSQL, or none that this interpreter vouches for."""


class Kind(NamedTuple):
    """A type, such as Kind("SumAccum", (INT,)) or Kind("VERTEX", ("Bus",)).

    A VERTEX, an EDGE or a vertex set, VSET, that is `of` nothing may be of any type.
    """

    name: str
    of: tuple = ()

    def __str__(self):
        return f"{self.name}<{', '.join(map(str, self.of))}>" if self.of else self.name


class Typed(NamedTuple):
    """A Python expression and its GSQL type."""

    code: str
    kind: Kind


INT, FLOAT, DOUBLE, STRING, BOOL = map(Kind, ("INT", "FLOAT", "DOUBLE", "STRING", "BOOL"))
DATETIME, VERTEX = Kind("DATETIME"), Kind("VERTEX")
NUMBERS = (INT, FLOAT, DOUBLE)
DEFAULTS = {INT: 0, FLOAT: 0.0, DOUBLE: 0.0, STRING: "", BOOL: False, DATETIME: 0}
# What each accumulator of one value may hold. Where there is no choice, it need not be named.
SCALAR_ACCUMULATORS = {
    "SumAccum": (*NUMBERS, STRING),
    "MinAccum": NUMBERS,
    "MaxAccum": NUMBERS,
    "AvgAccum": (DOUBLE,),
    "OrAccum": (BOOL,),
    "AndAccum": (BOOL,),
    "BitwiseOrAccum": (INT,),
    "BitwiseAndAccum": (INT,),
}
COLLECTIONS = ("ListAccum", "SetAccum", "BagAccum", "HeapAccum")


def require(condition, message):
    if not condition:
        raise CompileError(message)


def free_name(name):
    bare = name.lstrip("@")
    require(bare.upper() not in RESERVED, f"{name} is a reserved word")
    require(not bare.lower().startswith(RESERVED_PREFIX), f"{name} has a reserved prefix")
    return str(name)


def word_of(tree):
    return tree.children[0].upper()


def kind_of(tree):
    """The type that a piece of the grammar names."""
    first, *rest = tree.children
    match tree.data:
        case "base":
            return Kind(word_of(tree).replace("UINT", "INT"))
        case "vertex_kind":
            return Kind("VERTEX", (str(first),) if first else ())
        case "tuple_kind":
            return Kind("TUPLE", (str(first),))
        case "container":
            return Kind(f"{word_of(first).title()}Accum", (kind_of(rest[0]),))
    return _accumulator(str(first.children[0]), tuple(map(kind_of, rest)))


def _accumulator(name, of):
    if allowed := SCALAR_ACCUMULATORS.get(name):
        of = of or allowed
        require(len(of) == 1 and of[0] in allowed, f"there is no {Kind(name, of)}")
        return Kind(name, of)
    require(len(of) == 1 + (name == "MapAccum"), f"there is no {Kind(name, of)}")
    if name == "MapAccum" and not of[1].name.endswith("Accum"):  # plain values are added up
        of = (of[0], _accumulator("SumAccum", of[1:]))
    return Kind(name, of)


def element_of(kind):
    """The type of a collection's members, or None if it is no collection."""
    if kind.name == "VSET":
        return Kind("VERTEX", kind.of)
    return kind.of[0] if kind.name in COLLECTIONS else None


def constant_of(tree):
    """A literal's value and type."""
    text = "".join(tree.children)
    if text.startswith('"'):
        return text[1:-1], STRING
    if text.upper() in ("TRUE", "FALSE"):
        return text.upper() == "TRUE", BOOL
    if "." in text:
        return float(text), DOUBLE
    value = 2**63 - 1 if text == "GSQL_INT_MAX" else int(text)
    require(abs(value) < 2**63, f"{text} is too large for an INT")
    return value, INT


def fits(given, wanted):
    """Whether a value of one type can stand for the other, and lose no fraction."""
    if given in NUMBERS and wanted in NUMBERS:
        return given == INT or wanted != INT
    if given.name == wanted.name and given.name in ("VERTEX", "EDGE", "VSET"):
        return not (given.of and wanted.of) or set(given.of) <= set(wanted.of)
    if wanted.name == "SetAccum" and given.name in ("SetAccum", "BagAccum", "VSET"):
        return fits(element_of(given), wanted.of[0])
    return given == wanted


def conversion(given, wanted, truncating=False):
    """The name of the function that converts, or "". Only a variable may drop a fraction."""
    if given in (FLOAT, DOUBLE) and wanted == INT and truncating:
        return "truncated"
    require(fits(given, wanted), f"expected {wanted}, not {given}")
    if given.name in ("BagAccum", "VSET") and wanted.name == "SetAccum":
        return "set"
    return {FLOAT: "single", DOUBLE: "float"}.get(wanted, "") if given != wanted else ""


def converted(value, kind, truncating=False):
    """Code for `value` as a `kind`."""
    function = conversion(value.kind, kind, truncating)
    return f"{function}({value.code})" if function else value.code
