"""Sign-flip tests of total gains over independent units, for one pair of models or for many.

Many pairs are corrected by the step-down max-T of Westfall and Young (1993). Each pair's statistic
is first ranked among its own flips. Otherwise a pair whose gain lies in a few large units could
never stand out from pairs whose gains are spread evenly.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from csep_scores._core.errors import InputError
from csep_scores._core.parallel import batches, substream

_TIE = 1e-9
_BATCH_VALUES = 2**21
_MOST_SUMS = 100_000_000


@dataclass(frozen=True, eq=False)
class Contrast:
    """What one model gains over another, unit by unit.

    Attributes:
        gains: One per unit, zero where the pair has no part in it.
        total: The whole gain. It is the sum of `gains` plus a term that depends on no event.
        family: Contrasts of one family have the same units, and so share their signs.
        n_informative: The number of units that count towards the test.
        lengths: Each unit's number of windows, if units are groups of windows.
        deductions: The handicap that the robust test subtracts from the winner in each unit; None
            if there is no such test.
        least_error: A lower bound on the standard error of the total, whatever the units show.
        robust_error: The same lower bound for the robust test.
    """

    gains: np.ndarray
    total: float
    n_informative: int
    family: int = 0
    lengths: np.ndarray | None = None
    deductions: np.ndarray | None = None
    least_error: float = 0.0
    robust_error: float = 0.0

    @property
    def least_pvalue(self) -> float:
        """The chance that all units fall on one side."""
        return min(1.0, 2.0 ** (1 - self.n_informative))

    def lowered(self) -> "Contrast":
        """What is left of the winner's gains after the deductions. A lead that is lost is zero."""
        if self.deductions is None:
            return replace(self, total=0.0)
        gains = np.sign(self.total) * self.gains - self.deductions
        total = max(abs(self.total) - self.deductions.sum(), 0.0)
        return replace(self, gains=gains, total=total, least_error=self.robust_error)


@dataclass(frozen=True)
class FlipTest:
    """Two-sided p-values and the interval of the total, all corrected for the number of pairs."""

    pvalue: float
    robust_pvalue: float
    interval: tuple[float, float]
    uncorrected_pvalue: float


def units_needed(alpha: float) -> int:
    """The fewest units with which a p-value can be at most alpha."""
    return 1 + int(np.ceil(-np.log2(alpha) - _TIE))


