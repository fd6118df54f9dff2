"""What has changed since the last run into a folder: past forecasts, events and verdicts."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypedDict, cast

import numpy as np
import pandas as pd

from csep_scores._core.cells import EARTH_RADIUS_KM, unit_vectors
from csep_scores._core.periods import Period
from csep_scores._core.times import DAY
from csep_scores._core.wording import counted, event_text
from csep_scores.experiment._checksums import ForecastEntry
from csep_scores.results import ExperimentResults
from csep_scores.verdicts.grades import Grade

VALUES = ["time", "longitude", "latitude", "depth", "magnitude"]
# Without ids, an event that has moved less than this is taken to be the same, revised.
_NEAR_MILLISECONDS, _NEAR_KM = 30_000, 100
_MOST_NAMED = 4


class Change(TypedDict):
    """`before` and `after` are checksums, values or verdicts, and None where there was nothing."""

    of: str
    how: str
    before: object
    after: object


def _by_window(entries: Sequence[ForecastEntry]) -> dict[tuple[str, str, str], str | None]:
    """A file may be renamed or moved without changing its forecast."""
    return {
        (each["start"], each["end"], "" if each["file"] else each["part"]): each["sha256"]
        for each in entries
    }


def changed_forecasts(
    last_seen: Mapping[str, Sequence[ForecastEntry]],
    now: Mapping[str, Sequence[ForecastEntry]],
    asked_before: Mapping[str, Period],
    asked_now: Period,
    presents: tuple[int, int],
) -> Iterator[Change]:
    """Until its window starts, a forecast may be submitted again.

    `asked_before` has the period of the run before, for each model that was in it.
    """
    for model in filter(last_seen.__contains__, now):
        old, new = _by_window(last_seen[model]), _by_window(now[model])
        for key in sorted({key for key, _ in old.items() ^ new.items()}):
            window = Period.from_texts(*key[:2])
            if key not in old:
                was_asked = model in asked_before and asked_before[model].covers(window)
                how, is_change = "added late", was_asked and window.limits[0] < presents[0]
            else:
                how = "replaced" if key in new else "withdrawn"
                is_asked = key in new or asked_now.covers(window)
                is_change = is_asked and window.limits[0] < max(presents)
            if is_change:
                name = f"{model} for {window}" if window.length else model
                yield Change(of=name, how=how, before=old.get(key), after=new.get(key))


def out_of_sight(
    last_seen: Mapping[str, Sequence[ForecastEntry]],
    now: Mapping[str, Sequence[ForecastEntry]],
    asked_now: Period,
) -> dict[str, list[ForecastEntry]]:
    """The forecasts that this run did not look for, with which a later one can still compare."""
    kept = {}
    for model, entries in last_seen.items():
        seen = {(each["start"], each["end"]) for each in now.get(model, ())}
        kept[model] = [
            each
            for each in entries
            if (window := (each["start"], each["end"])) not in seen
            and (model not in now or not asked_now.covers(Period.from_texts(*window)))
        ]
    return {model: entries for model, entries in kept.items() if entries}


def _not_among(events: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """Equal rows count as often as they are listed."""

    def numbered(table: pd.DataFrame) -> pd.MultiIndex:
        row = pd.util.hash_pandas_object(table[VALUES], index=False)
        return pd.MultiIndex.from_arrays([row, row.groupby(row).cumcount()])

    return events[~numbered(events).isin(numbered(others))]


def _revision_of(event: pd.Series, candidates: pd.DataFrame) -> pd.Series | None:
    """`candidates` are in time order."""
    first, last = np.searchsorted(candidates["time"], [event["time"] - DAY, event["time"] + DAY])
    near = candidates.iloc[first:last]
    # Ids may be mere row numbers, so they too count only nearby.
    has_its_id = (near["id"] == event["id"]) & bool(event["id"])
    near = near[has_its_id | ((near["time"] - event["time"]).abs() <= _NEAR_MILLISECONDS)]
    place = unit_vectors(*(np.array([event[key]], float) for key in ("longitude", "latitude")))
    apart = np.linalg.norm(
        unit_vectors(near["longitude"].to_numpy(), near["latitude"].to_numpy()) - place, axis=1
    )
    near = near[EARTH_RADIUS_KM * apart <= _NEAR_KM]
    if event["id"] and (near["id"] == event["id"]).any():
        near = near[near["id"] == event["id"]]
    return near.iloc[(near["time"] - event["time"]).abs().argmin()] if len(near) else None


def _values(event: pd.Series | None) -> dict[str, object] | None:
    if event is None:
        return None
    numbers = {key: None if np.isnan(event[key]) else float(event[key]) for key in VALUES[1:]}
    return {"time": Period(int(event["time"])).texts[0], **numbers}


def _change(how: str, before: pd.Series | None, after: pd.Series | None) -> Change:
    event = after if before is None else before
    assert event is not None
    time = Period(int(event["time"])).texts[0]
    name = "the " + event_text(event["magnitude"], time, event["longitude"], event["latitude"])
    if before is not None and after is not None and before["magnitude"] != after["magnitude"]:
        how += f" to M{after['magnitude']:g}"
    return Change(of=name, how=how, before=_values(before), after=_values(after))


def changed_events(
    before: pd.DataFrame, counted_now: pd.DataFrame, catalog: pd.DataFrame, *, same_targets: bool
) -> Iterator[Change]:
    """The first two are the events that counted in each run, in the time that both evaluated.

    A revised event may no longer count, so it is sought in the whole `catalog`.
    """
    candidates, revised = _not_among(catalog, before), set()
    for _, event in _not_among(before, catalog).iterrows():
        revision = _revision_of(event, candidates)
        if revision is None or revision.name in revised:
            yield _change("deleted", event, None)
        else:
            revised.add(revision.name)
            yield _change("revised", event, revision)
    # With other bins or limits, events count that were there all along.
    for index, event in _not_among(counted_now, before).iterrows() if same_targets else ():
        if index not in revised:
            yield _change("added, or revised so that it counts", None, event)


def verdicts_of(results: ExperimentResults) -> dict[str, str]:
    verdicts, ranking = {}, results.ranking
    if ranking is not None and len(ranking.table) > 1:
        verdicts["the leader"] = str(ranking.table.index[0])
        for model, other, grade in ranking.pairs[["model", "other", "grade"]].to_numpy():
            # In an order that does not depend on who leads.
            grade = Grade(grade) if model < other else Grade(grade).reversed
            verdicts[" against ".join(sorted([model, other]))] = grade.label
    for model, verdict in results.consistency.items():
        if verdict.status != "not-valid":
            verdicts[f"the consistency of {model}"] = (
                "rejected" if verdict.rejected else "consistent"
            )
    return verdicts


def changed_verdicts(before: Mapping[str, str], after: Mapping[str, str]) -> list[Change]:
    return [
        Change(of=name, how=f"{now or 'not given'}, and was {was}", before=was, after=now)
        for name, was in before.items()
        if (now := after.get(name)) != was
    ]


def in_sentences(run: Mapping[str, object]) -> list[str]:
    """What one run of the history found, if it found any change to the past."""

    def named(key: str, verb: str) -> str:
        changes = cast(list[Change], run[key])
        shown = [f"{each['of']} {verb} {each['how']}" for each in changes[:_MOST_NAMED]]
        rest = cast(int, run.get(f"n_{key}", len(changes))) - len(shown)
        return "; ".join(shown) + f"; and {rest:,} more, which manifest.json lists" * (rest > 0)

    sentences = [
        f"{counted(cast(int, run[f'n_{key}']), noun)} changed since the run before: "
        f"{named(key, 'was')}"
        for key, noun in (("forecasts", "past forecast"), ("events", "past event"))
        if run[key]
    ]
    if sentences and run["verdicts"]:
        sentences.append(f"with those changes and any new windows, {named('verdicts', 'is now')}")
    elif sentences:
        sentences[-1] += ". No verdict has changed"
    return sentences
