"""Depths in kilometres, whatever the file's unit, with a warning about impossible ones."""

from collections.abc import Callable
from functools import partial

import numpy as np

from csep_scores._core.checks import refuse
from csep_scores._core.errors import Where, warn
from csep_scores._core.wording import first_of, keyword
from csep_scores._tables.quantities import PER_KILOMETRE

# Kilometres below sea level: no earthquake is deeper, and no mountain higher.
_DEEPEST, _HIGHEST = 800, -9
_FILLERS = (999, 999.9, 999.99, 9999, 9999.9, 99_999, 999_999)


class DepthSurvey:
    """Collects a file's depths. The unit is the user's, else the file's, else inferred."""

    def __init__(self, given: str | None) -> None:
        self._unit = given
        self._telling = self._below_sea = self._above_sea = 0
        self._beyond_deepest = 0
        self._too_deep, self._as_kilometres, self._as_metres = _Finds(), _Finds(), _Finds()

    def add(self, depth: np.ndarray, where: Where, stated: str | None) -> np.ndarray:
        """The depths in kilometres if their unit is known, else as they are."""
        unit = self._unit = self._unit or stated
        if unit is not None and unit != "km":
            depth = depth / PER_KILOMETRE[unit]
        below, above = np.count_nonzero(depth > 0), np.count_nonzero(depth < 0)
        self._below_sea += int(below)
        self._above_sea += int(above)
        self._telling += int(below + above)
        if _impossible(depth).any():
            refuse(np.isinf(depth), where, "the depth is infinite")
            sizes = np.abs(depth)
            fillers = int(np.isin(sizes, _FILLERS).sum())
            self._telling -= fillers
            self._beyond_deepest += int((sizes > _DEEPEST).sum()) - fillers
            self._too_deep.add(sizes > _DEEPEST, depth, where)
            self._as_kilometres.add(_impossible(depth), depth, where)
            self._as_metres.add(_impossible(depth / 1000), depth / 1000, where)
        return depth

    def conclude(self) -> float:
        """What the depths that `add` gave must still be divided by."""
        per_kilometre, impossible = 1.0, self._as_kilometres
        if self._unit is None and self._mostly_metres():
            warn(
                f"{self._too_deep.place()}: depths such as {self._too_deep.values[0]:g} cannot be "
                f"kilometres, so all are read as metres; {keyword('depth_unit', 'm')} confirms "
                f"that, and {keyword('depth_unit', 'km')} keeps them as they are"
            )
            per_kilometre, impossible = 1000.0, self._as_metres
        if impossible.count:
            values = ", ".join(f"{value:g}" for value in impossible.values)
            message = (
                f"{impossible.place()}: {first_of(impossible.count, 'event')} with an impossible "
                f"depth ({values} km); the depths are kept as they are"
            )
            if self._above_sea > self._below_sea:
                message += ". If the column holds elevations, change its sign"
            warn(message)
        return per_kilometre

    def _mostly_metres(self) -> bool:
        """Whether too many values exceed the deepest earthquake to be typing errors."""
        beyond = self._beyond_deepest
        share = beyond / max(self._telling, 1)
        return share > 0.5 or (beyond >= 2 and share >= 0.5) or (beyond >= 5 and share >= 0.2)


class _Finds:
    """How many depths are of some kind, the first few of them, and the place of the first."""

    def __init__(self) -> None:
        self.count = 0
        self.values: list[float] = []
        self.place: Callable[[], str] = str

    def add(self, found: np.ndarray, depth: np.ndarray, where: Where) -> None:
        if not self.count and found.any():
            self.place = partial(where, int(found.argmax()))
        self.count += int(found.sum())
        self.values += depth[found][: 5 - len(self.values)].tolist()


def _impossible(depth: np.ndarray) -> np.ndarray:
    return (depth > _DEEPEST) | (depth < _HIGHEST)
