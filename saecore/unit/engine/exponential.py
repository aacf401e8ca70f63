"""From transformed to plain welfare, in one vectorised pass for the logarithm."""

from __future__ import annotations

import numpy as np

from ...compiling import kernel
from ..fits.sample import Array
from ..fits.transforms import Transform

_LOG2_E = np.float32(1 / np.log(2))
# ln 2 in two parts, the first so short that its multiples are exact.
_LN2_HIGH, _LN2_LOW = np.float32(355 / 512), np.float32(np.log(2) - 355 / 512)
_REACH = np.float32(87)
# 1/7! down to 1/0!. On ±ln 2 / 2 the series is off by less than single precision's rounding.
_SERIES = tuple(np.float32(1 / n) for n in (5040, 720, 120, 24, 6, 2, 1, 1))


def welfare_of(transform: Transform, values: Array) -> Array:
    """``transform.invert`` for a block of single-precision draws."""
    if transform.kind != "log":
        return transform.invert(values)
    values = transform.heaps.undo(values) if transform.heaps else values
    welfare = np.empty_like(values)
    shift, low, high = map(np.float32, (transform.shift / transform.unit, *transform.bounds))
    _exponential(welfare.ravel(), values.ravel(), shift, low, high)
    return welfare


# Sums must keep their order here, or the two parts of ln 2 would be joined.
@kernel("f4[::1], f4[::1], f4, f4, f4", fastmath={"contract"})
def _exponential(
    out: Array, values: Array, shift: np.float32, low: np.float32, high: np.float32
) -> None:
    """exp(t) = 2ⁿ exp(t − n ln 2), less the shift and held between the bounds."""
    for at in range(len(values)):
        value = values[at]
        value = -_REACH if value < -_REACH else value
        value = _REACH if value > _REACH else value
        twos = np.floor(value * _LOG2_E + np.float32(0.5))
        rest = value - twos * _LN2_HIGH - twos * _LN2_LOW
        series = np.float32(0)
        for coefficient in _SERIES:
            series = series * rest + coefficient
        welfare = series * np.int32((np.int32(twos) + 127) << 23).view(np.float32) - shift
        welfare = low if welfare < low else welfare
        out[at] = high if welfare > high else welfare
