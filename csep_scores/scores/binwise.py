"""From a rule for one bin to a score that is a sum over bins."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

from csep_scores import rules
from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.checks import checked_floor
from csep_scores._core.docstrings import documented
from csep_scores._core.errors import InfiniteScoreWarning, InputError, warn
from csep_scores._core.grid import Binned, row_sums
from csep_scores._core.parallel import batches
from csep_scores._core.wording import counted, keyword
from csep_scores._forecasts.protocol import BinnedForecast
from csep_scores._forecasts.series import Forecasts
from csep_scores.engine.inputs import ChosenCells, Inputs, MagnitudeRange, WindowData
from csep_scores.engine.rates import remedy_for
from csep_scores.engine.steps import (
    EachWindow,
    Kept,
    ManySummaries,
    Steps,
    Summaries,
    Summed,
    WindowSummary,
)
from csep_scores.results import ScoreResult
from csep_scores.rules.laws import CountLaw, NegativeBinomial, ParametricLaw, Poisson


class Undefined(Exception):
    """Raised by a rule, with the reason, when a window has no score."""


def _variance_of_mean(variance: np.ndarray, size: int) -> np.ndarray:
    """The variance of the mean of `size` catalogs, which inflates a squared error."""
    if size < 2:
        raise Undefined("a fair score needs at least two simulated catalogs")
    return variance / (size - 1)


def quadratic_scores(counts: np.ndarray, law: CountLaw, *, fair: bool) -> np.ndarray:
    scores = rules.quadratic_score(counts, law.mean)
    if fair and law.size:
        scores -= _variance_of_mean(law.variance, law.size)
    return scores


def brier_scores(counts: np.ndarray, law: CountLaw, *, fair: bool) -> np.ndarray:
    chance = law.probability_of_any()
    scores = rules.brier_score(counts, chance)
    if fair and law.size:
        scores -= _variance_of_mean(chance * (1 - chance), law.size)
    return scores


Rule = Callable[[np.ndarray, CountLaw], np.ndarray]
PerEvent = Callable[[np.ndarray], np.ndarray]
_BINS_AT_ONCE = 2**17


class BinOptions(TypedDict, total=False):
    """The keyword options of every score that is a sum over bins.

    Attributes:
        marginal: The bins to score: "space-magnitude" (default), "space", "magnitude" or "number".
        rate_floor: The smallest expected count of a scored bin. For a catalog forecast it is also
            the smallest variance, and 1 - exp(-rate_floor) is the smallest probability.
        region: Score only the cells whose centres lie in this pyCSEP region or Shapely shape, or
            that this boolean array selects.
        magnitude_range: Score only the bins from the first edge up to the second; either may be
            None. Both restrictions keep the score proper.
        dispersion: Take a gridded forecast's counts as negative binomial, with variance
            x + dispersion * x ** 2 in each scored bin.
        variance: Take a gridded forecast's counts as negative binomial with this variance: one
            number, or one for each scored bin.
    """

    marginal: str
    rate_floor: float | None
    region: ChosenCells
    magnitude_range: MagnitudeRange
    dispersion: float | None
    variance: ArrayLike | None


@dataclass(frozen=True)
class BinScore:
    """A score over bins, with its options. Called with a window, it gives that window's summary."""

    rule: Rule
    per_event: PerEvent | None
    marginal: str
    floor: float
    dispersion: float | None
    variance: ArrayLike | None

    def if_empty(self, rates: np.ndarray) -> np.ndarray:
        """The score of bins with these rates and no event."""
        return self.rule(np.zeros(len(rates), int), Poisson(rates))

    def law(self, forecast: BinnedForecast) -> CountLaw:
        if self.floor >= np.log(2) and forecast.n_catalogs:
            raise InputError(
                f"{keyword('rate_floor', self.floor)} is too high to bound probabilities"
            )
        law = forecast.law(self.marginal, self.floor)
        if self.dispersion is None and self.variance is None:
            return law
        both = self.dispersion is not None and self.variance is not None
        if both or not isinstance(law, Poisson | NegativeBinomial):
            raise InputError("give either dispersion or variance, and only for a gridded forecast")
        if self.dispersion is not None:
            if not 0 < self.dispersion < np.inf:
                raise InputError(f"dispersion must be positive, not {self.dispersion}")
            return NegativeBinomial(law.mean, self.dispersion)
        variances = np.asarray(self.variance, float).ravel()
        if len(variances) not in (1, law.n_bins):
            raise InputError(f"variance must be one number or {law.n_bins}, not {len(variances)}")
        short = np.flatnonzero(~(variances > law.mean) & (law.mean > 0) | ~np.isfinite(variances))
        if len(short):
            raise InputError(
                "a negative binomial's variance must exceed its mean, which is "
                f"{law.mean[short[0]]:g} in {forecast.grid.describe(short[0], self.marginal)}"
            )
        return NegativeBinomial.from_variance(law.mean, variances)

    def _pieces(self, law: CountLaw, width: int) -> Iterator[tuple[slice, CountLaw]]:
        """Whole cells of `width` bins at a time, so that no temporary is as large as the rates."""
        size = law.n_bins
        if size <= _BINS_AT_ONCE or not isinstance(law, ParametricLaw):
            yield slice(0, size), law
            return
        for bins in batches(size, max(_BINS_AT_ONCE // width, 1) * width):
            yield bins, law.take(bins)  # type: ignore[arg-type]

    def _by_cell(self, forecast: BinnedForecast, events: np.ndarray) -> tuple[np.ndarray, str]:
        """Each cell's score, and why their sum is infinite if it is.

        `events` are the bins of the observed events. A marginal with no cells gives one number.
        """
        grid, law = forecast.grid, self.law(forecast)
        width = law.n_bins // grid.shape[0] if "space" in self.marginal else law.n_bins
        in_use = None if grid.active is None else grid.in_use(self.marginal)
        sums, impossible, certain = [], list[int](), list[int]()
        for bins, piece in self._pieces(law, width):
            within = events[(events >= bins.start) & (events < bins.stop)] - bins.start
            scores = self.rule(np.bincount(within, minlength=piece.n_bins), piece)
            if np.shape(scores) != (piece.n_bins,):
                raise InputError(
                    f"a rule must return a score for each of {piece.n_bins} bins, not an array "
                    f"of shape {np.shape(scores)}"
                )
            if in_use is not None:
                scores = np.where(in_use[bins], scores, 0)
            total = row_sums(scores.reshape(-1, width))
            if not np.isfinite(total).all():
                if np.isnan(scores).any():
                    where = grid.describe(bins.start + np.isnan(scores).argmax(), self.marginal)
                    raise Undefined(f"the score's rule gives NaN in {where}")
                impossible += (bins.start + np.flatnonzero(scores == np.inf)).tolist()
                certain += (bins.start + np.flatnonzero(scores == -np.inf)[:1]).tolist()
                total = row_sums(np.where(scores == -np.inf, 0, scores).reshape(-1, width))
            sums.append(total)
        if impossible:
            first, *others = impossible
            more = f", and to the counts of {len(others)} more bins" if others else ""
            return np.concatenate(sums), (
                "the forecast gives probability zero to the "
                f"{counted(np.count_nonzero(events == first), 'event')} observed in "
                f"{grid.describe(first, self.marginal)}{more}; {remedy_for(forecast)}"
            )
        if certain:
            example = grid.describe(certain[0], self.marginal)
            raise Undefined(f"the count has no variance in {example}; {remedy_for(forecast)}")
        return np.concatenate(sums), ""

    def _summary(self, forecast: BinnedForecast, events: np.ndarray) -> dict[str, Kept | Summed]:
        try:
            by_cell, reason = self._by_cell(forecast, events)
        except Undefined as cause:
            by_cell, reason = np.full(forecast.grid.shape[0], np.nan), str(cause)
        summary: dict[str, Kept | Summed] = {"score": float(by_cell.sum()), "reason": reason}
        if "space" in self.marginal:
            summary["per_cell"] = Summed(by_cell)
        return summary

    def __call__(self, window: WindowData) -> WindowSummary:
        return self._summary(window.forecast, window.grid.index(window.observed, self.marginal))

    def at_once(
        self, forecast: BinnedForecast, observed: Binned, sizes: np.ndarray
    ) -> ManySummaries | None:
        """With the same rates, a window differs from an empty one only where it has events."""
        grid, law = forecast.grid, self.law(forecast)
        assert isinstance(law, ParametricLaw)
        empty = self._summary(forecast, np.empty(0, int))
        keys = np.repeat(np.arange(len(sizes)), sizes) * law.n_bins
        keys, first, counts = np.unique(
            keys + grid.index(observed, self.marginal), return_index=True, return_counts=True
        )
        window, bins = np.divmod(keys, law.n_bins)
        with np.errstate(invalid="ignore"):
            change = self.rule(counts, law.take(bins)) - self.rule(0 * counts, law.take(bins))
        scores = np.asarray(empty["score"]) + np.bincount(window, change, len(sizes))
        if not np.isfinite(scores).all():
            return None
        summaries: dict[str, list | Summed] = {
            "score": scores.tolist(),
            "reason": [""] * len(sizes),
        }
        if isinstance(per_cell := empty.get("per_cell"), Summed):
            at_events = np.bincount(observed.cell[first], change, grid.shape[0])
            summaries["per_cell"] = Summed(len(sizes) * per_cell.values + at_events)
        return summaries


def _check_split(rule: Rule, per_event: PerEvent, name: str) -> None:
    """Check `per_event` against the rule. An error in it would silently change verdicts."""
    rates = np.array([0.01, 0.3, 2.0])
    law, none = Poisson(rates), np.zeros(len(rates), int)
    for count in 1, 2:
        split = count * per_event(rates)
        rest = rule(none + count, law) - rule(none, law) - split
        if not np.ptp(rest) <= 1e-6 * np.abs(split).max():
            raise InputError(
                f"per_event does not fit the rule of {name}: S(x, y) - S(x, 0) - y g(x) must be "
                f"the same for all expected counts x, but for y = {count} and x = {rates.tolist()} "
                f"it is {rest.round(6).tolist()}"
            )


def _reason(summaries: Summaries, faulty: np.ndarray) -> str:
    """What the first of the faulty windows says."""
    if not faulty.any():
        return ""
    index, periods = int(faulty.argmax()), summaries.inputs.periods
    reason = summaries.listed("reason")[index]
    if len(periods) == 1 or not reason:
        return reason
    return f"in {periods[index] if periods[index].length else f'window {index}'}, {reason}"


@documented
def binwise_score(
    name: str,
    rule: Rule,
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    per_event: PerEvent | None = None,
    marginal: str = "space-magnitude",
    rate_floor: float | None = None,
    region: ChosenCells = None,
    magnitude_range: MagnitudeRange = None,
    dispersion: float | None = None,
    variance: ArrayLike | None = None,
) -> Steps[ScoreResult]:
    """Define a score that is a sum over bins, by giving its rule for one bin.

    Return this from a function that is registered with ``kind="score", wrap=True``, and that passes
    on ``**options: Unpack[csep_scores.scores.BinOptions]``. The score then has those options, a map
    by cell and a value for each window, and an experiment runs it in its workers.

    The rule is called as ``rule(counts, law)``, where `counts` are the observed counts of some bins
    and `law` is the forecast's distribution of those counts. It returns an array with a score for
    each bin; lower is better. It may get any selection of the bins, so a bin's score must depend on
    that bin alone. It must not change its arguments, and may be called from several threads at
    once.

    `law` has the arrays `mean` and `variance`, and the methods ``log_pmf(counts)``,
    ``at_most(counts)``, ``at_least(counts)``, ``crps(counts)``, ``quantile(level)`` and
    ``probability_of_any()``. Register a rule that uses more than `mean` with
    ``needs="a law for each count"``. Return +inf where the forecast ruled out what happened. A NaN,
    as from 0 * log(0), leaves the window without a score.

    Args:
        name: The score's name in results and plots.
        rule: The score of each bin.
        per_event: Declares that each event adds its own term to the score. It is a function g of
            the expected count x alone, such that a bin with y events scores S(x, 0) + y g(x), plus
            any term that is the same for all forecasts. `compare` can then add up the gains by
            earthquake sequence. For the Poisson score g(x) = -ln x. It is checked against the rule.

    Returns:
        The steps, for the registry to run.

    Example:
        >>> import csep_scores as cs
        >>> def cubic(counts, law):
        ...     return 2 * law.mean**3 - 3 * law.mean**2 * counts
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> steps = cs.registry.binwise_score("Cubic", cubic, forecast, catalog, marginal="number")
        >>> steps.run().score
        -50.0
    """
    if per_event is not None:
        _check_split(rule, per_event, name)
    summarise = BinScore(rule, per_event, marginal, checked_floor(rate_floor), dispersion, variance)
    inputs = Inputs(
        forecast,
        observed_catalog,
        marginal=marginal,
        region=region,
        magnitude_range=magnitude_range,
    )

    def conclude(summaries: Summaries) -> ScoreResult:
        scores = summaries.each("score")
        infinite = _reason(summaries, np.isinf(scores))
        if infinite:
            warn(f"{name} is infinite: {infinite}", InfiniteScoreWarning)
        per_cell = summaries.total("per_cell") if "per_cell" in summaries else None
        return ScoreResult.from_windows(
            scores,
            name=name,
            # A globe's maps are too large to copy for nothing.
            per_cell=per_cell if per_cell is None or len(scores) == 1 else per_cell / len(scores),
            reason=_reason(summaries, np.isnan(scores)) or infinite,
            options={"marginal": marginal, "rate_floor": rate_floor},
            **summaries.description(),
        )

    each_window = EachWindow(inputs, summarise, optional=("per_cell",))
    return Steps(conclude, each_window)
