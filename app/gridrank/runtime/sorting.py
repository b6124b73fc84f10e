"""The order of a ranking, which rounding noise must not change."""

import numpy as np

from gridload.arrays import Floats, Ints

_DIGITS = 9
_ROW_BITS = 24


def highest_first(values: Floats) -> Ints:
    """Sort non-negative values downwards, NaN last. Those equal to 9 digits keep their order."""
    positive = values > 0
    safe = np.where(positive, values, 1.0).clip(1e-290, 1e290)
    exponent = np.floor(np.log10(safe))
    # The nudge keeps a value that ends in an exact 5 on one side, whatever noise it carries.
    digits = np.rint(safe * 10.0 ** (_DIGITS - 1 - exponent) + 1e-3)
    # A step of one in the exponent spans the mantissas from 1 to 10, so 9.999999999 meets 10.
    level = (exponent + 300) * 9 * 10 ** (_DIGITS - 1) + digits
    level = np.where(positive, level, np.where(np.isnan(values), -1.0, 0.0)).astype(np.int64)
    if len(values) > 1 << _ROW_BITS:
        return np.argsort(-level, kind="stable")
    # With the row in the low bits a plain sort is stable, and several times faster.
    packed: Ints = -level << _ROW_BITS | np.arange(len(values))
    return np.sort(packed) & ((1 << _ROW_BITS) - 1)
