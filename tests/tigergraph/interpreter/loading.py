"""Loading jobs, and upserts from JSON."""

import re

from tests.tigergraph.interpreter.kinds import BOOL, DOUBLE, INT, STRING, free_name, require
from tests.tigergraph.interpreter.runtime import QueryError
from tests.tigergraph.interpreter.store import Write

_FORMS = {
    INT: (r"[-+]?\d+", int),
    DOUBLE: (r"[-+]?\d*\.?\d+([eE][-+]?\d+)?", float),
    BOOL: ("TRUE|True|true|1|FALSE|False|false|0", lambda token: token[0] in "Tt1"),
    STRING: ("(?s).*", str),
}
_JSON_TYPES = {INT: (int,), DOUBLE: (int, float), BOOL: (bool,), STRING: (str,)}


def parsed(token, kind):
    """The value that a token or a URL parameter spells. Raises ValueError if it spells none."""
    pattern, convert = _FORMS[kind]
    if not re.fullmatch(pattern, token):
        raise ValueError(token)
    return convert(token)


class LoadingJob:
    """Loads vertices from columns that are named by position."""

    def __init__(self, graph, filenames, *loads):
        self._graph = graph
        self.destinations = {free_name(name): [] for name in filenames.children}
        for filename, destination in (load.children for load in loads):
            require(filename in self.destinations, f"the FILENAME {filename} is not defined")
            type_name, tokens, *_ = destination.children
            shape = graph.shapes.get(type_name)
            require(shape and not shape.ends, f"there is no vertex type {type_name}")
            count = len(shape.attributes) + 1
            require(len(tokens.children) == count, f"{type_name} takes {count} values")
            self.destinations[filename].append(destination.children)

    def load(self, filename, text):
        """A line with a bad or absent value is skipped in silence. An empty one keeps the old."""
        writes = {}
        for line in text.splitlines():
            cells = _cells(line)
            for type_name, tokens, column, unwanted in self.destinations[filename]:
                kinds = self._graph.shapes[type_name].attributes
                try:
                    if _token(column, cells) == _token(unwanted, cells):
                        continue
                    key, *values = (_token(each, cells) for each in tokens.children)
                    attributes = {
                        name: parsed(value, kind)
                        for (name, kind), value in zip(kinds.items(), values, strict=True)
                        if value or kind == STRING
                    }
                except (ValueError, IndexError):
                    continue
                writes[type_name, key] = Write("upsert", str(type_name), key, attributes)
        self._graph.commit(list(writes.values()))


def _cells(line):
    """The loader has no escape character: a cell is what its first pair of quotes holds."""
    cells = re.findall(r'((?:"[^"]*"|[^,])*),', line + ",")
    return [quoted[1] if (quoted := re.search('"([^"]*)"', cell)) else cell for cell in cells]


def _token(token, cells):
    if not isinstance(token, str):
        return "".join(_token(part, cells) for part in token.children)
    return cells[int(token[1:])] if token.type == "COLUMN" else token[1:-1]


def upsert(graph, body, vertex_must_exist):
    """Apply the body of POST /graph, and count what was accepted."""
    writes = [
        Write("upsert", type_name, key, _attributes(graph, type_name, given))
        for type_name, vertices in body.get("vertices", {}).items()
        for key, given in vertices.items()
    ]
    counts = {"accepted_vertices": len(writes), "accepted_edges": 0}
    for source_type, source, edge_type, target_type, target, given in _edges(body):
        attributes, shape = _attributes(graph, edge_type, given), graph.shapes[edge_type]
        if shape.ends != (source_type, target_type):
            raise QueryError(f"{edge_type} does not join these vertex types", "REST-30200")
        if shape.discriminator and shape.discriminator not in attributes:
            raise QueryError(f"{edge_type} needs its discriminator", "REST-30200")
        key = shape.key(source, target, attributes)
        if not graph.store.joins(shape, key):
            if vertex_must_exist:
                counts["skipped_edges"] = counts.get("skipped_edges", 0) + 1
                continue
            writes += [Write("upsert", *end, {}) for end in zip(shape.ends, key, strict=False)]
        writes.append(Write("upsert", edge_type, key, attributes))
        counts["accepted_edges"] += 1
    graph.commit(writes)
    return counts


def _edges(body):
    for source_type, sources in body.get("edges", {}).items():
        for source, edge_types in sources.items():
            for edge_type, target_types in edge_types.items():
                for target_type, targets in target_types.items():
                    for target, given in targets.items():
                        for one in given if isinstance(given, list) else [given]:
                            yield source_type, source, edge_type, target_type, target, one


def _attributes(graph, type_name, given):
    """TigerGraph ignores a misspelt attribute. Here it is an error, so that a test notices."""
    if type_name not in graph.shapes:
        raise QueryError(f"there is no type {type_name}", "REST-30200")
    kinds, attributes = graph.shapes[type_name].attributes, {}
    for name, wrapped in given.items():
        if name not in kinds or type(wrapped["value"]) not in _JSON_TYPES[kinds[name]]:
            raise QueryError(f"{type_name}.{name} cannot be {wrapped}", "REST-30200")
        attributes[name] = float(wrapped["value"]) if kinds[name] == DOUBLE else wrapped["value"]
    return attributes
