"""The ranges of count forecasts against what happened, from a table with a row for each count."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from csep_scores._core.errors import InputError
from csep_scores._core.wording import some_of
from csep_scores.plots.charts import Axis, Chart, Line, lines_of

_MOST_DATES = 4
_MOST_MARKS = 4


def magnitudes_of(counts: pd.DataFrame) -> pd.Series:
    """As in "M5+", and "M5 to 6" where there is an upper limit."""
    limits = counts.groupby(["min_magnitude", "max_magnitude"])
    codes, distinct = limits.ngroup().to_numpy(), limits.size().index
    names = [f"M{low:g}+" if np.isinf(high) else f"M{low:g} to {high:g}" for low, high in distinct]
    return pd.Series(np.array(names, object)[codes], counts.index)


def by_length_and_magnitude(counts: pd.DataFrame) -> pd.DataFrame:
    """With the column `magnitudes`, by the window's length and then by magnitude."""
    length = (pd.to_datetime(counts["end"]) - pd.to_datetime(counts["start"])).groupby(
        counts["window"]
    )
    counts = counts.assign(magnitudes=magnitudes_of(counts), length=length.transform("min"))
    return counts.sort_values(["length", "min_magnitude", "max_magnitude"], kind="stable")


def coverage_table(counts: pd.DataFrame) -> pd.DataFrame:
    """For each model, window length and magnitude: how many counts fell where."""
    counts = by_length_and_magnitude(counts.dropna(subset="lower"))
    below, above = counts["observed"] < counts["lower"], counts["observed"] > counts["upper"]
    where = pd.DataFrame({"counts": 1, "inside": ~(below | above), "below": below, "above": above})
    keys = [counts[key] for key in ("model", "window", "magnitudes")]
    table = where.groupby(keys, sort=False).sum().reset_index()
    return table.sort_values("model", kind="stable", ignore_index=True)


def _count_axis(highest: float) -> Axis:
    """Of ln(1 + count), so that 0 has a place."""
    top = np.log1p(max(highest, 3))
    steps = (1, 3) if highest < 2000 else (1,)
    ticks = [0, *(step * 10**power for power in range(10) for step in steps)]
    named = {float(np.log1p(tick)): f"{tick:,}" for tick in ticks if np.log1p(tick) <= 1.05 * top}
    return Axis("Number of events", -0.05 * top, 1.05 * top, named, has_own_ticks=True)


def _segments(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Separate lines from two rows of ends."""
    gaps = np.full(x.shape[1], np.nan)
    return np.vstack([x, gaps]).T.ravel(), np.vstack([y, gaps]).T.ravel()


def _forecasts_axis(counts: pd.DataFrame) -> tuple[np.ndarray, Axis, list[tuple]]:
    """Each row's place, by sequence and then by start; the axis; and the sequences' spans."""
    start = pd.to_datetime(counts["start"])
    first = start.groupby(counts["sequence"]).transform("min")
    forecasts = start.groupby([first, counts["sequence"], start])
    place, starts = forecasts.ngroup().to_numpy(), forecasts.first().to_numpy("M8[m]")
    shown = np.unique(np.linspace(0, len(starts) - 1, _MOST_DATES).round().astype(int))
    dates = [str(each).replace("T", " ") for each in starts[shown]]
    is_daily = len({date[:10] for date in dates}) == len(dates)
    dates = [date[:10] if is_daily else date[5:] for date in dates]
    ticks = dict(zip(shown.astype(float).tolist(), dates, strict=True))
    label = "Start of each forecast (UTC), evenly spaced"
    spans = pd.Series(place).groupby(counts["sequence"].to_numpy()).agg(["min", "max"])
    marks = sorted((low - 0.45, high + 0.45, name) for name, low, high in spans.itertuples())
    axis = Axis(label, -0.6, len(starts) - 0.4, ticks, has_own_ticks=True)
    return place, axis, marks if 1 < len(marks) <= _MOST_MARKS else []


def range_chart(counts: pd.DataFrame, order: Sequence[str] | None = None) -> Chart:
    """For one window length and magnitude of what `in_usual_order` gives."""
    place, x_axis, marks = _forecasts_axis(counts)
    present, size = counts["model"].unique(), place.max() + 1
    models, bars = [model for model in order or present if model in present], {}
    axis = _count_axis(counts[["upper", "observed"]].to_numpy().max())
    # Each bar has a little more, so that a range of one value shows.
    margin = np.array([[-0.008], [0.008]]) * axis.high
    step = min(0.6 / len(models), 0.03 * size)
    for index, model in enumerate(models):
        own = (counts["model"] == model).to_numpy()
        x = place[own] + step * (index - (len(models) - 1) / 2)
        ends = np.log1p(counts.loc[own, ["lower", "upper"]].to_numpy(float).T) + margin
        bars[model] = _segments(np.array([x, x]), ends)
    width = float(np.clip(120 / size / len(models), 1, 5))
    lines = [replace(line, dashes=(), width=width) for line in lines_of(bars, order)]
    half, seen = min(0.42, 0.06 * size), np.log1p(counts["observed"].to_numpy(float))
    dashes = _segments(np.array([place - half, place + half]), np.array([seen, seen]))
    title = f"{counts['window'].iloc[0]}, {counts['magnitudes'].iloc[0]}"
    return Chart(title, x_axis, axis, [Line(*dashes, "Observed", "black", width=2), *lines], marks)


def chosen_range_chart(
    result: object,
    order: Sequence[str] | None,
    *,
    sequence: str | None = None,
    window: str | None = None,
    magnitude: float | None = None,
) -> Chart:
    """By default the sequence with most events, the shortest window and the lowest magnitude."""
    counts = by_length_and_magnitude(result.counts)  # type: ignore[attr-defined]
    sequence = sequence or counts["sequence"].iloc[counts["observed"].argmax()]
    for column, value in ("sequence", sequence), ("window", window), ("min_magnitude", magnitude):
        present = counts[column].unique()
        if value is not None and value not in present:
            raise InputError(
                f"no count has the {column} {value!r}; there are {some_of([*map(str, present)])}"
            )
        counts = counts[counts[column] == (present[0] if value is None else value)]
    chart = range_chart(counts[counts["magnitudes"] == counts["magnitudes"].iloc[0]], order)
    return replace(chart, title=f"{sequence}: {chart.title}")