def _signs(
    n_units: int, n_rows: int, rng: np.random.Generator | None
) -> Iterator[tuple[slice, np.ndarray]]:
    """Rows of signs, in batches: random ones or, with no generator, all that end in a plus."""
    for rows in batches(n_rows, _BATCH_VALUES // max(n_units, 1)):
        bits: np.ndarray
        if rng is None:
            bits = (np.arange(rows.start, rows.stop)[:, None] >> np.arange(n_units)) & 1
        else:
            shape = rows.stop - rows.start, (n_units + 7) // 8
            bits = np.unpackbits(rng.integers(256, size=shape, dtype=np.uint8), axis=1)[:, :n_units]
        yield rows, 1.0 - 2.0 * bits


class _Flips:
    """The flipped sums of all contrasts, as (contrasts, rows)."""

    def __init__(self, contrasts: Sequence[Contrast], num_simulations: int, seed: int) -> None:
        families: dict[int, list[int]] = {}
        for index, contrast in enumerate(contrasts):
            families.setdefault(contrast.family, []).append(index)
        size = len(contrasts[0].gains)
        self.exact = len(families) == 1 and 2 ** max(size - 1, 0) <= num_simulations
        self.n_rows = 2 ** max(size - 1, 0) if self.exact else num_simulations
        # Random signs need not include the observed ones, which then count as a further row.
        self.extra = 0 if self.exact else 1
        self.sums = np.empty((len(contrasts), self.n_rows))
        self.lengths: dict[int, np.ndarray] = {}
        for family, members in families.items():
            gains = np.array([contrasts[index].gains for index in members])
            grouped = [index for index in members if contrasts[index].lengths is not None]
            lengths = np.array([contrasts[index].lengths for index in grouped], float)
            flipped_lengths = np.empty((len(grouped), self.n_rows))
            rng = None if self.exact else substream(seed, family)
            for rows, signs in _signs(gains.shape[1], self.n_rows, rng):
                self.sums[members, rows] = gains @ signs.T
                if grouped:
                    flipped_lengths[:, rows] = lengths @ signs.T
            self.lengths.update(zip(grouped, flipped_lengths, strict=True))

    def share(self, count: float) -> float:
        return (count + self.extra) / (self.n_rows + self.extra)


class _Ranks:
    """Where a sum stands among one contrast's flips. The lower the rank, the more extreme."""

    def __init__(self, contrast: Contrast, sums: np.ndarray, flips: _Flips) -> None:
        self._contrast, self._flips = contrast, flips
        self._largest = float(np.abs(contrast.gains).sum())
        self._error = float(np.sqrt(contrast.gains @ contrast.gains)) or 1.0
        sizes = np.abs(sums)
        order = np.argsort(sizes)
        self.ascending = sizes[order]
        self.of_rows = np.empty(len(sizes))
        self.of_rows[order] = self._count(self.ascending) + self._tie_break(self.ascending)

    def _count(self, size: np.ndarray | float) -> np.ndarray:
        below = np.searchsorted(self.ascending, size - _TIE * self._largest)
        return len(self.ascending) - below

    def _tie_break(self, size: np.ndarray | float) -> np.ndarray | float:
        """A number below 1 that falls as the studentised sum grows, to break ties of rank."""
        return 1 / (2 + size / self._error)

    def observed(self, size: float) -> tuple[float, float]:
        """The p-value and the rank of a total of this size."""
        contrast, flips = self._contrast, self._flips
        # A total beyond all flips is no rarer than all units falling on one side.
        capped = min(size, self._largest)
        pvalue = max(flips.share(float(self._count(capped))), contrast.least_pvalue)
        if contrast.least_error:
            pvalue = max(pvalue, float(2 * ndtr(-size / contrast.least_error)))
        count = round(pvalue * (flips.n_rows + flips.extra))
        return pvalue, count + float(self._tie_break(capped))


def _step_down(ranks: list[_Ranks], sizes: list[float], flips: _Flips) -> np.ndarray:
    pvalues, observed = np.array([r.observed(s) for r, s in zip(ranks, sizes, strict=True)]).T
    if len(ranks) == 1:
        return pvalues
    order = np.argsort(observed, kind="stable")
    most_extreme = np.full(flips.n_rows, np.inf)
    for index in order[::-1]:
        most_extreme = np.minimum(most_extreme, ranks[index].of_rows)
        as_extreme = int(np.count_nonzero(most_extreme <= observed[index] + _TIE))
        pvalues[index] = max(pvalues[index], flips.share(as_extreme))
    pvalues[order] = np.maximum.accumulate(pvalues[order])
    return pvalues


def _tested(
    contrasts: Sequence[Contrast], num_simulations: int, seed: int
) -> tuple[np.ndarray, list[_Ranks], _Flips]:
    flips = _Flips(contrasts, num_simulations, seed)
    ranks = [_Ranks(c, sums, flips) for c, sums in zip(contrasts, flips.sums, strict=True)]
    return _step_down(ranks, [abs(c.total) for c in contrasts], flips), ranks, flips


def _interval(
    contrast: Contrast, index: int, ranks: _Ranks, flips: _Flips, count: int, level: float
) -> tuple[float, float]:
    """The totals that are not rejected at a level: those that `count` flips or more exceed."""
    if count < 1 or contrast.least_pvalue > level:
        return -np.inf, np.inf
    margin = -ndtri(level / 2) * contrast.least_error
    if contrast.lengths is None:
        margin = max(margin, ranks.ascending[-count])
        return float(contrast.total - margin), float(contrast.total + margin)
    # A flip parts the groups in two, and accepts any mean between the means of the two parts.
    windows, sums, lengths = contrast.lengths.sum(), flips.sums[index], flips.lengths[index]
    parted = np.abs(lengths) < windows
    with np.errstate(divide="ignore", invalid="ignore"):
        plus = (contrast.total + sums) / (windows + lengths)
        minus = (contrast.total - sums) / (windows - lengths)
        lower = np.sort(np.where(parted, np.minimum(plus, minus), -np.inf))[count - 1]
        upper = np.sort(np.where(parted, np.maximum(plus, minus), np.inf))[-count]
    least, most = contrast.total - margin, contrast.total + margin
    return float(min(lower * windows, least)), float(max(upper * windows, most))


def _critical(ranks: list[_Ranks], flips: _Flips, alpha: float) -> tuple[int, float]:
    """The count of flips and the level for each of these pairs, so that all together have alpha."""
    rejecting = int(alpha * (flips.n_rows + flips.extra) + _TIE) - flips.extra
    if rejecting < 0 or len(ranks) == 1:
        return rejecting + 1, alpha
    most_extreme = np.min([rank.of_rows for rank in ranks], axis=0)
    count = min(rejecting + 1, int(np.sort(most_extreme)[rejecting]))
    return count, alpha * count / (rejecting + 1)


def flip_tests(
    contrasts: Sequence[Contrast], *, alpha: float, num_simulations: int, seed: int
) -> list[FlipTest]:
    """Test every contrast, so that the probability of any false rejection is at most alpha.

    All signs are used if there are no more patterns than `num_simulations`. The intervals invert
    the first step of the correction, but none holds zero if a later step rejects its pair.
    """
    if not contrasts:
        return []
    if len(contrasts) * num_simulations > _MOST_SUMS:
        raise InputError(
            f"{num_simulations:,} sign patterns for each of {len(contrasts):,} pairs exceed the "
            f"limit of {_MOST_SUMS:,} sums; lower num_simulations, or rank fewer models"
        )
    robust = _tested([contrast.lowered() for contrast in contrasts], num_simulations, seed)[0]
    pvalues, ranks, flips = _tested(contrasts, num_simulations, seed)
    first_step = _critical(ranks, flips, alpha)
    own = [rank.observed(abs(c.total)) for rank, c in zip(ranks, contrasts, strict=True)]

    def interval(index: int) -> tuple[float, float]:
        """It excludes zero exactly if the pair is rejected."""
        inverted = partial(_interval, contrasts[index], index, ranks[index], flips)
        lower, upper = inverted(*first_step)
        if pvalues[index] > alpha:
            return min(lower, 0.0), max(upper, 0.0)
        if lower > 0 or upper < 0:
            return lower, upper
        # A later step rejected it, among fewer pairs. That step gives the end nearer to zero.
        pvalue, rank = own[index]
        left = [each for each, (_, other) in zip(ranks, own, strict=True) if other >= rank]
        count, level = _critical(left, flips, alpha)
        # A tie with the critical rank went in this pair's favour.
        later = inverted(max(count, int(rank) + 1 - flips.extra), max(level, pvalue + _TIE))
        return (later[0], upper) if contrasts[index].total > 0 else (lower, later[1])

    return [
        FlipTest(
            pvalue=float(pvalues[index]),
            robust_pvalue=float(max(robust[index], pvalues[index])),
            interval=interval(index),
            uncorrected_pvalue=own[index][0],
        )
        for index in range(len(contrasts))
    ]
