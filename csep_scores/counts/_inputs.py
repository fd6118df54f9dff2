"""The inputs of an evaluation of count forecasts: what was stated, beside what happened.

Such forecasts have no bins in common, and each has windows of its own. So they are not taken window
by window, but as one table with a row for each *count*: one window and range of magnitudes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple, TypedDict

import numpy as np
import pandas as pd

from csep_scores._catalogs.observed import Catalogs, ObservedCatalog, check_time_resolution
from csep_scores._core.errors import InputError, warn
from csep_scores._core.periods import Period, span
from csep_scores._core.times import DAY, DAYS_IN_A_YEAR, Time, to_epoch
from csep_scores._core.wording import counted, keyword
from csep_scores._forecasts.count import CountForecast
from csep_scores._forecasts.count_statements import STATED, TARGET, Statements, stacked_statements
from csep_scores._forecasts.protocol import label
from csep_scores._forecasts.series import Forecasts, ForecastSeries
from csep_scores.counts._events import AreaEvents, warn_of_late_issues
from csep_scores.counts._sequences import sequences_of_forecasts
from csep_scores.engine.inputs import Fields
from csep_scores.verdicts.scored import Allowance

_DAYS_IN_A_MONTH = DAYS_IN_A_YEAR / 12


class CountOptions(TypedDict, total=False):
    """The keyword options of every evaluation of a `CountForecast`.

    Attributes:
        since: Leave out the windows that start before this time.
        until: Leave out the windows that end after this time, as where the catalog ends.
        min_magnitude: Leave out the counts from lower magnitudes, as where it is incomplete.
        magnitude_tolerance: Count the events from so far below each magnitude. With 0.05, an event
            of 2.96 is one of magnitude 3, as in the USGS's own counts of aftershocks.
    """

    since: Time
    until: Time
    min_magnitude: float | None
    magnitude_tolerance: float | None


@dataclass(frozen=True, eq=False)
class CountInputs:
    """One model's counts in time order. The arrays have a value for each.

    Attributes:
        target: A number that is equal for the counts of several models that are of the same events.
        sequence: The index of its sequence in `sequence_names`, which several models share.
        allowance: The events that the stress test adds to those of all models.
        n_events: The number of distinct events that it counts, before any `take`.
    """

    name: str | None
    rows: Statements
    observed: np.ndarray
    issued: np.ndarray
    target: np.ndarray
    sequence: np.ndarray
    sequence_names: list[str]
    allowance: Allowance
    catalog_name: str | None
    n_events: int

    def __len__(self) -> int:
        return len(self.observed)

    def take(self, kept: np.ndarray) -> "CountInputs":
        if kept.all():
            return self
        arrays = {
            key: getattr(self, key)[kept] for key in ("observed", "issued", "target", "sequence")
        }
        return replace(self, rows=self.rows.take(kept), **arrays)

    @cached_property
    def periods(self) -> list[Period]:
        return [*map(Period, self.rows["start"].tolist(), self.rows["end"].tolist())]

    @cached_property
    def windows(self) -> list[tuple[str, str]]:
        return [period.texts for period in self.periods]

    def description(self) -> Fields:
        """The fields that every result takes from its inputs."""
        return {
            "sim_name": self.name,
            "obs_name": self.catalog_name,
            "obs_catalog_repr": f"{self.n_events} events, {span(self.periods)}",
            "min_mw": float(self.rows["min_magnitude"].min()),
            "n_observed": self.n_events,
            "windows": list(self.windows),
        }

    def table(self) -> pd.DataFrame:
        """What `count_table` has before the scores."""
        rows, observed = self.rows, self.observed
        lengths, length = np.unique(rows["end"] - rows["start"], return_inverse=True)
        inside = pd.array((rows["lower"] <= observed) & (observed <= rows["upper"]), "boolean")
        inside[np.isnan(rows["lower"])] = pd.NA
        return pd.DataFrame(
            {
                "sequence": np.array(self.sequence_names, object)[self.sequence],
                "issued": self.issued,
                **{name: rows[name].astype("M8[ms]") for name in TARGET[:2]},
                "window": np.array([*map(_length_in_words, lengths / DAY)], object)[length],
                **{name: rows[name] for name in TARGET[2:]},
                "observed": observed,
                **{name: rows[name] for name in ("probability", "lower", "upper")},
                "inside": inside if inside.isna().any() else inside.to_numpy(bool),
            }
        )


class Counted(ForecastSeries):
    """A model with its inputs, so that all evaluations of an experiment share one count."""

    def __init__(self, model: ForecastSeries, inputs: CountInputs) -> None:
        super().__init__(model.name, model.periods, model.__getitem__)
        self.inputs, self.forecast_type = inputs, model.forecast_type


class NotStatedError(InputError):
    """The forecast does not state what an evaluation needs, such as a range."""


def _length_in_words(days: float) -> str:
    """Months and years of unequal length get one name."""
    months = round(days / _DAYS_IN_A_MONTH)
    if days >= 28 and abs(days - months * _DAYS_IN_A_MONTH) <= 2.5:
        return counted(months, "month") if months % 12 else counted(months / 12, "year")
    size, unit = (days / 7, "week") if days % 7 == 0 else (days, "day")
    size, unit = (24 * days, "hour") if days < 1 else (size, unit)
    return f"{size:.4g} {unit}{'' if size == 1 else 's'}"


class _Issue(NamedTuple):
    """A forecast's rows that are evaluated, their observed counts, and the events in those."""

    forecast: CountForecast
    rows: Statements
    period: Period
    observed: np.ndarray
    events: np.ndarray


