"""Checks of array arguments, kept apart from the formulas."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._core.errors import InputError, Where

_BITS_OF_INFINITY = np.array(np.inf).view(np.uint64)


def _checked(name: str, values: np.ndarray, good: np.ndarray, expected: str) -> np.ndarray:
    if not good.all():
        index = tuple(int(i) for i in np.argwhere(~np.atleast_1d(good))[0])
        where = f" at index {index[0] if len(index) == 1 else index}" if values.ndim else ""
        raise InputError(f"{name} must be {expected}, not {np.atleast_1d(values)[index]}{where}")
    return values


def finite(name: str, values: ArrayLike) -> np.ndarray:
    array = np.asarray(values, float)
    return _checked(name, array, np.isfinite(array), "finite")


def are_rates(values: np.ndarray) -> bool:
    """Whether all these floats are finite and at least 0."""
    # One pass is nearly always enough: read as integers, the bits of all others are at least
    # those of infinity. So are those of minus zero.
    if values.dtype == float and values.view(np.uint64).max(initial=0) < _BITS_OF_INFINITY:
        return True
    return bool(values.min(initial=0) >= 0 and values.max(initial=0) < np.inf)


def non_negative(name: str, values: ArrayLike) -> np.ndarray:
    array = np.asarray(values, float)
    if are_rates(array):
        return array
    return _checked(name, array, (array >= 0) & (array < np.inf), "finite and at least 0")


def counts(name: str, values: ArrayLike) -> np.ndarray:
    array = non_negative(name, values)
    return _checked(name, array, array == np.floor(array), "whole numbers")


def probabilities(name: str, values: ArrayLike) -> np.ndarray:
    array = np.asarray(values, float)
    return _checked(name, array, (array >= 0) & (array <= 1), "between 0 and 1")


def checked_weights(weights: object, count: int) -> np.ndarray:
    """One for each of so many members, divided by their sum."""
    try:
        array = np.asarray(weights, float)
    except (TypeError, ValueError):
        raise InputError(f"the weights must be numbers, not {weights!r}") from None
    if array.shape != (count,):
        raise InputError(f"{count} members need {count} weights, not {array.tolist()}")
    if not non_negative("the weights", array).any():
        raise InputError("the weights must not all be 0")
    array = array / array.max()
    return array / array.sum()


def checked_floor(rate_floor: float | None) -> float:
    if rate_floor is not None and not 0 <= rate_floor < np.inf:
        raise InputError(f"rate_floor must be finite and at least 0, not {rate_floor}")
    return rate_floor or 0.0


def refuse(bad: np.ndarray, where: Where, cause: str | Callable[[int], str]) -> None:
    """Raise at the first row that is bad."""
    if bad.any():
        row = int(np.unravel_index(bad.argmax(), bad.shape)[0])
        raise InputError(f"{where(row)}: {cause if isinstance(cause, str) else cause(row)}")
