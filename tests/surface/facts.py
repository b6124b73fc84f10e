"""The public surface of the gridrank that can be imported, as facts about named things.

A later commit must keep every fact, and may add more. The exception is `requires`, which may only
be dropped. This module reads every release, so it touches few internals.
"""

import dataclasses
import importlib
import inspect
import json
import re
from collections import defaultdict
from itertools import chain
from types import FunctionType
from typing import Literal, get_args, get_origin

import typer
from pydantic_settings import BaseSettings

import gridload
import gridrank
from gridload.demos import synthetic
from gridrank import cli
from tests.support import command

_PROTOCOLS = ("__len__", "__iter__", "__getitem__")
_NULL = {"type": "null"}
_SETTINGS_MODULES = ("service.settings", "backends.neo4j", "backends.tigergraph")


def surface(client):
    """Each thing's facts. `client` leads to a running service."""
    return gathered(chain(_library(), _results(), _commands(), _settings(), _service(client)))


def gathered(findings):
    """Group tuples of a thing and any of its facts."""
    facts = defaultdict(set)
    for thing, *found in findings:
        facts[thing].update(found)
    return {thing: sorted(found) for thing, found in facts.items()}


def breaks(released, current):
    """What a program written for `released` would miss, a line each."""
    found = []
    for thing, facts in released.items():
        if thing not in current:
            found.append(f"{thing}: gone")
            continue
        for fact in sorted(set(facts) ^ set(current[thing])):
            is_demand = fact.startswith("requires ")
            if is_demand != (fact in facts):
                found.append(f"{thing}: {'now' if is_demand else 'no longer'} {fact}")
    return found


def _library():
    yield from signature_facts("gridload.demos.synthetic.synthetic_grid", synthetic.synthetic_grid)
    yield "gridrank.InputError", *(f"has {name}" for name in vars(gridrank.InputError("a cause")))
    for package in (gridrank, gridload):
        for name in package.__all__:
            thing, value = f"{package.__name__}.{name}", getattr(package, name)
            if inspect.isclass(value):
                yield from _members(thing, value)
            if not hasattr(value, "to_pandas"):  # only the library makes results
                yield from signature_facts(thing, value)


def _members(thing, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith(("gridrank", "gridload"))]
    names = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    names = sorted(name for name in names if name in _PROTOCOLS or not name.startswith("_"))
    yield thing, *(f"has {name}" for name in names)
    for name, column in getattr(kind, "schema", {}).items():
        yield f"{thing}.{name}", f"defaults to {column.default!r}"
    if issubclass(kind, Exception):
        yield thing, *(f"derives from {base.__name__}" for base in kind.__mro__[1:-2])
    for name in names:
        member = inspect.getattr_static(kind, name, None)
        if name not in _PROTOCOLS and isinstance(member, FunctionType | classmethod | staticmethod):
            yield from signature_facts(f"{thing}.{name}", getattr(kind, name))


def signature_facts(thing, function):
    """How a function or a class may be called."""
    yield (thing,)
    if inspect.isclass(function) and not inspect.isfunction(function.__init__):
        return
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield thing, f"takes {each.kind.description} arguments"
            continue
        parameter = f"{thing}({each.name})"
        yield parameter, *(f"takes {value!r}" for value in _choices(each.annotation))
        if each.kind != each.KEYWORD_ONLY:
            yield parameter, f"at position {position}"
        if each.kind != each.POSITIONAL_ONLY:
            yield parameter, "by keyword"
        if each.default is each.empty:
            yield thing, f"requires {each.name}"
        elif isinstance(each.default, str | int | float | tuple | None):
            yield parameter, f"defaults to {each.default!r}"


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [value for part in get_args(annotation) for value in _choices(part)]


def _results():
    """The fields of real results."""
    grid = synthetic.synthetic_grid(60, 90)
    results = {
        "screen()": gridrank.screen(grid),
        "screen(ac=True)": gridrank.screen(grid, ac=True, top=1),
        "validate()": gridrank.validate(grid),
        "tune()": gridrank.tune(grid, [1], repeats=1),
    }
    for of in ("branches", "corridors", "buses"):
        ranking = results[f"rank(of={of!r})"] = gridrank.rank(grid, of)
        results[f"compare() of {of}"] = gridrank.compare(ranking, ranking)
    for call, result in results.items():
        yield f"result of {call}", *(f"has {name}" for name in result.to_dict())
        yield f"rows of {call}", *(f"has {name}" for name in result.items.fields)
    yield from _members("items of a result", type(ranking.items))
    exported = gridrank.export(grid, ranking.items[:1], "con")
    yield "result of export()", *(f"has {name}" for name in dir(exported) if name[0] != "_")
    shown = command.gridrank("info", "ieee118", "--format", "json")
    yield "result of gridrank info", *(f"has {name}" for name in json.loads(shown.stdout))


