"""A remedy in words: what to do, and what that does."""

from math import isnan

from gridload.arrays import Array
from gridrank.contingency.ac.rules import OVERLOAD, RESERVE
from gridrank.contingency.outages import Numbering
from gridrank.contingency.remedies.actions import LOAD, OUTPUT, SHIFT, TRANSFER
from gridrank.contingency.remedies.remedy import Change, Remedy
from gridrank.contingency.remedies.search import Advice

_LISTED_ACTIONS = 6
_LEAST_SHOWN_MW = 0.005


def action_texts(remedy: Remedy, numbering: Numbering) -> tuple[str, ...]:
    """Shedding comes first, so that it is never missed, and a closing before an opening."""
    labels = numbering.branch_labels
    changes = sorted(remedy.changes, key=lambda each: (each.kind, -abs(each.after - each.before)))
    return (
        *(_change(each, numbering) for each in changes if each.kind == LOAD),
        *(f"Close {labels[row]}" for row in remedy.actions.closed),
        *(f"Open {labels[row]}" for row in remedy.actions.opened),
        *(_change(each, numbering) for each in changes if each.kind != LOAD),
    )


def instruction(actions: tuple[str, ...], effect: str, shed_mw: float) -> str:
    """One sentence. A long list of actions is cut short, but what it sheds is not."""
    first, *others = actions[: _LISTED_ACTIONS - (len(actions) > _LISTED_ACTIONS)]
    parts = [first, *(text[0].lower() + text[1:] for text in others)]
    if more := len(actions) - len(parts):
        parts.append(f"and {more} more actions" + f" ({_mw(shed_mw)} shed in all)" * (shed_mw > 0))
    return f"{', '.join(parts)}; {effect}"


def effect(advice: Advice, remedy: Remedy, numbering: Numbering) -> str:
    """What becomes of the worst violation, and what is left."""
    left = remedy.violations
    if not advice.is_solved:
        text = "the power flow then has a solution"
        return (
            f"{text}, but {_remaining(left, numbering)}" if len(left) else f"{text} within limits"
        )
    kind, row, base, before, limit = advice.violations[["kind", "row", "before", "after", "limit"]][
        0
    ]
    element, after = _element(kind, row, numbering), remedy.reading
    if isnan(after):
        text = f"{element}, which was at {_value(kind, before, limit)}, then carries nothing"
    else:
        if kind == RESERVE:
            before, after = abs(before), abs(after)
        texts = _value(kind, before, limit), _value(kind, after, limit)
        text = f"{element} {'falls' if after < before else 'rises'} from {texts[0]} to {texts[1]}"
        if not len(left) and (after - limit) * (before - limit) > 1e-6 and kind != RESERVE:
            text += f" (it stood at {_value(kind, base, limit)} before the outage)"
    if len(left) == 1 and (left["kind"][0], left["row"][0]) == (kind, row):
        return f"{text}, which is still a violation"
    return f"{text}, but {_remaining(left, numbering)}" if len(left) else text


def no_remedy(advice: Advice, numbering: Numbering) -> str:
    """The sentence for an outage that nothing helps."""
    if not advice.is_solved:
        return "No remedy was found; the power flow has no solution"
    return f"No remedy was found; {_remaining(advice.violations, numbering)}"


def worst_violation(violations: Array, numbering: Numbering) -> str:
    """The first of these, as "1-2:1 at 104%"."""
    kind, row, value, limit = violations[["kind", "row", "after", "limit"]][0]
    return f"{_element(kind, row, numbering)} at {_value(kind, value, limit)}"


def _remaining(violations: Array, numbering: Numbering) -> str:
    worst = worst_violation(violations, numbering)
    if len(violations) == 1:
        return f"one violation remains: {worst}"
    return f"{len(violations):,} violations remain, the worst {worst}"


def _element(kind: int, row: int, numbering: Numbering) -> str:
    if kind == OVERLOAD:
        return str(numbering.branch_labels[row])
    return (
        "the imbalance past the reserve"
        if kind == RESERVE
        else f"bus {numbering.grid.buses.id[row]}"
    )


def _value(kind: int, value: float, limit: float) -> str:
    """A loading near its limit has decimals, to show on which side it lies."""
    if kind == OVERLOAD:
        gap = limit - value
        digits = 0 if abs(gap) > 0.01 or 0 <= gap < 5e-5 else 1 + (abs(gap) < 5e-4)
        return f"{value:.{digits}%}"
    return f"{abs(value):,.1f} MW" if kind == RESERVE else f"{value:.3f} pu"


def _mw(value_mw: float) -> str:
    return (
        f"{value_mw:.2f} MW"
        if _LEAST_SHOWN_MW <= abs(value_mw) < 0.1
        else f"{round(value_mw, 1) + 0:,.1f} MW"
    )


def _change(change: Change, numbering: Numbering) -> str:
    kind, row, before, after = change
    verb, size = "Raise" if after > before else "Lower", abs(after - before)
    if kind == LOAD:
        return f"Shed {_mw(size)} of {_mw(before)} at bus {numbering.grid.buses.id[row]}"
    if kind == OUTPUT and size < _LEAST_SHOWN_MW:  # it would otherwise follow the imbalance
        return f"Hold generator {numbering.generator_labels[row]} at {_mw(after)}"
    if kind == OUTPUT:
        return f"{verb} generator {numbering.generator_labels[row]} by {_mw(size)} to {_mw(after)}"
    if kind == TRANSFER:
        return f"{verb} hvdc {numbering.hvdc_labels[row]} by {_mw(size)} to {_mw(after)}"
    if kind == SHIFT:
        return f"Shift {numbering.branch_labels[row]} from {before:.2f}° to {after:.2f}°"
    unit = numbering.generator_labels[row]
    return f"{verb} the voltage of generator {unit} from {before:.3f} to {after:.3f} pu"
