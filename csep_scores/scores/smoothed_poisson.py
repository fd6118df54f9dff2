"""The smoothed Poisson score, which judges a pair that holds a catalog forecast.

Only the difference of two such scores can be estimated fairly. So each forecast's score is half
its loss to the other, and none has one on its own.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial

import numpy as np

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.cells import Cells
from csep_scores._core.errors import InputError
from csep_scores._core.grid import Grid
from csep_scores._forecasts.protocol import BinnedForecast
from csep_scores._forecasts.series import ForecastSeries
from csep_scores.engine.inputs import Inputs, WindowData
from csep_scores.engine.registry import describe
from csep_scores.engine.steps import EachWindow, Kept, Steps, Summaries, Summed, WindowSummary
from csep_scores.results import ScoreResult
from csep_scores.scores._smoothing import QUARTERS, Gain, Smoothing, smoothed_gain, smoothing_of

PAIR_SCORE = "smoothed_poisson_score"
# A floor changes only the information gain beside the verdict, and the score is always fair.
_OPTIONS = "marginal", "region", "magnitude_range", "rate_floor"
_TOO_FEW = f"the smoothed Poisson score needs at least {QUARTERS} simulated catalogs"


@lru_cache(2)
def _smoothing(cells: Cells, in_use: bytes) -> Smoothing:
    """A cell's neighbours are those in use that lie just beyond the middles of its sides."""
    own, usable = np.arange(len(cells)), np.frombuffer(in_use, bool)
    centres, beyond = cells.centres, 0.501 * (cells.bounds[:, 2:] - cells.bounds[:, :2])

    def neighbours(direction: np.ndarray) -> np.ndarray:
        found = cells.locate(*(centres + direction * beyond).T)
        return np.where((found >= 0) & usable[found], found, own)

    return smoothing_of(*((neighbours(-axis), neighbours(axis)) for axis in np.eye(2)))


@lru_cache(8)
def _quarter_of(n_catalogs: int) -> np.ndarray:
    """A fixed shuffle, since a file's catalogs may be sorted, or cycle through parameters."""
    return np.random.default_rng(0).permutation(n_catalogs) % QUARTERS


def _quarters(forecast: BinnedForecast, marginal: str) -> np.ndarray:
    """Mean counts as (quarters, cells, magnitudes), where a marginal leaves an axis of one."""
    grid = forecast.grid
    size, cells = grid.size(marginal), grid.shape[0] if "space" in marginal else 1
    if (binned := forecast.catalogs) is None:
        return forecast.expected(marginal).reshape(1, cells, -1)
    quarter = _quarter_of(binned.events.n_catalogs)
    keys = quarter[binned.events.catalog] * size + grid.index(binned, marginal)
    counts = np.bincount(keys, minlength=QUARTERS * size).reshape(QUARTERS, cells, -1)
    return counts / np.bincount(quarter)[:, None, None]


def _influences(forecast: BinnedForecast, gain: Gain, marginal: str) -> np.ndarray:
    """How far each catalog moves the gain. Their squares add up to its sampling variance."""
    if (binned := forecast.catalogs) is None or (size := binned.events.n_catalogs) < QUARTERS:
        return np.zeros(1)
    bins = forecast.grid.index(binned, marginal)
    by_catalog = np.bincount(binned.events.catalog, gain.per_expected[bins], size)
    return (by_catalog - by_catalog.mean()) / np.sqrt(size * (size - 1))


