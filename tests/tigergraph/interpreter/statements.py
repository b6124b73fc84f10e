"""Checks a query's statements, and turns them into lines of Python."""

from contextlib import contextmanager

from tests.tigergraph.interpreter.expressions import Expressions, python_name
from tests.tigergraph.interpreter.kinds import (
    BOOL,
    DEFAULTS,
    INT,
    SCALAR_ACCUMULATORS,
    STRING,
    Kind,
    Typed,
    converted,
    kind_of,
    require,
)


class Statements(Expressions):
    """One method for each rule of the grammar. `clause` is None, "ACCUM" or "POST-ACCUM"."""

    def __init__(self, graph, returns):
        super().__init__(graph)
        self.returns = returns
        self.exceptions = {}
        self.lines = []
        self.clause = None
        self.locals = set()
        # What the clause adds to each accumulator is held in a list, and merged at its end.
        self.merges = {}
        self._depth = 1

    def emit(self, line):
        self.lines.append("    " * self._depth + line)

    @contextmanager
    def scope(self, heading=None):
        if heading:
            self.emit(heading)
        self._depth += bool(heading)
        self.names = self.names.new_child()
        yield
        self.names = self.names.parents
        self._depth -= bool(heading)

    def block(self, tree):
        for statement in tree.children:
            getattr(self, f"_{statement.data}")(*statement.children)

    def _assign(self, name, expression):
        if (value := self.value(expression)).kind.name == "SET":
            self._assign_set(name, value)
            return
        kind = self.kind(name, "INT", "DOUBLE", "STRING", "BOOL")
        require(name not in self.parameters, f"the parameter {name} cannot be changed")
        require(not self.clause or name in self.locals, f"{name} changes only after the clause")
        self.emit(f"v_{name} = {converted(value, kind, truncating=True)}")

    def _local(self, base, name, expression):
        code = self.value_as(expression, kind_of(base))
        self.declare(name, kind_of(base))
        self.locals.add(name)
        self.emit(f"v_{name} = {code}")

    def _assign_set(self, name, value):
        require(not self.clause, "a vertex set cannot be assigned in a SELECT")
        if name not in self.names:
            self.declare(name, value.kind)
        self.emit(f"v_{name} = {converted(value, self.kind(name))}")

    def _seed(self, name, source, all_of):
        if all_of:
            self.shape(source)
            type_name, members = str(source), f"store.rows[{str(source)!r}]"
        else:
            type_name = self.kind(source, "VERTEX").of[0]
            members = f"{{v_{source}}} & store.rows[{type_name!r}].keys()"
        self._assign_set(name, Typed(f"dict.fromkeys({members})", Kind("SET", (type_name,))))

    def _union(self, name, left, right):
        kind = self.kind(left, "SET")
        require(self.kind(right) == kind, f"{left} and {right} hold different types")
        self._assign_set(name, Typed(f"v_{left} | v_{right}", kind))

    def _set_global(self, name, expression):
        kind = self.kind(name, *SCALAR_ACCUMULATORS)
        self.emit(f"{python_name(name)} = {self.value_as(expression, kind.of[0])}")

    def _add_global(self, name, expression):
        kind, place = self.kind(name), python_name(name)
        if kind.name in SCALAR_ACCUMULATORS:
            require(expression.data != "pair", f"{name} takes no pair")
            added = f"[{self.value_as(expression, kind.of[0])}]"
            merge = f"{place} = reduce(join_{place}, {{}}, {place})"
        elif kind.name == "MapAccum":
            added, merge = self._pairs(kind, expression), f"merge({place}, {{}}, join_{place})"
        else:
            require(expression.data != "pair", f"{name} takes no pair")
            added, merge = f"[{self.value_as(expression, kind.of[0])}]", f"{place}.extend({{}})"
        self._add(place, added, merge, deferred=bool(self.clause))

    def _pairs(self, kind, tree):
        if tree.data != "pair":
            return f"list({self.value_as(tree, kind)}.items())"
        key, value = tree.children
        return f"[({self.value_as(key, kind.of[0])}, {self.value_as(value, kind.of[1].of[0])})]"

    def _add_attached(self, alias, name, expression):
        place, kind = self.attached(alias, name)
        added = f"[(v_{alias}, {self.value_as(expression, kind.of[0])})]"
        merge = f"merge_attached({place}, {{}}, join_{python_name(name)})"
        self._add(place, added, merge, deferred=self.clause == "ACCUM")

    def _add(self, place, added, merge, deferred):
        if deferred:
            self.merges[place] = merge.format(f"held_{place}")
            self.emit(f"held_{place} += {added}")
        else:
            self.emit(merge.format(added))

    def _set_attached(self, alias, name, expression):
        require(self.clause == "POST-ACCUM", "which assignment wins in ACCUM is undefined")
        place, kind = self.attached(alias, name)
        self.emit(f"{place}[v_{alias}] = {self.value_as(expression, kind.of[0])}")

    def _change_global(self, name, method, arguments):
        takes = {"clear": []} | (
            {"pop": [], "resize": [INT]} if self.kind(name).name == "HeapAccum" else {}
        )
        self.kind(name, "MapAccum", "ListAccum", "HeapAccum")
        require(method in takes, f"{name} has no method {method}")
        values = self.arguments(method, arguments, takes[method])
        self.emit(f"{python_name(name)}.{method}({', '.join(values)})")

    def _println(self, name, method, arguments):
        self.kind(name, "FILE")
        values = [self.value(tree) for tree in arguments.children]
        plain = values and all(value.kind in DEFAULTS for value in values)
        require(method == "println" and plain, "a FILE has only println, of plain values")
        self.emit(f"v_{name}.println({', '.join(value.code for value in values)})")

    def _write(self, action, type_name, key, attributes=None):
        require(not self.returns, "writes in a sub-query are undefined")
        pairs = ", ".join(f"{str(name)!r}: {code}" for name, code in (attributes or {}).items())
        self.emit(f"call.write({action!r}, {str(type_name)!r}, {key}, {{{pairs}}})")

    def _set_attribute(self, alias, name, expression):
        kind, attribute = self.kind(alias), self.attribute(alias, name)
        home = "POST-ACCUM" if kind.name == "VERTEX" else "ACCUM"
        require(self.clause == home, f"an attribute of {alias} can be set only in {home}")
        value = self.value_as(expression, attribute.kind)
        self._write("update", kind.of[0], f"v_{alias}", {name: value})

    def _delete(self, alias):
        require(self.clause == "POST-ACCUM", "a vertex is to be deleted in POST-ACCUM")
        self._write("delete", self.kind(alias, "VERTEX").of[0], f"v_{alias}")

    def _insert(self, type_name, columns, *values):
        require(type_name in self.graph.shapes, f"there is no type {type_name}")
        shape = self.graph.shapes[type_name]
        names = list(columns.children if columns else shape.attributes)
        named = names[0] if columns else None
        require(named == shape.discriminator, "the columns must name the discriminator")
        require(set(names) <= set(shape.attributes), f"{type_name} lacks one of these columns")
        marks = [*(shape.ends or [None]), *[None] * len(names)]
        given = [value.children[1] for value in values]
        require(given == marks, f"the values do not fit {type_name}")
        id_count = len(marks) - len(names)
        kinds = [STRING] * id_count + [shape.attributes[name] for name in names]
        codes = [self.value_as(v.children[0], kind) for v, kind in zip(values, kinds, strict=True)]
        ids, codes = codes[:id_count], codes[id_count:]
        key = f"({', '.join(ids)})"
        self._write("upsert", type_name, key, dict(zip(names, codes, strict=True)))

    def _branch(self, *parts):
        *arms, otherwise = parts
        for place, (condition, body) in enumerate(zip(arms[::2], arms[1::2], strict=True)):
            with self.scope(f"{'elif' if place else 'if'} {self.value_as(condition, BOOL)}:"):
                self.block(body)
        if otherwise:
            with self.scope("else:"):
                self.block(otherwise)

    def _loop(self, condition, body):
        with self.scope(f"while {self.value_as(condition, BOOL)}:"):
            self.emit("call.check()")
            self.block(body)

    def _print(self, *items):
        pairs = []
        for expression, key in (item.children for item in items):
            code, kind = self.value(expression)
            require(key or expression.data in ("name", "read_global"), "name this value with AS")
            if kind.name == "SET":
                code = f"call.vertices({kind.of[0]!r}, {code})"
            pairs.append(f"{str(key or expression.children[0])!r}: {code}")
        self.emit(f"call.results.append(shown({{{', '.join(pairs)}}}))")

    def _fail(self, name, message):
        require(name in self.exceptions, f"the exception {name} is not declared")
        require(not self.returns, "whether a sub-query's exception reaches its caller is undefined")
        self.emit(f"raise QueryError({self.value_as(message, STRING)}, '{self.exceptions[name]}')")

    def _give(self, expression):
        code, kind = self.value(expression)
        require(kind == self.returns, f"RETURN gives {kind}, but RETURNS has {self.returns}")
        self.emit(f"return {code}")

    def _select(self, name, chosen, source, alias, hop, where, accum, post_accum, having):
        with self.scope():
            row, loops = self._pattern(source, alias, hop)
            kind = self.kind(chosen, "VERTEX")
            require(chosen in self.aliases, f"{chosen} is no alias of this SELECT")
            self.emit(f"rows = [({row}) {loops} if {self.value_as(where, BOOL) if where else 1}]")
            self.emit(f"chosen = dict.fromkeys([v_{chosen} for {row} in rows])")
            self._clause("ACCUM", accum, f"for {row} in call.shuffled(rows):")
            self.readable = {chosen}
            each = f"v_{chosen}, row_{chosen} in call.with_rows({kind.of[0]!r}, chosen)"
            self._clause("POST-ACCUM", post_accum, f"for {each}:")
            if having:
                self.emit(
                    f"chosen = {{v_{chosen}: None for {each} if {self.value_as(having, BOOL)}}}"
                )
        self.aliases, self.readable = {}, None
        self._assign_set(name, Typed("chosen", Kind("SET", kind.of)))

    def _pattern(self, source, alias, hop):
        """The variables of a row, and the loops that give every row."""
        source_type = self.kind(source, "SET").of[0]
        self.aliases = {alias: Kind("VERTEX", (source_type,))}
        loops = f"for v_{alias} in v_{source} for row_{alias} in "
        loops += f"[store.rows[{source_type!r}][v_{alias}]]"
        if hop:
            edge_type, outward, edge, target_type, target = hop.children
            shape = self.shape(edge_type, edge=True)
            require(shape.directed == bool(outward), "only a directed edge takes >, and it must")
            require(shape.ends == (source_type, target_type), f"{edge_type} joins {shape.ends}")
            require(len({alias, edge, target}) == 3, "the aliases must differ")
            self.aliases[edge] = Kind("EDGE", (str(edge_type),))
            self.aliases[target] = Kind("VERTEX", (str(target_type),))
            self.emit(f"steps = store.steps({str(edge_type)!r})")
            self.emit(f"targets = store.rows[{str(target_type)!r}]")
            loops += f" for v_{target}, v_{edge}, row_{edge} in steps.get(v_{alias}, ())"
            loops += f" for row_{target} in [targets[v_{target}]]"
        for name, kind in self.aliases.items():
            self.declare(name, kind)
        return ", ".join(f"v_{name}, row_{name}" for name in self.aliases), loops

    def _clause(self, clause, tree, heading):
        if not tree:
            return
        self.clause, self.merges, self.locals = clause, {}, set()
        start = len(self.lines)
        with self.scope(heading):
            self.block(tree)
        for place, merge in self.merges.items():
            self.lines.insert(start, "    " * self._depth + f"held_{place} = []")
            self.emit(merge)
        self.clause = None
