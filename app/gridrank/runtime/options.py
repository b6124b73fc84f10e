"""How a study declares its options, and the choices that every layer shares. It loads quickly."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from inspect import get_annotations
from math import inf
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Literal, Self, TypeVar, Union, cast, get_args, get_origin

from gridload.errors import OptionError

Element = Literal["branches", "corridors", "buses"]
Weight = Literal["hops", "flow", "reactance"]
Flows = Literal["auto", "file", "dc"]
FlowSource = Literal["file", "dc"]
BackendName = Literal["embedded", "tigergraph", "neo4j", "networkx"]

MAX_THREADS = 1024

Value = TypeVar("Value")


@dataclass(frozen=True)
class Option:
    """One option, as the library, the command and the service all take it.

    Attributes:
        metavar: What stands for its value in the command's help. A "SHARE" is 1 for 100%, and a
            "FILE" is a path in the command and a file's text in a job.
        flag: The command's flag, if it is not the name with hyphens.
        least: The lowest number allowed. Without it, a number must be above 0.
        most: The highest. Only `inf` allows infinity.
        kind: The type of one value, without None: a `Literal`, bool, int, float or str.
        is_list: It takes several values.
    """

    help: str
    metavar: str | None = None
    flag: str | None = None
    least: float | None = None
    most: float | None = None
    name: str = ""
    default: Any = None
    kind: Any = None
    is_list: bool = False

    def checked(self, value: Any) -> Any:
        """The value as the study takes it. A lone value counts as a list of one."""
        if self.metavar == "FILE" or (value is None and self.default is None):
            return value
        if not self.is_list:
            return self._checked_one(value)
        if isinstance(value, str) or not isinstance(value, Iterable):
            value = () if value is None else (value,)
        values = tuple(map(self._checked_one, value))
        if self.default and not values:
            choices = get_args(self.kind)
            advice = f"Choose from: {', '.join(choices)}" if choices else "List at least one"
            raise OptionError(f"{self.name} is empty. {advice}")
        return values

    def _checked_one(self, value: Any) -> Any:
        if get_origin(self.kind) is Literal:
            check_choice(self.name, value, self.kind)
        elif self.kind is int:
            check_count(self.name, "None" if value is None else value, self.most)
        elif self.kind is float:
            return self._checked_number(inf if value == "inf" else value)  # JSON has no infinity
        return str(value) if self.kind is str else value

    def _checked_number(self, value: Any) -> float:
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        is_enough = is_number and (value > 0 if self.least is None else value >= self.least)
        if not is_enough or (value == inf and self.most != inf):
            bound = "above 0" if self.least is None else f"of {self.least:g} or more"
            raise OptionError(f"{self.name} is {value!r}, but must be a number {bound}")
        if self.most is not None and value > self.most:
            as_share = f"is a share: {value:g}% is {value / 100:g}"
            cause = as_share if self.metavar == "SHARE" else f"must be at most {self.most:g}"
            raise OptionError(f"{self.name} is {value:g}, but {cause}")
        return float(value)


def option(default: Value, help: str, metavar: str | None = None, **more: Any) -> Value:
    """Declare a field of an `Options` class. `more` may give `flag`, `least` and `most`."""
    return field(default=default, metadata={Option: Option(help, metavar, **more)})


@dataclass(frozen=True, kw_only=True)
class Options:
    """A group of options. A study's are a frozen dataclass that inherits from its groups.

    To change only an inherited default, declare the field again with a plain value. A field that
    no class declares with `option` is not offered to users.
    """

    def __post_init__(self) -> None:
        for each in declared(type(self)):
            object.__setattr__(self, each.name, each.checked(getattr(self, each.name)))

    @classmethod
    def among(cls, values: Mapping[str, Any], **more: Any) -> Self:
        """The options that are among these values, such as a public function's `locals()`."""
        names = (each.name for each in declared(cls) if each.name in values)
        return cls(**{name: values[name] for name in names} | more)

    def is_set(self, *names: str) -> bool:
        """Whether any of these options differs from its default."""
        return any(getattr(self, name) != getattr(type(self), name) for name in names)


def declared(options: type[Options]) -> tuple[Option, ...]:
    """A class's own options, and then those of its groups in the order that it lists them."""
    return _declared(cast(Hashable, options))


@cache
def _declared(options: Any) -> tuple[Option, ...]:
    given: dict[str, Option] = {}
    for group in options.__mro__:
        for name in get_annotations(group):
            if described := vars(group)["__dataclass_fields__"][name].metadata.get(Option):
                given.setdefault(name, described)
    final = {each.name: each for each in fields(options)}
    return tuple(
        replace(each, name=name, default=final[name].default, **_shape(final[name].type))
        for name, each in given.items()
    )


def _shape(annotation: Any) -> dict[str, Any]:
    if get_origin(annotation) in (Union, UnionType):
        annotation = next(each for each in get_args(annotation) if each is not NoneType)
    is_list = get_origin(annotation) is tuple
    return {"kind": get_args(annotation)[0] if is_list else annotation, "is_list": is_list}


def check_choice(option: str, value: object, choices: object) -> None:
    """Refuse a value that is not one of the `Literal` type `choices`."""
    if value not in get_args(choices):
        raise OptionError(f"{option} is {value!r}. Choose from: {', '.join(get_args(choices))}")


def check_count(option: str, value: object, most: float | None = None) -> None:
    """Refuse anything but None or a whole number from 1 to `most`."""
    if value is None:
        return
    whole = int(value) if isinstance(value, Integral) and not isinstance(value, bool) else 0
    if whole < 1 or (most is not None and whole > most):
        bounds = "of 1 or more" if most is None else f"from 1 to {most}"
        raise OptionError(f"{option} is {value!r}, but must be a whole number {bounds}")
