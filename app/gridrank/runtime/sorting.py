"""The order of a ranking, which rounding noise must not change."""

import numpy as np

from gridload.arrays import Floats, Ints

_DIGITS = 9
_ROW_BITS = 24
_MANTISSA_BITS = 52

# By a float's binary exponent: its least decade, and where the next begins. Looking these up is
# several times quicker than logarithms and powers.
_DECADE = np.floor((np.arange(2048) - 1023) * np.log10(2)).clip(-299, 298).astype(np.int64) + 299
_POWERS_OF_TEN = 10.0 ** np.arange(-299, 300)
_NEXT_DECADE = _POWERS_OF_TEN[_DECADE + 1]
_TO_DIGITS = 10.0 ** (_DIGITS - 1 - np.arange(-299, 300))


def highest_first(values: Floats) -> Ints:
    """Sort non-negative values downwards, NaN last. Those equal to 9 digits keep their order."""
    safe = np.minimum(np.fmax(values, 1e-290, dtype=np.float64), 1e290)
    exponent = safe.view(np.int64) >> _MANTISSA_BITS
    decade = _DECADE[exponent] + (safe >= _NEXT_DECADE[exponent])
    # The nudge keeps a value that ends in an exact 5 on one side, whatever noise it carries.
    digits = np.rint(safe * _TO_DIGITS[decade] + 1e-3).astype(np.int64)
    # A step of one in the decade spans the mantissas from 1 to 10, so 9.999999999 meets 10.
    level = (decade * (9 * 10 ** (_DIGITS - 1)) + digits) * (values > 0) - np.isnan(values)
    if len(values) > 1 << _ROW_BITS:
        return np.argsort(-level, kind="stable")
    # With the row in the low bits a plain sort is stable, and several times faster.
    packed: Ints = -level << _ROW_BITS | np.arange(len(values))
    packed.sort()
    return packed & ((1 << _ROW_BITS) - 1)