def _commands():
    group = typer.main.get_command(getattr(cli.app, "app", cli.app))  # in 0.1.0, cli.app is it
    commands = {f"gridrank {name}": each for name, each in group.commands.items()}
    for thing, parsed in ({"gridrank": group} | commands).items():
        yield (thing,)
        arguments = [each for each in parsed.params if each.param_type_name == "argument"]
        for each in parsed.params:
            is_argument = each in arguments
            name = f"argument {arguments.index(each) + 1}" if is_argument else each.opts[0]
            yield f"{thing} {name}", *_flag_facts(each, is_argument)
            if each.required:
                yield thing, f"requires {name}"


def _flag_facts(flag, is_argument):
    if choices := getattr(flag.type, "choices", None):
        yield from (f"takes {value!r}" for value in choices)
    if flag.default is not None:
        yield f"defaults to {flag.default!r}"
    if not is_argument:
        yield "takes no value" if flag.is_flag else "takes a value"
        yield from (f"spelled {other}" for other in (*flag.opts[1:], *flag.secondary_opts))
    if flag.multiple:
        yield "may be repeated"


def _settings():
    for module in _SETTINGS_MODULES:
        for kind in vars(importlib.import_module(f"gridrank.{module}")).values():
            if BaseSettings in getattr(kind, "__bases__", ()):
                for name, field in kind.model_fields.items():
                    facts = [f"takes {value!r}" for value in _choices(field.annotation)]
                    if not (field.is_required() or field.default_factory):
                        facts.append(f"defaults to {field.default!r}")
                    yield kind.model_config["env_prefix"] + name.upper(), *facts


def _service(client):
    document = client.get("/openapi.json").json()
    schemas = _Schemas(document["components"]["schemas"])
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            yield from _route(f"{method.upper()} {path}", operation, schemas)
    metrics = re.findall(r"^# TYPE (gridrank\w+) (\w+)", client.get("/metrics").text, re.M)
    yield "GET /metrics", *(f"has the {kind} {name}" for name, kind in metrics)


def _route(route, operation, schemas):
    yield route, f"is named {operation['operationId']}"
    for each in operation.get("parameters", ()):
        name = f"{each['in']} {each['name']}"
        yield from schemas.facts(f"{route}, {name}", each["schema"], "takes")
        if each.get("required"):
            yield route, f"requires {name}"
    for media_type, body in operation.get("requestBody", {}).get("content", {}).items():
        yield from schemas.facts(f"{route}, body {media_type}", body["schema"], "takes")
    for status, reply in operation["responses"].items():
        yield route, f"replies {status}"
        for media_type, body in reply.get("content", {}).items():
            if status.startswith("2") or route == "GET /v1/grids":  # errors are the same on all
                yield from schemas.facts(f"{route}, {status} {media_type}", body["schema"], "gives")


class _Schemas:
    """Facts from JSON Schema. A named schema is described once for each direction."""

    def __init__(self, named):
        self._named = named
        self._described = set()

    def facts(self, thing, schema, verb):
        forms = list(self._forms(schema))
        if verb == "takes" and "default" in schema:
            yield thing, f"defaults to {schema['default']!r}"
        # A reply's field that turns optional or nullable breaks its readers.
        if verb == "gives" and _NULL in forms:
            forms.remove(_NULL)
        elif verb == "gives":
            yield thing, "never null"
        for form in forms:
            yield from self._form_facts(thing, form, verb)

    def _forms(self, schema):
        for each in schema.get("anyOf") or schema.get("oneOf") or ():
            yield from self._forms(each)
        if not schema.keys() & {"anyOf", "oneOf"}:
            yield schema

    def _form_facts(self, thing, form, verb):
        if "$ref" in form:
            name = form["$ref"].rpartition("/")[2]
            yield thing, f"{verb} {name}"
            if (name, verb) not in self._described:
                self._described.add((name, verb))
                yield from self.facts(f"schema {name}", self._named[name], verb)
            return
        values = [form["const"]] if "const" in form else form.get("enum", ())
        yield thing, *(f"{verb} {each}" for each in [*map(repr, values)] or [form.get("type")])
        for name, member in form.get("properties", {}).items():
            yield from self.facts(f"{thing}.{name}", member, verb)
        for name in form.get("required", ()):
            yield (thing, f"requires {name}") if verb == "takes" else (f"{thing}.{name}", "always")
        for part in (form.get("items"), form.get("additionalProperties")):
            if isinstance(part, dict):
                yield from self.facts(f"{thing}[]", part, verb)
