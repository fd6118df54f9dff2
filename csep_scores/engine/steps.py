"""The one path: reduce each window to a small summary, and conclude from the summaries.

An evaluation only describes that work, as `Steps`::

    def total(window):
        return {"expected": window.forecast.expected("number")[0]}

    def conclude(summaries):
        return ScoreResult(score=summaries.each("expected").mean(), **summaries.description())

    Steps(conclude, EachWindow(Inputs(forecast, catalog, marginal="number"), total))

Called as a function, the evaluation runs its steps here and now. An experiment sends the same
summarising functions to its workers, stores what they return, and concludes in the same way. So
such a function must depend on its window and its options alone: write it at the top of a module,
bind the options with `functools.partial`, and let it hold no forecast.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from csep_scores._core.grid import Binned
from csep_scores._forecasts.protocol import BinnedForecast, Forecast, equal_windows
from csep_scores._forecasts.series import ForecastSeries
from csep_scores.engine.inputs import Fields, Inputs, WindowData
from csep_scores.results import Result

Concluded = TypeVar("Concluded", covariant=True)


@dataclass(frozen=True)
class Summed:
    """A part of a summary of which only the sum over the windows is kept, such as a map.

    If the windows' arrays differ in length, as simulations may, the sum is as long as the shortest.
    """

    values: np.ndarray

    def __add__(self, other: "Summed") -> "Summed":
        common = min(len(self.values), len(other.values))
        # Infinite scores of both signs add up to NaN, which is the right answer.
        with np.errstate(invalid="ignore"):
            return Summed(self.values[:common] + other.values[:common])


@dataclass(frozen=True)
class SummedHistogram(Summed):
    """The counts in some consecutive ones of very many bins, from bin `first` on."""

    first: int

    @classmethod
    def of(cls, bins: np.ndarray) -> "SummedHistogram":
        first = int(bins.min()) if len(bins) else 0
        counts = np.bincount(bins - first)
        return cls(counts.astype(np.min_scalar_type(counts.max(initial=0))), first)

    def __add__(self, other: Summed) -> "SummedHistogram":
        assert isinstance(other, SummedHistogram)
        first = min(self.first, other.first)
        total = np.zeros(max(x.first + len(x.values) for x in (self, other)) - first, np.int64)
        for each in self, other:
            total[each.first - first :][: len(each.values)] += each.values.astype(np.int64)
        return SummedHistogram(total, first)


Kept: TypeAlias = float | str | np.ndarray | Result | None
WindowSummary: TypeAlias = Mapping[str, Kept | Summed]
ManySummaries: TypeAlias = Mapping[str, list | Summed]
Summarise: TypeAlias = Callable[[WindowData], WindowSummary]
# Gives the forecast that some windows share, their events, and how many each has.
EqualWindows: TypeAlias = Callable[[], tuple[BinnedForecast, Binned, np.ndarray]]


class Summaries:
    """One model's summaries, in the order of its windows.

    Attributes:
        state: All that a subclass has made of the summaries so far, if adding them takes long. An
            experiment stores it, and goes on from there when more windows come.
    """

    state: object = None

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self._kept: dict[str, list[Kept]] = {}
        self._sums: dict[str, Summed] = {}

    def add(self, summaries: ManySummaries) -> None:
        """Of one window or several: a list with a value for each, or the sum over all."""
        for size in filter(None, summaries.get("n_catalogs", [])):  # type: ignore[arg-type]
            self.inputs.note_catalogs(size)
        for key, values in summaries.items():
            if isinstance(values, Summed):
                self._sums[key] = self._sums[key] + values if key in self._sums else values
            else:
                self._kept.setdefault(key, []).extend(values)

    def __contains__(self, key: str) -> bool:
        return key in self._kept or key in self._sums

    def listed(self, key: str) -> list:
        """Each window's value."""
        return self._kept.get(key, [])

    def each(self, key: str) -> np.ndarray:
        """Each window's number, or its array as a row."""
        return np.array(self._kept[key], float)

    def joined(self, key: str) -> np.ndarray:
        """The windows' arrays, end to end."""
        return np.concatenate(self.listed(key))

    def first_text(self, key: str) -> tuple[int, str]:
        """The first text that is not empty, after the index of its window."""
        return next(((i, text) for i, text in enumerate(self.listed(key)) if text), (0, ""))

    def total(self, key: str) -> np.ndarray:
        """The sum of a `Summed` part."""
        return self._sums[key].values

    def histogram(self, key: str) -> tuple[np.ndarray, np.ndarray]:
        """The bins of a `SummedHistogram` that hold anything, and their counts."""
        total = self._sums[key]
        assert isinstance(total, SummedHistogram)
        used = np.flatnonzero(total.values)
        return total.first + used, total.values[used].astype(np.int64)

    def description(self) -> Fields:
        """The fields that every result takes from its inputs."""
        return self.inputs.description()


