"""Calls in expressions: built-in functions, methods, tuples and sub-queries."""

from tests.tigergraph.interpreter.accumulators import initial
from tests.tigergraph.interpreter.expressions import Expressions, reading
from tests.tigergraph.interpreter.kinds import (
    BOOL,
    DATETIME,
    DOUBLE,
    INT,
    STRING,
    VERTEX,
    Kind,
    Typed,
    element_of,
    require,
)
from tests.tigergraph.interpreter.runtime import Record

# The types that each takes, its Python, and the type that it gives.
BUILT_IN = {
    "abs": ((DOUBLE,), "abs({})", DOUBLE),
    "log10": ((DOUBLE,), "math.log10({})", DOUBLE),
    "pow": ((DOUBLE, DOUBLE), "math.pow({}, {})", DOUBLE),
    "chr": ((INT,), "chr({} % 256)", STRING),
    "left": ((STRING, INT), "({})[:{}]", STRING),
    "ltrim": ((STRING,), "({}).lstrip(' ')", STRING),
    "replace": ((STRING, STRING, STRING), "({}).replace({}, {})", STRING),
    "getvid": ((VERTEX,), "store.numbers[{}]", INT),
    "to_datetime": ((STRING,), "moment_of({})", DATETIME),
    "datetime_to_epoch": ((DATETIME,), "int({})", INT),
}
# Of a collection. None is the type of its members.
_AGGREGATES = {"COUNT": ("len({})", INT), "ISEMPTY": ("(not {})", BOOL), "MAX": ("max({})", None)}
_ATTRIBUTE_TYPES = {"('INT')": ("int", INT), "('FLOAT')": ("float", DOUBLE)}


class Functions(Expressions):
    """One method for each rule of the grammar."""

    def arguments(self, name, arguments, kinds):
        trees = arguments.children
        require(len(trees) == len(kinds), f"{name} takes {len(kinds)} arguments, not {len(trees)}")
        return [self.value_as(tree, kind) for tree, kind in zip(trees, kinds, strict=True)]

    def type_names(self, value):
        """Code for the types that a STRING or a SET<STRING> names."""
        require(STRING in (value.kind, element_of(value.kind)), f"{value.kind} names no type")
        return f"[{value.code}]" if value.kind == STRING else f"list({value.code})"

    def _call(self, name, arguments):
        if name in self.tuples:
            fields = self.tuples[name]
            values = self.arguments(name, arguments, list(fields.values()))
            pairs = (f"{field!r}: {value}" for field, value in zip(fields, values, strict=True))
            return Typed(f"Record({{{', '.join(pairs)}}})", Kind("TUPLE", (str(name),)))
        if name in BUILT_IN:
            kinds, form, kind = BUILT_IN[name]
            return Typed(form.format(*self.arguments(name, arguments, kinds)), kind)
        if name.upper() in _AGGREGATES and len(arguments.children) == 1:
            code, kind = self.value(arguments.children[0])
            require(element_of(kind), f"{name} takes a collection")
            form, gives = _AGGREGATES[name.upper()]
            return Typed(form.format(code), gives or element_of(kind))
        query = self.graph.queries.get(name)
        require(query and query.returns, f"there is no function or sub-query {name}")
        self.callees.add(str(name))
        values = self.arguments(name, arguments, [each.kind for each in query.parameters])
        return Typed(f"call.subquery({str(name)!r}, {', '.join(values)})", query.returns)

    def _method(self, owner, name, arguments):
        code, kind = self.value(owner)
        if kind.name in ("VERTEX", "EDGE"):
            return self._of_element(self.element(owner), name, arguments)
        match kind.name, name:
            case _, "size" if element_of(kind) or kind.name == "MapAccum":
                self.arguments(name, arguments, [])
                return Typed(f"len({code})", INT)
            case ("MapAccum", "containsKey") | ("ListAccum" | "SetAccum" | "BagAccum", "contains"):
                (key,) = self.arguments(name, arguments, kind.of[:1])
                return Typed(f"({key} in {code})", BOOL)
            case "HeapAccum", "top":
                self.arguments(name, arguments, [])
                absent = self._absent(kind.of[0], "the top of an empty heap")
                return Typed(f"({code}.top() if {code} else {absent})", kind.of[0])
            case "MapAccum", "get":
                (key,) = self.arguments(name, arguments, kind.of[:1])
                absent = self._absent(kind.of[1], "get() of a missing key")
                return reading(f"({code}[{key}] if {key} in {code} else {absent})", kind.of[1])
            case "ListAccum", "get":
                (place,) = self.arguments(name, arguments, [INT])
                absent = self._absent(kind.of[0], "get() past the end")
                within = f"0 <= {place} < len({code})"
                return Typed(f"({code}[{place}] if {within} else {absent})", kind.of[0])
        return require(False, f"{kind} has no method {name}")

    def _absent(self, kind, what):
        """The reference's examples show a blank value, which its text does not promise."""
        if self.graph.strict:
            return f"undefined({what!r})"
        if kind.name == "TUPLE":
            fields = self.tuples[kind.of[0]].items()
            return self.held(Record({field: initial(each) for field, each in fields}))
        return self.held(initial(kind))

    def _of_element(self, element, name, arguments):
        if (element.kind.name, name) == ("VERTEX", "outdegree"):
            named = [self.type_names(self.value(tree)) for tree in arguments.children]
            return Typed(f"store.degree({', '.join([element.code, *named])})", INT)
        require(name == "getAttr", f"{element.kind} has no method {name}")
        attribute, wanted = self.arguments(name, arguments, [STRING, STRING])
        require(attribute.removeprefix("v_") in self.parameters, "getAttr takes a parameter")
        require(wanted in _ATTRIBUTE_TYPES, f"getAttr is not known for {wanted}")
        python_type, kind = _ATTRIBUTE_TYPES[wanted]
        return Typed(f"typed_attribute({self.row_of(element)}, {attribute}, {python_type})", kind)
