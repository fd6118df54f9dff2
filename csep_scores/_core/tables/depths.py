"""Depths in kilometres, whatever the file's unit, with a word on those that cannot be true."""

import numpy as np

from csep_scores._core.errors import check_choice, warn
from csep_scores._core.tables.source import Where, refuse

_PER_KILOMETRE = {"km": 1.0, "m": 1000.0, "ft": 1000 / 0.3048, "mi": 1 / 1.609344}
# Kilometres below sea level: no earthquake is deeper, and no mountain higher.
_DEEPEST, _HIGHEST = 800, -9
_FILLERS = (999, 999.9, 999.99, 9999, 9999.9, 99_999, 999_999)


def in_kilometres(
    depth: np.ndarray, where: Where, *, given: str | None, stated: str | None
) -> np.ndarray:
    """The user's unit holds if there is one, then the file's, then what the values show."""
    if given is not None:
        check_choice("depth_unit", given, tuple(_PER_KILOMETRE))
    unit = given or stated
    if unit not in (None, "km"):
        depth = depth / _PER_KILOMETRE[unit]
    if not _impossible(depth).any():
        return depth
    refuse(np.isinf(depth), where, "the depth is infinite")
    if unit is None and _mostly_metres(depth):
        row = int(np.nanargmax(np.abs(depth) > _DEEPEST))
        warn(
            f"{where(row)}: depths such as {depth[row]:g} cannot be kilometres, so all are read "
            "as metres; depth_unit='m' confirms that, and depth_unit='km' keeps them as they are"
        )
        depth = depth / 1000
    _warn_of_impossible(depth, where)
    return depth


def _impossible(depth: np.ndarray) -> np.ndarray:
    return (depth > _DEEPEST) | (depth < _HIGHEST)


def _mostly_metres(depth: np.ndarray) -> bool:
    """Whether so many values lie beyond the deepest earthquake that they are no slips."""
    sizes = np.abs(depth)
    telling = sizes[(sizes > 0) & ~np.isin(sizes, _FILLERS)]
    beyond = np.count_nonzero(telling > _DEEPEST)
    share = beyond / max(len(telling), 1)
    return bool(share > 0.5 or (beyond >= 2 and share >= 0.5) or (beyond >= 5 and share >= 0.2))


def _warn_of_impossible(depth: np.ndarray, where: Where) -> None:
    impossible = _impossible(depth)
    if not impossible.any():
        return
    values = ", ".join(f"{value:g}" for value in depth[impossible][:5])
    message = (
        f"{where(int(impossible.argmax()))}: {impossible.sum()} event(s), of which this is the "
        f"first, have a depth that no earthquake has ({values} km); they are kept as they are"
    )
    if np.count_nonzero(depth < 0) > np.count_nonzero(depth > 0):
        message += ". If the column holds elevations, change its sign"
    warn(message)
