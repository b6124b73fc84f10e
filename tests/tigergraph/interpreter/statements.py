"""Checks a query's assignments, writes and control flow, and turns them into lines of Python."""

from tests.tigergraph.interpreter.accumulators import adder, assigner
from tests.tigergraph.interpreter.expressions import reading
from tests.tigergraph.interpreter.functions import Functions
from tests.tigergraph.interpreter.kinds import (
    BOOL,
    COLLECTIONS,
    INT,
    STRING,
    Kind,
    Typed,
    converted,
    element_of,
    fits,
    require,
)

# What changes a collection: the types that it takes, None being that of a member, and its Python.
_MUTATORS = {
    ("HeapAccum", "pop"): ((), "{}.pop()"),
    ("HeapAccum", "resize"): ((INT,), "{}.resize({})"),
    ("MapAccum", "remove"): ((None,), "{}.pop({}, None)"),
    ("BagAccum", "remove"): ((None,), "{0}[:] = combined({0}, 'MINUS', [{1}])"),
    ("BagAccum", "removeAll"): ((None,), "{0}[:] = [each for each in {0} if each != {1}]"),
    **{(name, "clear"): ((), "{}.clear()") for name in (*COLLECTIONS, "MapAccum")},
}


class Statements(Functions):
    """One method for each rule of the grammar.

    Attributes:
        locals: The variables of the clause at hand.
        before, after: Lines to run around that clause. What it puts into `later` is added to
            the accumulators when all its rows are done.
    """

    def __init__(self, graph, returns):
        super().__init__(graph)
        self.returns = returns
        self.exceptions = {}
        self.locals, self.before, self.after = set(), {}, {}

    def block(self, tree):
        for statement in tree.children:
            getattr(self, f"_{statement.data}")(*statement.children)

    def _local(self, kind, name, expression):
        kind = self.declared_kind(kind)
        code = self.value_as(expression, kind, truncating=True)
        self.declare(name, kind)
        self.locals.add(name)
        self.emit(f"v_{name} = {code}")

    def _assign(self, target, expression):
        value = self.value(expression)
        if target.data == "member":
            self._set_attribute(*target.children, value)
        elif target.data in ("read_global", "read_attached"):
            local = target.data == "read_attached"
            require(local or not self.clause, "a global takes only += in a SELECT")
            self.insist(self.clause != "ACCUM", "which assignment wins in ACCUM is undefined")
            self._accumulate(target, value, assigner)
        elif (element_of(value.kind) or INT).name == "VERTEX":
            code = value.code if value.kind.name == "VSET" else f"call.vertex_set({value.code})"
            self.assign_set(target, Typed(code, Kind("VSET", element_of(value.kind).of)))
        else:
            self._set_variable(target.children[0], value)

    def _set_variable(self, name, value):
        code = converted(value, self.kind(name), truncating=True)
        require(name not in self.parameters, f"the parameter {name} cannot be changed")
        if self.clause and name not in self.locals:
            self.insist(False, f"{name} changes only after the clause")
            self.before[name], self.after[name] = (
                f"next_{name} = v_{name}",
                f"v_{name} = next_{name}",
            )
            self.emit(f"next_{name} = {code}")
        else:
            self.emit(f"v_{name} = {code}")

    def assign_set(self, target, value):
        """Without `strict`, a set may hold any type, and outlives the block that it is made in."""
        require(not self.clause, "a vertex set cannot be assigned in a SELECT")
        require(target.data in ("name", "call"), "only a name can hold a vertex set")
        name = target.children[0]
        if name not in self.names:
            if self.graph.strict:
                self.declare(name, value.kind)
            else:
                self.names.maps[-1][str(name)] = Kind("VSET")
        self.emit(f"v_{name} = {converted(value, self.kind(name))}")

    def _add(self, target, expression):
        require(target.data in ("read_global", "read_attached"), "only an accumulator takes +=")
        self._accumulate(target, self.value(expression), adder)

    def _accumulate(self, target, value, function_for):
        """In ACCUM nothing changes until every row is done, nor does a global in POST-ACCUM."""
        if target.data == "read_global":
            (name,) = target.children
            table, key, deferred = "held", repr(str(name)), bool(self.clause)
        else:
            owner, name, _ = target.children
            table, key = f"a_{name[1:]}", self.element(owner, "VERTEX").code
            deferred = self.clause == "ACCUM"
        kind = self.kind(name)
        function = self.held(function_for(kind, value.kind))
        if not deferred:
            self.emit(f"{table}[{key}] = {function}({table}[{key}], {value.code})")
        elif table == "held" and kind.name == "MapAccum":
            # Keeping each row's map until the end would take the square of the grid's size.
            part, merge = f"part_{name[2:]}", self.held(adder(kind, kind))
            self.before[name] = f"{part} = {{}}; later.append(({merge}, held, {key}, {part}))"
            self.emit(f"{function}({part}, {value.code})")
        else:
            code = f"copy({value.code})" if value.kind.name.endswith("Accum") else value.code
            self.emit(f"later.append(({function}, {table}, {key}, {code}))")

    def _perform(self, call):
        require(call.data == "method", "this is no statement")
        owner, name, arguments = call.children
        code, kind = self.value(owner)
        if (kind.name, name) == ("FILE", "println"):
            values = ", ".join(self.value(tree).code for tree in arguments.children)
            self.emit(f"{code}.println({values})")
        elif (kind.name, name) == ("VERTEX", "setAttr"):
            attribute, value = map(self.value, arguments.children)
            self._require_home(kind)
            self.write("update", code, f"{{{converted(attribute, STRING)}: {value.code}}}")
        else:
            require((kind.name, name) in _MUTATORS, f"{kind} has no method {name}")
            home = None if owner.data == "read_global" else "POST-ACCUM"
            require(self.clause == home, f"{name}() belongs in {home or 'the body'}")
            takes, form = _MUTATORS[kind.name, name]
            kinds = [each or kind.of[0] for each in takes]
            self.emit(form.format(code, *self.arguments(name, arguments, kinds)))

    def write(self, action, element, attributes="{}"):
        self.insist(not self.returns, "writes in a sub-query are undefined")
        self.emit(f"call.change({action!r}, {element}, {attributes})")

    def _require_home(self, kind):
        home = "POST-ACCUM" if kind.name == "VERTEX" else "ACCUM"
        require(self.clause == home, f"an attribute of a {kind} can be set only in {home}")

    def _set_attribute(self, owner, name, value):
        element, attribute = self.element(owner), self.attribute(owner, name)
        self._require_home(element.kind)
        self.write("update", element.code, f"{{{str(name)!r}: {converted(value, attribute.kind)}}}")

    def _delete(self, alias):
        self.insist(self.clause == "POST-ACCUM", "a vertex is to be deleted in POST-ACCUM")
        self.kind(alias, "VERTEX", "EDGE")
        self.write("delete", f"v_{alias}")

    def _insert(self, type_name, columns, *values):
        require(type_name in self.graph.shapes, f"there is no type {type_name}")
        self.insist(not self.returns, "writes in a sub-query are undefined")
        shape = self.graph.shapes[type_name]
        names = list(map(str, columns.children) if columns else shape.attributes)
        named = shape.discriminator in (None, *names[:1]) and set(names) <= set(shape.attributes)
        require(named, f"the columns must be of {type_name}, and name the discriminator")
        ends = shape.ends or (None,)
        marks = [value.children[1] for value in values]
        require(marks == [*ends, *[None] * len(names)], f"the values do not fit {type_name}")
        trees = [value.children[0] for value in values]
        ids = ", ".join(self.value_as(tree, STRING) for tree in trees[: len(ends)])
        pairs = ", ".join(
            f"{name!r}: {self.value_as(tree, shape.attributes[name])}"
            for name, tree in zip(names, trees[len(ends) :], strict=True)
            if tree.children != ["_"]
        )
        self.emit(f"call.insert({str(type_name)!r}, ({ids}), {{{pairs}}})")

    def _branch(self, *parts):
        self._case(None, *parts)

    def _case(self, subject, *parts):
        *arms, otherwise = parts
        for place, (condition, body) in enumerate(zip(arms[::2], arms[1::2], strict=True)):
            test = self.value(condition)
            if subject:
                test = self.comparison(self.value(subject), "==", test)
            with self.scope(f"{'elif' if place else 'if'} {converted(test, BOOL)}:"):
                self.block(body)
        if otherwise:
            with self.scope("else:"):
                self.block(otherwise)

    def _loop(self, condition, limit, body):
        turns = f"range({self.value_as(limit, INT)})" if limit else "itertools.count()"
        with self.scope(f"for _ in {turns}:"):
            self.emit(f"if not {self.value_as(condition, BOOL)}: break")
            self.emit("call.check()")
            self.block(body)

    def _each(self, turn, over, body):
        code, kind = self.value(over)
        if kind.name == "MapAccum":
            code, kinds = f"{code}.items()", [kind.of[0], reading("", kind.of[1]).kind]
        else:
            kinds = [element_of(kind)]
        require(all(kinds) and len(kinds) == len(turn.children), f"cannot loop over {kind}")
        if kind.name not in ("ListAccum", "HeapAccum"):
            code = f"call.shuffled({code})"
        names = ", ".join(f"v_{name}" for name in turn.children)
        with self.scope(f"for {names} in call.visited({code}):"):
            for name, each in zip(turn.children, kinds, strict=True):
                self.declare(name, each)
            self.block(body)

    def _span(self, first, last, step):
        first, last = self.value_as(first, INT), self.value_as(last, INT)
        step = self.value_as(step, INT) if step else "1"
        code = f"range({first}, {last} + (1 if {step} > 0 else -1), {step})"
        return Typed(code, Kind("ListAccum", (INT,)))

    def _leave(self, word):
        self.emit(word.lower())

    def _fail(self, name, message):
        require(name in self.exceptions, f"the exception {name} is not declared")
        require(not self.returns, "whether a sub-query's exception reaches its caller is undefined")
        self.emit(f"raise QueryError({self.value_as(message, STRING)}, '{self.exceptions[name]}')")

    def _give(self, expression):
        code, kind = self.value(expression)
        exact = kind == self.returns or (
            self.returns and element_of(kind) and fits(kind, self.returns)
        )
        require(exact, f"RETURN gives {kind}, but RETURNS has {self.returns}")
        self.emit(f"return {code}")