def _issues(
    model: ForecastSeries, events: AreaEvents, period: Period, min_magnitude: float | None
) -> list[_Issue]:
    (since, until), issues = period.limits, []
    for each in model:
        if not isinstance(each, CountForecast):
            raise InputError(
                f"{label(each)} is a {type(each).__name__}, and cannot be compared with count "
                "forecasts; CountForecast.from_catalogs converts a catalog forecast"
            )
        rows = each._rows
        kept = (rows["start"] >= since) & (rows["end"] <= until)
        if min_magnitude is not None:
            kept &= rows["min_magnitude"] >= min_magnitude - 1e-9
        if kept.any():
            each._require_area()
            rows = rows if kept.all() else rows.take(kept)
            own = Period(int(rows["start"].min()), int(rows["end"].max()))
            issues.append(_Issue(each, rows, own, *events.counts(each, rows)))
    if not issues:
        magnitudes = "" if min_magnitude is None else f", for magnitudes from {min_magnitude:g}"
        raise InputError(f"no window of {model.label()} lies within {period}{magnitudes}")
    if any(not issue.forecast._area for issue in issues):
        warn(
            f"{model.label()} states no area, so every event of the catalog counts; give the area "
            f"with {keyword('circle')} or {keyword('box')}"
        )
    return issues


def _last_issues(table: pd.DataFrame, name: str) -> np.ndarray:
    """The rows to keep, in time order: of each count, the last that was issued.

    A later issue for a mainshock replaces an earlier one even if its circle has moved.
    """
    keys = [*TARGET, "sequence", "area"]
    at_once = table.duplicated([*keys, "issued"]) & ~table.duplicated([*keys, "issued", *STATED])
    undated = table[at_once | (table.duplicated(keys, keep=False) & table["issued"].isna())]
    if len(undated):
        raise InputError(
            f"{name} has several forecasts for one area, window and magnitude, such as from "
            f"{Period(int(undated['start'].min())).texts[0]}, and no times of issue that show "
            "which is the last. Are they several models?"
        )
    table = table.sort_values("issued", kind="stable")
    latest = table.groupby(keys[:-1])["issued"].transform("max")
    replaced = table.duplicated(keys, keep="last") | (
        table["has_mainshock"] & (table["issued"] < latest)
    )
    if replaced.any():
        first = Period(int(table["start"][replaced].min())).texts[0][:16]
        warn(
            f"{name} issued {counted(replaced.sum(), 'count')} again, first for the window from "
            f"{first}; only the last issue of each is used",
            ignored=True,
        )
    return table[~replaced].sort_values(keys, kind="stable").index.to_numpy()


def _rows_of(
    issues: Sequence[_Issue], sequence: np.ndarray, area: np.ndarray, name: str
) -> tuple[Statements, pd.DataFrame]:
    """One model's statements in time order, and a table of all else that is known of each."""
    rows, forecasts = (
        stacked_statements([each.rows for each in issues]),
        [each.forecast for each in issues],
    )
    issue = np.repeat(np.arange(len(issues)), [len(each.rows) for each in issues])
    table = pd.DataFrame(rows.columns).assign(
        issue=issue,
        sequence=sequence[issue],
        area=area[issue],
        issued=np.array([to_epoch(each.issued) for each in forecasts], "M8[ms]")[issue],
        has_mainshock=np.array([each.mainshock_magnitude is not None for each in forecasts])[issue],
        observed=np.concatenate([each.observed for each in issues]),
    )
    kept = _last_issues(table, name)
    return rows.take(kept), table.iloc[kept]