@dataclass(frozen=True, eq=False)
class EachWindow:
    """The first step: one function of a `WindowData`, for every window of one model.

    The function may have a method `at_once`, a shortcut for consecutive windows with the very same
    rates. It takes those, the windows' events and how many each has, and returns `ManySummaries`,
    or None if each window must be summarised alone.

    Attributes:
        optional: Large parts of the summary that the conclusion can do without. An experiment of
            many windows does not store them.
        collector: What takes in the summaries, if they are too large to be held.
        version: The one that a plug-in declares, without which its summaries are never reused.
    """

    inputs: Inputs
    summarise: Summarise
    optional: tuple[str, ...] = ()
    collector: Callable[[Inputs], Summaries] = Summaries
    version: str | None = None


def summarised(
    summarise: Summarise, windows: Iterable[WindowData], equal: EqualWindows | None = None
) -> Iterator[ManySummaries]:
    """Window by window, or all at once if they are `equal` and the function has that shortcut."""
    if equal and hasattr(summarise, "at_once") and (many := summarise.at_once(*equal())):
        yield many
        return
    for window in windows:
        summary = {"n_catalogs": window.forecast.n_catalogs, **summarise(window)}
        yield {k: value if isinstance(value, Summed) else [value] for k, value in summary.items()}


class Steps(Generic[Concluded]):
    """How to reach a result.

    Args:
        conclude: Takes one argument for each part: the `Summaries` of an `EachWindow`, or the
            outcome of other `Steps`. The few methods that need whole forecasts, and not
            summaries, read them from their `Inputs` here.
        *parts: What it concludes from.
    """

    def __init__(
        self, conclude: Callable[..., Concluded], *parts: "EachWindow | Steps[object]"
    ) -> None:
        self.conclude, self.parts = conclude, parts

    def passes(self) -> Iterator[EachWindow]:
        for part in self.parts:
            if isinstance(part, Steps):
                yield from part.passes()
            else:
                yield part

    def changed(self, **fields: Any) -> "Steps[Concluded]":
        """The same steps, with these fields in every `EachWindow`."""
        parts = [
            part.changed(**fields) if isinstance(part, Steps) else replace(part, **fields)
            for part in self.parts
        ]
        return Steps(self.conclude, *parts)

    def finish(self, summaries: Mapping[EachWindow, Summaries]) -> Concluded:
        """Conclude from summaries that have been made, here or elsewhere."""
        arguments = [
            part.finish(summaries) if isinstance(part, Steps) else summaries[part]
            for part in self.parts
        ]
        return self.conclude(*arguments)

    def run(self) -> Concluded:
        """Go through the windows once, and conclude."""
        summaries = {each: each.collector(each.inputs) for each in self.passes()}
        by_series: dict[ForecastSeries, dict[Inputs, list[EachWindow]]] = {}
        for each in summaries:
            by_series.setdefault(each.inputs.forecasts, {}).setdefault(each.inputs, []).append(each)
        for series, by_inputs in by_series.items():
            for windows, forecasts in equal_windows(series):
                for passes in by_inputs.values():
                    _summarise(windows, forecasts, {each: summaries[each] for each in passes})
        return self.finish(summaries)


def all_of(every: Iterable["EachWindow | Steps[object]"]) -> Steps[list]:
    """Steps whose outcome is the list of the outcomes of these."""
    return Steps(lambda *outcomes: list(outcomes), *every)


def _summarise(
    windows: range, forecasts: list[Forecast], summaries: Mapping[EachWindow, Summaries]
) -> None:
    """For passes that share their inputs."""
    inputs = next(iter(summaries)).inputs
    arrays = inputs.arrays(windows[0], forecasts[0])
    equal = (lambda: (arrays, *inputs.observed.in_windows(windows))) if len(windows) > 1 else None
    made_so_far: dict[int, WindowData] = {}

    def window_of(index: int) -> WindowData:
        if index not in made_so_far:
            made_so_far[index] = inputs.window_of(index, forecasts[index - windows[0]], arrays)
        return made_so_far[index]

    for each, collected in summaries.items():
        for made in summarised(each.summarise, map(window_of, windows), equal):
            collected.add(made)
