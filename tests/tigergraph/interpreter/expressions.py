"""Checks an expression's types, and turns it into Python.

In that Python, a variable x is `v_x`, `held` has the global accumulators by name, `a_x` has the
attached accumulator @x by vertex, and `rows` has each vertex's attributes.
"""

import re

from tests.tigergraph.interpreter.kinds import (
    BOOL,
    DATETIME,
    DOUBLE,
    INT,
    NUMBERS,
    SCALAR_ACCUMULATORS,
    STRING,
    Kind,
    Typed,
    constant_of,
    converted,
    element_of,
    fits,
    require,
    word_of,
)
from tests.tigergraph.interpreter.scopes import Scopes


def reading(code, kind):
    """An accumulator of one value is read as that value."""
    if kind.name == "AvgAccum":
        return Typed(f"({code}[0] / max({code}[1], 1))", DOUBLE)
    return Typed(code, kind.of[0] if kind.name in SCALAR_ACCUMULATORS else kind)


class Expressions(Scopes):
    """One method for each rule of the grammar."""

    def value(self, tree):
        if tree.data in ("constant", "literal"):
            value, kind = constant_of(tree)
            return Typed(f"({value!r})", kind)
        return getattr(self, f"_{tree.data}")(*tree.children)

    def value_as(self, tree, kind, truncating=False):
        return converted(self.value(tree), kind, truncating)

    def element(self, owner, *allowed):
        """The vertex or edge that an attribute or an attached accumulator belongs to."""
        require(owner.data == "name", "only a name has attributes and accumulators")
        (name,) = owner.children
        kind = self.kind(name, *(allowed or ("VERTEX", "EDGE")))
        self.insist(name in self.aliases, f"{name} is no alias of this SELECT")
        return Typed(f"v_{name}", kind)

    def row_of(self, element):
        return f"rows[{element.code}]" if element.kind.name == "VERTEX" else f"{element.code}.row"

    def attribute(self, owner, name):
        element = self.element(owner)
        if name == "type":
            return Typed(f"{element.code}.type", STRING)
        kinds = {
            shape.attributes[name]
            for type_name, shape in self.graph.shapes.items()
            if type_name in (element.kind.of or self.graph.shapes)
            if bool(shape.ends) == (element.kind.name == "EDGE")
            if name in shape.attributes and name != shape.discriminator
        }
        require(len(kinds) == 1, f"{element.kind} has no attribute {name}")
        return Typed(f"{self.row_of(element)}[{str(name)!r}]", kinds.pop())

    def _name(self, name):
        return Typed(f"v_{name}", self.kind(name))

    def _read_global(self, name):
        return reading(f"held[{str(name)!r}]", self.kind(name))

    def _read_attached(self, owner, name, prime):
        """With a prime, it is the value from before this SELECT."""
        table = f"{'before' if prime else 'a'}_{name[1:]}"
        return reading(f"{table}[{self.element(owner, 'VERTEX').code}]", self.kind(name))

    def _member(self, owner, name):
        code, kind = self.value(owner)
        if kind.name != "TUPLE":
            return self.attribute(owner, name)
        fields = self.tuples[kind.of[0]]
        require(name in fields, f"{kind} has no field {name}")
        return Typed(f"{code}[{str(name)!r}]", fields[name])

    def _pair(self, key, value):
        key, value = self.value(key), self.value(value)
        return Typed(f"({key.code}, {value.code})", Kind("PAIR", (key.kind, value.kind)))

    def _list_of(self, *trees, name="ListAccum"):
        kind = self.value(trees[0]).kind
        codes = ", ".join(self.value_as(tree, kind) for tree in trees)
        return Typed(f"[{codes}]", Kind(name, (kind,)))

    def _bag_of(self, *trees):
        return self._list_of(*trees, name="BagAccum")

    def _either(self, left, right):
        return Typed(f"({self.value_as(left, BOOL)} or {self.value_as(right, BOOL)})", BOOL)

    def _both(self, left, right):
        return Typed(f"({self.value_as(left, BOOL)} and {self.value_as(right, BOOL)})", BOOL)

    def _negate(self, operand):
        return Typed(f"(not {self.value_as(operand, BOOL)})", BOOL)

    def _minus(self, operand):
        code, kind = self.value(operand)
        require(kind in NUMBERS, f"cannot negate {kind}")
        return Typed(f"(-{code})", kind)

    def _compare(self, left, sign, right):
        return self.comparison(self.value(left), sign.children[0], self.value(right))

    def comparison(self, left, sign, right):
        if left.kind in NUMBERS and right.kind in NUMBERS:
            if not left.kind == right.kind == INT:
                self.insist(sign in ("<", ">"), f"{sign} on a DOUBLE draws a compiler warning")
                left, right = (Typed(converted(each, DOUBLE), DOUBLE) for each in (left, right))
        else:
            known = left.kind == DATETIME or sign in ("==", "!=")
            require(
                known and fits(left.kind, right.kind),
                f"cannot compare {left.kind} {sign} {right.kind}",
            )
        return Typed(f"({left.code} {sign} {right.code})", BOOL)

    def _among(self, member, negated, collection):
        code, kind = self.value(collection)
        require(element_of(kind), f"{kind} has no members")
        member = self.value_as(member, element_of(kind))
        return Typed(f"({member} {'not in' if negated else 'in'} {code})", BOOL)

    def _like(self, text, pattern):
        regex = re.compile(re.escape(pattern[1:-1]).replace("%", ".*").replace("_", "."))
        return Typed(f"bool({self.held(regex)}.fullmatch({self.value_as(text, STRING)}))", BOOL)

    def _combine(self, left, sign, right):
        left, right = self.value(left), self.value(right)
        members = [element_of(each.kind) for each in (left, right)]
        require(all(members) and fits(*members), f"{left.kind} and {right.kind} differ in type")
        code = f"combined({left.code}, {word_of(sign)!r}, {right.code})"
        if left.kind.name == right.kind.name == "VSET":
            return Typed(f"call.vertex_set({code})", left.kind)
        if "BagAccum" in (left.kind.name, right.kind.name):
            return Typed(code, Kind("BagAccum", (members[0],)))
        return Typed(f"set({code})", Kind("SetAccum", (members[0],)))

    def _calculate(self, left, sign, right):
        left, sign, right = self.value(left), sign.children[0], self.value(right)
        if left.kind.name in ("STRING", "ListAccum") and left.kind == right.kind:
            if sign == "+":
                return Typed(f"({left.code} + {right.code})", left.kind)
            if sign == "*" and left.kind.of == (STRING,):
                return Typed(f"[a + b for b in {right.code} for a in {left.code}]", left.kind)
        numeric = left.kind in NUMBERS and right.kind in NUMBERS
        kind = INT if left.kind == right.kind == INT else DOUBLE
        require(
            numeric and (kind == INT or sign in ("+", "-", "*", "/")),
            f"cannot calculate {left.kind} {sign} {right.kind}",
        )
        if sign in ("/", "%"):
            function = "quotient" if sign == "/" else "remainder"
            return Typed(f"{function}({left.code}, {right.code})", kind)
        return Typed(f"{'checked' if kind == INT else ''}({left.code} {sign} {right.code})", kind)
