"""A pair's units as a table, and in words: when, where, and how much of the gain."""

import numpy as np
import pandas as pd

from csep_scores._core.wording import counted, event_text, not_enough_data
from csep_scores.comparisons.evidence import Evidence, distinct
from csep_scores.stats.sign_flips import units_needed
from csep_scores.verdicts.pairs import Pair

_MOST_DECIDING = 5


def _texts(epochs: np.ndarray) -> np.ndarray:
    """Milliseconds as UTC text, to the second; empty where not known."""
    known = np.isfinite(epochs)
    times = np.where(known, epochs, 0).astype(np.int64).astype("datetime64[ms]")
    return np.where(known, np.datetime_as_string(times, "s"), "").astype(object)


def _extent(unit: np.ndarray, starts: np.ndarray, ends: np.ndarray, size: int) -> list[np.ndarray]:
    first, last = np.full(size, np.inf), np.full(size, -np.inf)
    np.minimum.at(first, unit, starts)
    np.maximum.at(last, unit, ends)
    return [_texts(first), _texts(last)]


def unit_table(evidence: Evidence, pair: Pair) -> pd.DataFrame:
    """A row per unit, in time order; `VerdictResult` lists the columns."""
    timeline, events, gains = evidence.timeline, evidence.events, pair.contrast.gains
    size = len(gains)
    columns: dict[str, np.ndarray] = {}
    if pair.units.of_window is not None:
        limits = np.array([period.limits for period in evidence.periods], float)[pair.gains.shared]
        unit = pair.units.of_window[pair.gains.shared]
        columns["start"], columns["end"] = _extent(unit, limits[:, 0], limits[:, 1], size)
        columns["windows"] = np.bincount(unit, minlength=size)
    if events is not None and timeline.events is not None:
        kept = pair.gains.shared[timeline.events.window]
        events, window = events.take(kept), timeline.events.window[kept]
        if pair.units.of_window is not None:
            unit = pair.units.of_window[window]
        else:
            unit = timeline.events.sequence[kept]
            times = events.origin_time.astype(float)
            columns["start"], columns["end"] = _extent(unit, times, times, size)
            columns["windows"] = np.bincount(np.unique([unit, window], axis=1)[0], minlength=size)
    if (labels := evidence.unit_labels(pair)) is not None:
        columns["label"] = labels
    if events is not None:
        by_magnitude = np.argsort(-events.magnitude, kind="stable")
        with_events, first = np.unique(unit[by_magnitude], return_index=True)
        largest = events.take(by_magnitude[first])
        columns["time"] = np.full(size, "", object)
        columns["time"][with_events] = _texts(largest.origin_time.astype(float))
        for name in "longitude", "latitude", "magnitude":
            columns[name] = np.full(size, np.nan)
            columns[name][with_events] = getattr(largest, name)
        if timeline.horizon > 1:
            unit = unit[distinct(events)]
        columns["events"] = np.bincount(unit, minlength=size)
    columns |= {"gain": gains, "share": gains / (pair.contrast.total or np.nan)}
    table = pd.DataFrame(columns)[pair.units.in_use]
    return table.sort_values("start", kind="stable").reset_index(drop=True)


def deciding_units(table: pd.DataFrame) -> pd.DataFrame:
    """The fewest units, up to five, that hold half of the gains in the leader's favour."""
    favourable = table[table["share"] > 0].sort_values("share", ascending=False, kind="stable")
    before = favourable["share"].cumsum() - favourable["share"]
    return favourable[before < favourable["share"].sum() / 2].head(_MOST_DECIDING)


def decided_by(deciding: pd.DataFrame, pair: Pair) -> str:
    """The largest of the deciding units, as a sentence."""
    if not pair.contrast.total:
        return ""
    if deciding.empty:
        return "The lead comes from events that were forecast and did not occur."
    top = deciding.iloc[0]
    if top.get("events", 0):
        event = event_text(top["magnitude"], top["time"], top["longitude"], top["latitude"])
        unit = f"the {event}"
        if pair.units.name != "sequences":
            # A sequence's windows need not be consecutive, so its span of time could mislead.
            windows = counted(top["windows"], "window") + " around"
            unit = f"the {'window of' if top['windows'] == 1 else windows} {unit}"
        elif top["events"] > 1:
            unit = f"the sequence of {unit} ({top['events']:,} events)"
    elif "label" in top:
        unit = f"the sequence {top['label']}"
    else:
        start, end = (top[key].removesuffix("T00:00:00") for key in ("start", "end"))
        unit = f"the time from {start} to {end}" if start and end else "one group of windows"
    if top["share"] > 1:
        return f"The whole lead comes from {unit}."
    return f"{top['share']:.0%} of the lead comes from {unit}."


def lack_of(evidence: Evidence, pair: Pair) -> str:
    """What is missing for a pair's lead to be graded "better", if anything."""
    if pair.contrast.deductions is not None:
        return ""
    if evidence.events is None:
        return (
            'no model can be called "better" without the observed events, which show the '
            "aftershock sequences. The table may hold just a single sequence, and its p-values are "
            "then too small: give the events with catalog="
        )
    return (
        'a lead may stop at "ahead", since too few windows are empty for the scores to '
        "show what one event adds to the gain: use shorter windows"
    )


def note_on(evidence: Evidence, pair: Pair, alpha: float) -> str:
    """A note on the limits of a pair's test."""
    contrast, n_units = pair.contrast, pair.n_units
    if pair.scores_the_same(alpha):
        return "the two forecasts have the same score"
    if contrast.least_pvalue > alpha:
        return not_enough_data(n_units, pair.units.name, units_needed(alpha))
    if contrast.least_error > 2 * np.linalg.norm(contrast.gains):
        cause = "the two forecasts differ most where no event fell"
        if any(model.sampling_variance for model in evidence.models):
            cause += ", or mostly by the sampling noise of their catalogs"
        return f"{cause}, and the p-value allows for that"
    return lack_of(evidence, pair)
