"""Checks an expression's types, and turns it into Python."""

from collections import ChainMap

from tests.tigergraph.interpreter.kinds import (
    BOOL,
    DOUBLE,
    INT,
    NUMBERS,
    SCALAR_ACCUMULATORS,
    STRING,
    Kind,
    Typed,
    constant_of,
    converted,
    free_name,
    require,
)

# Each gives a STRING.
_TEXT_FUNCTIONS = {
    "chr": ((INT,), "chr({} % 256)"),
    "left": ((STRING, INT), "({})[:{}]"),
    "ltrim": ((STRING,), "({}).lstrip(' ')"),
    "replace": ((STRING, STRING, STRING), "({}).replace({}, {})"),
}


def python_name(name):
    return name.replace("@@", "g_").replace("@", "a_") if name[0] == "@" else f"v_{name}"


class Expressions:
    """One method for each rule of the grammar. `names` holds the types of what is in scope."""

    def __init__(self, graph):
        self.graph = graph
        self.names = ChainMap()
        self.tuples = {}
        self.parameters = set()
        self.callees = set()
        # The aliases that may be read here, where not all may be.
        self.readable = None
        self.aliases = {}

    def declare(self, name, kind):
        taken = {*self.graph.shapes, *self.graph.queries, *self.tuples, *self.names}
        require(free_name(name) not in taken, f"{name} is already declared")
        self.names[str(name)] = kind

    def kind(self, name, *allowed):
        require(name in self.names, f"{name} is not declared")
        kind = self.names[name]
        require(not allowed or kind.name in allowed, f"{name} is a {kind}, not a {allowed}")
        if name in self.aliases and self.readable is not None:
            require(name in self.readable, f"the alias {name} cannot be used in this clause")
        return kind

    def shape(self, name, edge=False):
        shape = self.graph.shapes.get(name)
        what = "edge" if edge else "vertex"
        require(shape and bool(shape.ends) == edge, f"there is no {what} type {name}")
        return shape

    def attribute(self, alias, name):
        kind = self.kind(alias, "VERTEX", "EDGE")
        require(alias in self.aliases, f"{alias} is no alias of this SELECT")
        shape = self.graph.shapes[kind.of[0]]
        usable = name in shape.attributes and name != shape.discriminator
        require(usable, f"{kind.of[0]} has no attribute {name}")
        return Typed(f"row_{alias}[{str(name)!r}]", shape.attributes[name])

    def attached(self, alias, name):
        """Where an alias keeps an attached accumulator, and the accumulator's type."""
        type_name = self.kind(alias, "VERTEX").of[0]
        require(alias in self.aliases, f"{alias} is no alias of this SELECT")
        return Typed(f"{python_name(name)}_{type_name}", self.kind(name))

    def value(self, tree):
        if tree.data == "constant":
            value, kind = constant_of(tree)
            return Typed(f"({value!r})", kind)
        return getattr(self, f"_{tree.data}")(*tree.children)

    def value_as(self, tree, kind, truncating=False):
        return converted(self.value(tree), kind, truncating)

    def arguments(self, name, arguments, kinds):
        trees = arguments.children
        require(len(trees) == len(kinds), f"{name} takes {len(kinds)} arguments, not {len(trees)}")
        return [self.value_as(tree, kind) for tree, kind in zip(trees, kinds, strict=True)]

    def _name(self, name):
        kind = self.kind(name, "INT", "DOUBLE", "STRING", "BOOL", "VERTEX", "SET", "EDGE")
        return Typed(python_name(name), kind)

    def _read_global(self, name):
        kind = self.kind(name)
        return Typed(python_name(name), kind.of[0] if kind.name in SCALAR_ACCUMULATORS else kind)

    def _read_attached(self, owner, name):
        require(owner.data == "name", f"{name} must follow an alias")
        place, kind = self.attached(owner.children[0], name)
        return Typed(f"{place}[v_{owner.children[0]}]", kind.of[0])

    def _member(self, owner, name):
        if owner.data == "name":
            return self.attribute(owner.children[0], name)
        code, kind = self.value(owner)
        fields = self.tuples[kind.of[0]] if kind.name == "TUPLE" else {}
        require(name in fields, f"{kind} has no field {name}")
        return Typed(f"{code}[{str(name)!r}]", fields[name])

    def _method(self, owner, name, arguments):
        code, kind = self.value(owner)
        match kind.name, name:
            case "SET" | "MapAccum" | "ListAccum" | "HeapAccum", "size":
                self.arguments(name, arguments, [])
                return Typed(f"len({code})", INT)
            case "HeapAccum", "top":
                self.arguments(name, arguments, [])
                return Typed(f"{code}.top()", kind.of[0])
            case "MapAccum", "get":
                (key,) = self.arguments(name, arguments, kind.of[:1])
                return Typed(f"looked_up({code}, {key})", kind.of[1].of[0])
            case "MapAccum", "containsKey":
                (key,) = self.arguments(name, arguments, kind.of[:1])
                return Typed(f"({key} in {code})", BOOL)
        require((kind.name, name) == ("EDGE", "getAttr"), f"{kind} has no method {name}")
        attribute, wanted = self.arguments(name, arguments, [STRING, STRING])
        require(attribute.removeprefix("v_") in self.parameters, "getAttr takes a parameter")
        require(wanted == "('INT')", 'getAttr is known only for "INT"')
        return Typed(f"whole_attribute(row_{owner.children[0]}, {attribute})", INT)

    def _call(self, name, arguments):
        if name in self.tuples:
            fields = self.tuples[name]
            values = self.arguments(name, arguments, list(fields.values()))
            pairs = (f"{field!r}: {value}" for field, value in zip(fields, values, strict=True))
            return Typed(f"{{{', '.join(pairs)}}}", Kind("TUPLE", (str(name),)))
        if name in _TEXT_FUNCTIONS:
            kinds, form = _TEXT_FUNCTIONS[name]
            return Typed(form.format(*self.arguments(name, arguments, kinds)), STRING)
        if name == "abs":
            return Typed(f"abs({self.arguments(name, arguments, [DOUBLE])[0]})", DOUBLE)
        query = self.graph.queries.get(name)
        require(query and query.returns, f"there is no function or sub-query {name}")
        self.callees.add(str(name))
        values = self.arguments(name, arguments, [each.kind for each in query.parameters])
        return Typed(f"call.subquery({str(name)!r}, {', '.join(values)})", query.returns)

    def _either(self, left, right):
        return Typed(f"({self.value_as(left, BOOL)} or {self.value_as(right, BOOL)})", BOOL)

    def _both(self, left, right):
        return Typed(f"({self.value_as(left, BOOL)} and {self.value_as(right, BOOL)})", BOOL)

    def _negate(self, operand):
        return Typed(f"(not {self.value_as(operand, BOOL)})", BOOL)

    def _compare(self, left, sign, right):
        left, sign, right = self.value(left), sign.children[0], self.value(right)
        if DOUBLE in (left.kind, right.kind):
            require(sign in ("<", ">"), f"{sign} on a DOUBLE draws a compiler warning")
            return Typed(f"({converted(left, DOUBLE)} {sign} {converted(right, DOUBLE)})", BOOL)
        equality = sign in ("==", "!=") and left.kind.name in ("STRING", "VERTEX")
        comparable = left.kind == right.kind and (left.kind == INT or equality)
        require(comparable, f"cannot compare {left.kind} {sign} {right.kind}")
        return Typed(f"({left.code} {sign} {right.code})", BOOL)

    def _calculate(self, left, sign, right):
        left, sign, right = self.value(left), sign.children[0], self.value(right)
        if (left.kind, sign, right.kind) == (STRING, "+", STRING):
            return Typed(f"({left.code} + {right.code})", STRING)
        kind = INT if left.kind == right.kind == INT else DOUBLE
        numeric = left.kind in NUMBERS and right.kind in NUMBERS and (sign != "%" or kind == INT)
        require(numeric, f"cannot calculate {left.kind} {sign} {right.kind}")
        if sign in ("/", "%"):
            function = "quotient" if sign == "/" else "remainder"
            return Typed(f"{function}({left.code}, {right.code})", kind)
        return Typed(f"{'checked' if kind == INT else ''}({left.code} {sign} {right.code})", kind)
