"""What each type of accumulator starts from, and how it takes in a value."""

import operator
import sys
from copy import copy

from tests.tigergraph.interpreter.kinds import (
    DEFAULTS,
    FLOAT,
    INT,
    SCALAR_ACCUMULATORS,
    conversion,
    element_of,
    fits,
    require,
)
from tests.tigergraph.interpreter.runtime import checked, single

_COMBINERS = {
    "SumAccum": operator.add,
    "MinAccum": min,
    "MaxAccum": max,
    "AvgAccum": lambda held, value: (held[0] + value, held[1] + 1),
    "OrAccum": operator.or_,
    "AndAccum": operator.and_,
    "BitwiseOrAccum": operator.or_,
    "BitwiseAndAccum": operator.and_,
}
_EMPTY = {"ListAccum": list, "BagAccum": list, "SetAccum": set, "MapAccum": dict}


def initial(kind):
    """What a variable or an accumulator holds before it is given anything."""
    if kind.name in _EMPTY:
        return _EMPTY[kind.name]()
    if kind.name not in SCALAR_ACCUMULATORS:
        require(kind in DEFAULTS, f"a {kind} needs a first value")
        return DEFAULTS[kind]
    largest = 2**63 - 1 if kind.of[0] == INT else sys.float_info.max
    lowest = -(2**63) if kind.of[0] == INT else -largest
    special = {"MinAccum": largest, "MaxAccum": lowest, "AvgAccum": (0.0, 0)}
    special |= {"AndAccum": True, "BitwiseAndAccum": -1}
    return special.get(kind.name, DEFAULTS[kind.of[0]])


def adder(kind, given):
    """The function for `+=` of a value of type `given`. It may change what was held."""
    if kind.name in SCALAR_ACCUMULATORS:
        return _scalar_adder(kind, given)
    if kind.name == "MapAccum":
        return _map_adder(kind, given)
    put = "add" if kind.name == "SetAccum" else "append"
    one = fits(given, kind.of[0])
    require(one or element_of(given), f"expected {kind.of[0]}, not {given}")
    convert = _converter(given if one else element_of(given), kind.of[0])

    def add(held, value):
        for each in [value] if one else list(value):
            getattr(held, put)(convert(each))
        return held

    return add


def assigner(kind, given):
    """The function for `=`."""
    require(kind.name != "HeapAccum", "a heap cannot be assigned")
    add, start = adder(kind, given), initial(kind)
    return lambda _, value: add(copy(start), value)


def _converter(given, wanted):
    name = conversion(given, wanted)
    plain = copy if element_of(given) else lambda value: value
    return {"float": float, "single": single, "set": set}.get(name, plain)


def _scalar_adder(kind, given):
    element, combine = kind.of[0], _COMBINERS[kind.name]
    convert = _converter(given, element)
    if kind.name == "SumAccum" and element in (INT, FLOAT):
        limited = checked if element == INT else single
        return lambda held, value: limited(held + convert(value))
    return combine if given == element else lambda held, value: combine(held, convert(value))


def _map_adder(kind, given):
    require(given.name in ("PAIR", "MapAccum"), f"{kind} takes a pair or a map, not {given}")
    (key_kind, inner), value_kind = kind.of, given.of[1]
    conversion(given.of[0], key_kind)
    require(inner.name != "AvgAccum", "a map of averages is not supported")
    if value_kind.name in SCALAR_ACCUMULATORS:
        value_kind = value_kind.of[0]
    add_inner, start = adder(inner, value_kind), initial(inner)

    def add(held, pairs):
        for key, value in [pairs] if given.name == "PAIR" else list(pairs.items()):
            held[key] = add_inner(held[key] if key in held else copy(start), value)
        return held

    return add
