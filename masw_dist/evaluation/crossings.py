"""The least value at which a power reaches its target, where the power need not keep rising.

Power is smooth in the logarithm of a size or an effect. So values are tried in small geometric steps, and each peak
that the steps pass is climbed before they go on.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from functools import cache

_ROUNDING = 1e-9  # a smaller rise is no peak
_GOLDEN = (3 - math.sqrt(5)) / 2


def least_whole(power: Callable[[int], float], target: float, most: int, rises: bool) -> int | None:
    """From 1 to `most`. `rises` promises that the power never falls, so that the steps may double."""
    at = cache(lambda value: power(int(value)))
    if (found := _bracket(at, target, _whole_steps(most, 2 if rises else 1.15), whole=True)) is None:
        return None
    short, enough = map(int, found)
    return bisect_left(range(enough), True, lo=min(short + 1, enough), key=lambda value: at(value) >= target)


def least_real(power: Callable[[float], float], target: float, unit: float) -> float | None:
    """From 0 to ten thousand times `unit`."""
    from scipy.optimize import brentq

    at = cache(power)
    if (found := _bracket(at, target, (0.0, *(unit * 1.25**step for step in range(-3, 43))), whole=False)) is None:
        return None
    return found[1] and float(brentq(lambda value: at(value) - target, *found, xtol=1e-13 * unit, rtol=1e-12))


def _whole_steps(most: int, ratio: float) -> Iterator[int]:
    value = 1
    while value < most:
        yield value
        value = max(value + 1, int(value * ratio))
    yield most


def _bracket(
    power: Callable[[float], float], target: float, steps: Iterable[float], whole: bool
) -> tuple[float, float] | None:
    """A value that falls short and one that does not, with the first crossing between; or the first value twice."""
    tried: list[float] = []
    for value in steps:
        if power(value) >= target:
            return (tried or [value])[-1], value
        if len(tried) > 1 and power(tried[-1]) > min(ends := (power(tried[-2]), power(value))) + _ROUNDING:
            peaked = power(tried[-1]) >= max(ends)
            if peaked and (top := _climb(power, target, tried[-2], tried[-1], value, whole)) is not None:
                return tried[-2], top
        tried.append(value)
    return None


def _climb(
    power: Callable[[float], float], target: float, low: float, best: float, high: float, whole: bool
) -> float | None:
    """By golden sections, until the target is reached or the peak is found to be below it."""
    while high - low > (2 if whole else 1e-7 * high):
        reach = high - best if high - best > best - low else low - best
        value = best + (math.copysign(max(1, round(abs(reach) * _GOLDEN)), reach) if whole else reach * _GOLDEN)
        if power(value) >= target:
            return value
        if power(value) > power(best):
            best, value = value, best
        low, high = (value, high) if value < best else (low, value)
    return None