def _checked_events(
    issues: Sequence[_Issue], table: pd.DataFrame, events: AreaEvents, name: str
) -> int:
    """Warn of what makes the counts doubtful, and return the number of events in them."""
    indices, issue = np.unique(table["issue"], return_inverse=True)
    used, is_counted = [issues[index] for index in indices], np.zeros(len(events.events), bool)
    for each in used:
        is_counted[each.events] = True
    check_time_resolution(events.catalog.catalog, map(Period, table["start"], table["end"]))
    warn_of_late_issues([each.forecast for each in used], name)
    stated = np.array([events.completeness(each.forecast, each.period) for each in used])[issue]
    if (below := table["min_magnitude"].to_numpy() < stated - 1e-9).any():
        warn(
            f"{name} has {counted(below.sum(), 'count')} from below the completeness magnitude "
            f"that it states (up to {stated[below].max():.2g}). If the catalog misses events "
            f"there, even a true forecast looks too high, and {keyword('min_magnitude')} leaves "
            "such counts out. The USGS may also raise that magnitude just to process fewer events",
            ignored=True,
        )
    return int(is_counted.sum())


def count_inputs(
    models: Sequence[Forecasts],
    catalog: Catalogs,
    *,
    since: Time = None,
    until: Time = None,
    min_magnitude: float | None = None,
    magnitude_tolerance: float | None = None,
) -> list[CountInputs]:
    """The inputs of models whose sequences and targets are numbered alike."""
    if known := [model.inputs for model in models if isinstance(model, Counted)]:
        if any(each is not None for each in (since, until, min_magnitude, magnitude_tolerance)):
            raise InputError(
                "an experiment chooses the counts for all its evaluations at once; see "
                f"{keyword('start')}, {keyword('end')} and {keyword('min_magnitude')}"
            )
        return known
    tolerance, period = magnitude_tolerance or 0.0, Period.between(since, until)
    if isinstance(tolerance, str) or not 0 <= tolerance <= 0.5:
        raise InputError(f"{keyword('magnitude_tolerance')} must lie between 0 and 0.5")
    if isinstance(catalog, list | tuple):
        raise InputError("count forecasts take one observed catalog, not one for each window")
    events, series = (
        AreaEvents(ObservedCatalog.of(catalog), tolerance),
        [*map(ForecastSeries.of, models)],
    )
    by_model = [_issues(model, events, period, min_magnitude) for model in series]
    forecasts, _, periods, _, found = zip(*chain.from_iterable(by_model), strict=True)
    sequence, names, allowance = sequences_of_forecasts(forecasts, periods, found, events.events)
    area = pd.factorize(pd.Series([each._area for each in forecasts], dtype=object))[0]
    edges = np.cumsum([*map(len, by_model)])[:-1]
    parts = zip(by_model, np.split(sequence, edges), np.split(area, edges), series, strict=True)
    stated = [_rows_of(own, seq, areas, model.label()) for own, seq, areas, model in parts]
    tables = pd.concat([table for _, table in stated], keys=range(len(stated)))
    target, inputs = tables.groupby([*TARGET, "sequence", "area"]).ngroup(), []
    events.warn_of_gaps(tables[~target.duplicated()], period.end)
    for index, (model, (rows, table)) in enumerate(zip(series, stated, strict=True)):
        inputs.append(
            CountInputs(
                name=model.name,
                rows=rows,
                observed=table["observed"].to_numpy(),
                issued=table["issued"].to_numpy(),
                target=target[index].to_numpy(),
                sequence=table["sequence"].to_numpy(),
                sequence_names=names,
                allowance=allowance,
                catalog_name=events.catalog.name,
                n_events=_checked_events(by_model[index], table, events, model.label()),
            )
        )
    return inputs


def on_common_levels(models: Sequence[CountInputs]) -> list[CountInputs]:
    """Each count with only the quantiles that all models state which have any for it."""
    levels = np.unique(np.concatenate([each.rows.levels for each in models]))
    every = [each.rows.at_levels(levels) for each in models]
    lacking = np.zeros((max(each.target.max() for each in models) + 1, len(levels)), bool)
    for each, rows in zip(models, every, strict=True):
        unstated = np.isnan(rows.quantiles)
        lacking[each.target] |= unstated & ~unstated.all(axis=1, keepdims=True)
    if lacking.any():
        pairs = zip(models, every, strict=True)
        every = [
            replace(r, quantiles=np.where(lacking[m.target], np.nan, r.quantiles)) for m, r in pairs
        ]
    return [replace(each, rows=rows) for each, rows in zip(models, every, strict=True)]


def in_common(models: Sequence[CountInputs]) -> list[np.ndarray]:
    """For each model, a mask of the counts that all have."""
    n_models = np.bincount(np.concatenate([each.target for each in models]))
    return [n_models[each.target] == len(models) for each in models]