def _summary(window: WindowData, marginal: str, cut_from_one: tuple[bool, bool]) -> WindowSummary:
    assert window.benchmark is not None
    grid, pair = window.grid, (window.forecast, window.benchmark)
    grid.require_room(32, marginal, "the smoothed Poisson score")
    sizes = [each.n_catalogs or 0 for each in pair]
    fewest = min(filter(None, sizes), default=np.inf)
    if fewest < QUARTERS:
        gain = Gain(np.nan, *np.zeros((3, grid.size(marginal))))
    else:
        quarters = [_quarters(each, marginal) for each in pair]
        gain = smoothed_gain(
            quarters,
            window.counts(marginal).reshape(1, *quarters[0].shape[1:]).astype(float),
            _smoothing(grid.cells, grid.in_use("space").tobytes()) if "space" in marginal else [],
            n_bins=grid.count_in_use(marginal),
            least_total=1 / fewest,
        )
    at_events = gain.per_event[grid.index(window.observed, marginal)]
    losses = np.minimum([gain.per_event, -gain.per_event], 0)
    summary: dict[str, Kept | Summed] = {
        "gain": float(gain.if_empty + at_events.sum()),
        "at_events": at_events,
        "variances": losses**2 @ gain.even_counts,
        "catalogs": np.array(sizes),
    }
    for side, (forecast, whole) in enumerate(zip(pair, cut_from_one, strict=True)):
        # The parts of one catalog err together. Windows that were simulated apart do not.
        influences = _influences(forecast, gain, marginal)
        summary[f"error {side}"] = (
            Summed(influences) if whole else float(np.linalg.norm(influences))
        )
    return summary


def marginal_for(grid: Grid, options: Mapping[str, object]) -> str:
    """The marginal to use: by default cells, since few catalogs leave most magnitude bins empty."""
    return str(options.get("marginal", "number" if grid.lacks("space") else "space"))


class PairScore:
    """The score's summaries for two models with the same windows, and each one's part of them."""

    def __init__(
        self, pair: Sequence[ForecastSeries], catalog: Catalogs, options: Mapping[str, object]
    ) -> None:
        if len(pair) != 2:
            raise InputError(f"{PAIR_SCORE} needs a forecast and a benchmark")
        if unknown := [key for key in options if key not in _OPTIONS and options[key] is not None]:
            raise InputError(
                "the smoothed Poisson score, which is the default for catalog forecasts, has no "
                f"option {unknown[0]}; choose a score that has it, with score="
            )
        # In the order of their names, so that an experiment stores each pair once.
        self._sides = (0, 1) if pair[0].label() <= pair[1].label() else (1, 0)
        self._marginal = marginal_for(pair[0].grid, options)
        inputs = Inputs(
            pair[self._sides[0]],
            catalog,
            benchmarks=pair[self._sides[1]],
            marginal=self._marginal,
            **{key: options.get(key) for key in ("region", "magnitude_range")},  # type: ignore[arg-type]
        )
        self._options = {**options, "marginal": self._marginal}
        self._cut_from_one = pair[self._sides[0]].cut_from_one, pair[self._sides[1]].cut_from_one
        summarise = partial(_summary, marginal=self._marginal, cut_from_one=self._cut_from_one)
        self.each_window = EachWindow(inputs, summarise)

    def result(self, model: int, summaries: Summaries) -> ScoreResult:
        side, fields = self._sides[model], summaries.description()
        scores = summaries.each("gain") * (side - 0.5)
        n_catalogs = int(summaries.each("catalogs")[:, side].min()) or None
        why = (
            _TOO_FEW
            if 0 < (n_catalogs or 0) < QUARTERS
            else ("the other forecast has too few catalogs")
        )
        return ScoreResult.from_windows(
            scores,
            name="Smoothed Poisson score",
            evaluation=PAIR_SCORE,
            reason=why if np.isnan(scores).any() else "",
            options={key: describe(value) for key, value in self._options.items()},
            **fields | {"sim_name": fields["sim_name"][side], "n_catalogs": n_catalogs},
        )

    def results(self) -> list[Steps[ScoreResult]]:
        return [Steps(partial(self.result, model), self.each_window) for model in (0, 1)]

    def at_events(self, model: int, summaries: Summaries) -> list[np.ndarray]:
        """By window, what each event adds to the model's score."""
        return [gains * (self._sides[model] - 0.5) for gains in summaries.listed("at_events")]

    def sampling_variance(self, model: int, summaries: Summaries) -> float:
        """The variance of the total gain if the model's catalogs were simulated again."""
        side = self._sides[model]
        errors = (summaries.total if self._cut_from_one[side] else summaries.each)(f"error {side}")
        return float(errors @ errors)

    def variance_against(self, model: int, summaries: Summaries) -> float:
        return float(summaries.each("variances")[:, self._sides[model]].sum())
