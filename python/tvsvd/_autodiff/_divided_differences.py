"""(f(x) - f(y)) / (x - y), and f'(x) where the two are equal, in forms that do not cancel."""

from typing import Any

from ..linalg._hermitian_functions import Function


def divided_differences(xp: Any, function: Function, x: Any, y: Any, p: float) -> Any:
    def quotient(top: Any, bottom: Any, limit: float) -> Any:
        return xp.where(bottom == 0, limit, top / xp.where(bottom == 0, 1, bottom))

    if function == "expm":
        step = -abs(x - y)
        return xp.exp(xp.maximum(x, y)) * quotient(xp.expm1(step), step, 1)

    # Both are taken relative to the one of greater size, so the ratio is from -1 to 1.
    first = abs(x) > abs(y)
    large, small = xp.where(first, x, y), xp.where(first, y, x)
    both_zero = large == 0
    large = xp.where(both_zero, 1, large)
    ratio, step = small / large, (small - large) / large
    log_ratio = xp.where(ratio > 0.5, xp.log1p(step), xp.log(xp.where(ratio > 0, ratio, 1)))
    if function == "logm":
        return quotient(log_ratio, step, 1) / large
    # The large value's power could underflow, and that of the ratio overflow, if p is negative.
    if p < 0:
        close = -quotient(xp.expm1(-p * log_ratio), step, -p) * (small**p / large)
    else:
        close = quotient(xp.expm1(p * log_ratio), step, p) * (large**p / large)
    slopes = xp.where(ratio > 0, close, quotient(small**p - large**p, small - large, 0))
    # Between 0 and 1, a power has no derivative at zero.
    return xp.where(both_zero, float(p == 1), slopes)
