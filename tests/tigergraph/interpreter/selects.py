"""Checks the statements over vertex sets, and turns them into lines of Python."""

from tests.tigergraph.interpreter.expressions import reading
from tests.tigergraph.interpreter.kinds import (
    BOOL,
    INT,
    Kind,
    Typed,
    element_of,
    require,
    word_of,
)
from tests.tigergraph.interpreter.statements import Statements


class Selects(Statements):
    """One method for each rule of the grammar."""

    def _seed(self, target, *seeds):
        values = [self._seeded(*each.children) for each in seeds]
        types = {each.kind.of for each in values}
        code = f"call.vertex_set({', '.join(each.code for each in values)}, within=rows)"
        kind = Kind("VSET", types.pop() if len(types) == 1 else ())
        self.assign_set(target, Typed(code if values else "{}", kind))

    def _seeded(self, name, all_of=None):
        if name.upper() == "ANY":
            return Typed("rows", Kind("VSET"))
        if all_of or name not in self.names:
            self.shape(name)
            return Typed(f"store.vertices([{str(name)!r}])", Kind("VSET", (str(name),)))
        code, kind = value = self._read_global(name) if name[0] == "@" else self._name(name)
        if kind.name == "VERTEX":
            return Typed(f"[{code}]", Kind("VSET", kind.of))
        if (element_of(kind) or INT).name == "VERTEX":
            return Typed(code, Kind("VSET", element_of(kind).of))
        return Typed(f"store.vertices({self.type_names(value)})", Kind("VSET"))

    def _select(self, target, chosen, pattern, where, accum, post_accum, having, order, limit):
        with self.scope():
            row = self._match(pattern, where)
            kind = self.kind(chosen, "VERTEX")
            require(chosen in self.aliases, f"{chosen} is no alias of this SELECT")
            self.emit(f"chosen = dict.fromkeys([v_{chosen} for {row} in matched])")
            for tree in post_accum.find_data("read_attached") if post_accum else ():
                if tree.children[2]:
                    self.emit("before_{0} = copy(a_{0})".format(tree.children[1][1:]))
            self._clause("ACCUM", accum, f"for {row} in matched:")
            if post_accum:
                self._post_accum(chosen, row, *post_accum.children)
            self.readable = {chosen}
            if having:
                # It shares the pass of a POST-ACCUM, if there is one.
                each = "chosen" if post_accum else "call.visited(chosen)"
                test = self.value_as(having, BOOL)
                self.emit(f"chosen = {{v_{chosen}: None for v_{chosen} in {each} if {test}}}")
            self._order(chosen, order, limit)
        self.aliases, self.readable = {}, None
        self.assign_set(target, Typed("chosen", Kind("VSET", kind.of)))

    def _delete_matched(self, alias, pattern, where):
        with self.scope():
            row = self._match(pattern, where)
            self.kind(alias, "VERTEX", "EDGE")
            with self.scope(f"for {row} in matched:"):
                self.write("delete", f"v_{alias}")
        self.aliases = {}

    def _match(self, pattern, where):
        """Put the rows that pass WHERE into `matched`, and give the variables of a row."""
        source, alias, edge_types, edge, arrow, target_type, target = pattern.children
        self.insist(alias, "a vertex set needs an alias")
        sources = self._seeded(source)
        aliases = {alias or "_source": element_of(sources.kind)}
        found = f"call.visited({sources.code})"
        if edge_types:
            self.insist(word_of(arrow) == "-", "an arrow belongs to syntax V1")
            self.insist(edge and target and target_type, "every part of a hop needs a name")
            edges = self._edge_types(edge_types, sources.kind.of, target_type)
            targets = Typed("None", Kind("VSET"))
            if target_type in self.graph.shapes:
                targets = Typed(f"[{str(target_type)!r}]", Kind("VSET", (str(target_type),)))
            elif target_type:
                targets = Typed(self.type_names(self._name(target_type)), Kind("VSET"))
            found = f"call.hops(store, {found}, {edges.code}, {targets.code})"
            aliases |= {edge or "_edge": edges.kind, target or "_target": element_of(targets.kind)}
            require(len(aliases) == 3, "the aliases must differ")
        for name, kind in aliases.items():
            self.declare(name, kind)
        self.aliases = aliases
        row = ", ".join(f"v_{name}" for name in aliases)
        test = self.value_as(where, BOOL) if where else "True"
        self.emit(f"matched = call.shuffled([({row}) for {row} in {found} if {test}])")
        return row

    def _edge_types(self, tree, source_types, target_type):
        """No name means every type. Syntax V1 follows a directed edge without a mark."""
        codes, known = [], []
        for name, outward in (each.children for each in tree.children):
            if name in self.names:
                codes.append(self.type_names(self._name(name)))
                continue
            shape = self.shape(name, edge=True)
            self.insist(
                shape.directed == bool(outward), "only a directed edge takes >, and it must"
            )
            self.insist(shape.ends == (*source_types, target_type), f"{name} joins {shape.ends}")
            codes.append(f"[{str(name)!r}]")
            known.append(str(name))
        return Typed(" + ".join(codes) or "None", Kind("EDGE", tuple(known)))

    def _post_accum(self, chosen, row, alias, clause):
        """It runs once for each vertex of the one alias that it uses."""
        used = {tree.children[0] for tree in clause.find_data("name")} & set(self.aliases)
        used = {name for name in used if self.aliases[name].name == "VERTEX"}
        alias = alias or (used.pop() if len(used) == 1 else chosen)
        self.readable = {alias}
        each = f"call.visited(dict.fromkeys([v_{alias} for {row} in matched]))"
        self._clause("POST-ACCUM", clause, f"for v_{alias} in {each}:")

    def _clause(self, clause, tree, heading):
        if not tree:
            return
        self.clause, self.locals, self.before, self.after = clause, set(), {}, {}
        self.emit("later = []")
        start = len(self.lines)
        with self.scope(heading):
            self.block(tree)
        for line in self.before.values():
            self.emit(line, at=start)
        self.emit("for add, table, key, value in later: table[key] = add(table[key], value)")
        for line in self.after.values():
            self.emit(line)
        self.clause = None

    def _order(self, chosen, order, limit):
        if order:
            keys = [
                f"(lambda v_{chosen}: {self.value(key).code}, {descending(sense)})"
                for key, sense in (each.children for each in order.children)
            ]
            self.emit(f"chosen = dict.fromkeys(ordered(chosen, [{', '.join(keys)}]))")
        if limit:
            count, skipped = limit.children[:: -1 if limit.data == "limit_from" else 1]
            skipped = self.value_as(skipped, INT) if skipped else "0"
            count = self.value_as(count, INT)
            self.emit(f"chosen = dict.fromkeys(list(chosen)[{skipped}:][:{count}])")

    def _print(self, *parts):
        *items, where = parts
        self.emit(f"call.results.append(shown({self._printed_together(items, where)}))")

    def _printed_together(self, items, where=None):
        pairs = []
        for item in items:
            expression, projection, key = item.children
            plain = expression.data in ("name", "read_global")
            self.insist(key or plain, "name this value with AS")
            code, kind = self.value(expression)
            if kind.name == "VSET":
                code = self._printed_set(expression, projection, where)
            elif expression.data == "read_global" and self._is_bitwise(*expression.children):
                code = f"format({code} % 2**64, '064b')"
            name = key or (expression.children[0] if plain else item.meta.text.strip('"'))
            pairs.append(f"{str(name)!r}: {code}")
        return f"{{{', '.join(pairs)}}}"

    def _is_bitwise(self, name):
        return self.kind(name).name.startswith("Bitwise")

    def _printed_set(self, expression, projection, where):
        """Within the brackets and in WHERE, the set's name stands for each of its vertices."""
        require(expression.data == "name", "only a vertex set with a name can be printed")
        (name,) = expression.children
        vertex = f"v_{name}"
        with self.scope():
            self.names[name] = element_of(self.kind(name))
            self.aliases = {name: self.names[name]}
            if projection:
                attributes = self._printed_together(projection.children)
            else:
                attached = (
                    f"{each!r}: {reading(f'a_{each[1:]}[{vertex}]', kind).code}"
                    for each, kind in self.names.items()
                    if each[0] == "@" != each[1]
                )
                attributes = f"rows[{vertex}] | {{{', '.join(attached)}}}"
            test = self.value_as(where, BOOL) if where else "True"
        self.aliases = {}
        about = f"'v_id': {vertex}.id, 'v_type': {vertex}.type, 'attributes': {attributes}"
        return f"[{{{about}}} for {vertex} in {vertex} if {test}]"


def descending(sense):
    return bool(sense) and word_of(sense) == "DESC"
