"""What unfolds in time: the gains, and each model's windows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from csep_scores._core.wording import counted, event_text, some_of
from csep_scores.plots.charts import Axis, Chart, Curve, as_days, lines_of
from csep_scores.report import _names as names
from csep_scores.report._gains import GainsSection, verdict_on
from csep_scores.report._pairwise import Pairwise
from csep_scores.report._svg import SIDE
from csep_scores.results import ExperimentResults, RankingResult, VerdictResult
from csep_scores.verdicts.grades import Grade

_MOST_MARKS = 2
_LEAST_SHARE_MARKED = 0.2
_APART = {
    Grade.LINKED_INDIRECTLY: "Compared with {} only through other models.",
    Grade.NOT_LINKED: "Cannot be compared with {}.",
}


@dataclass(frozen=True)
class _Windows:
    """All models' windows in time order, in days or else by number, with the scores in them."""

    starts: np.ndarray
    ends: np.ndarray
    timed: bool
    scores: pd.DataFrame


def _axis(positions: np.ndarray, *, timed: bool) -> Axis:
    return Axis.of_time(positions) if timed else Axis.linear("Window", positions, margin=0)


def _label_of(results: ExperimentResults, ranking: RankingResult | None) -> str:
    """The label of the ranking's score, or else of the first."""
    scores = {label: score for own in results.scores.values() for label, score in own.items()}
    wanted = names.score_name(ranking) if ranking else None
    for label, score in scores.items():
        if wanted in (None, names.score_name(score)):
            return label
    return ""


def _windows_of(results: ExperimentResults, ranking: RankingResult | None) -> _Windows | None:
    """From the ranking if it holds its windows' scores, and else from the table's rows."""
    if ranking is not None and ranking.window_scores is not None:
        scores, periods = ranking.window_scores, ranking.windows
    else:
        rows = results.table.query("scope == 'window' and kind == 'score'")
        rows = rows[rows["evaluation"] == _label_of(results, ranking)]
        scores = rows.pivot_table("statistic", ["start", "end"], "model", aggfunc="first")
        periods = list(scores.index)
    if not periods:
        return None
    if all(map(all, periods)) and len(set(periods)) > 1:
        starts, ends = (as_days(times) for times in zip(*periods, strict=True))
        return _Windows(starts, ends, True, scores)
    numbers = np.arange(len(periods), dtype=float)
    return _Windows(numbers, numbers + 1, False, scores)


def _window_gains(ranking: RankingResult, windows: _Windows, model: str, other: str) -> np.ndarray:
    if ranking.window_gains is None:
        return (windows.scores[other] - windows.scores[model]).to_numpy()
    pairs = list(zip(ranking.pairs["model"], ranking.pairs["other"], strict=True))
    if (model, other) in pairs:
        return ranking.window_gains[pairs.index((model, other))]
    return -ranking.window_gains[pairs.index((other, model))]


def _by_window(windows: _Windows, gains: np.ndarray) -> Curve:
    shared = np.flatnonzero(~np.isnan(gains))
    shared = shared[np.argsort(windows.ends[shared], kind="stable")]
    x = np.append(windows.starts[shared].min(), windows.ends[shared])
    return x, np.append(0, np.cumsum(gains[shared]))


def _by_sequence(verdict: VerdictResult) -> Curve:
    """A step at each sequence's largest event. The rest of the gain accrues evenly."""
    times, gains = as_days(list(verdict.unit_table["time"])), verdict.unit_gains
    order, period = np.argsort(times), verdict.windows[0]
    start, end = as_days(period) if all(period) else (times.min() - 1, times.max() + 1)
    x = np.concatenate([[start], np.repeat(times[order], 2), [end]])
    steps = np.repeat(np.append(0, np.cumsum(gains[order])), 2)
    return x, steps + (verdict.gain - gains.sum()) * (x - start) / (end - start)


def _sequence_curves(results: ExperimentResults, models: list[str]) -> dict[str, Curve]:
    verdicts = {model: verdict_on(results, model) for model in models}
    return {
        model: _by_sequence(verdict)
        for model, verdict in verdicts.items()
        if verdict and verdict.n_units and verdict.units == "sequences"
    }


def _unit(row: pd.Series, units: str) -> tuple[float, float, str]:
    """The time of a deciding unit, and its description."""
    if row.get("events", 0):
        what = "The " + event_text(*row[["magnitude", "time", "longitude", "latitude"]])
        if units != "sequences":
            what += f" ({counted(row['events'], 'event')} in {counted(row['windows'], 'window')})"
        elif row["events"] > 1:
            what += f" (a sequence of {row['events']:,} events)"
        (when,) = as_days([row["time"]])
        return when, when, what
    what = f"{row['start'][:10]} to {row['end'][:10]}"
    start, end = as_days([row["start"], row["end"]])
    return start, end, what


def _marks(
    results: ExperimentResults, pairwise: Pairwise, best: str, reference: str
) -> list[tuple[float, float, str]]:
    """The units that decided the leader's lead, and the gain of `best` over the reference."""
    decided = {}
    judge = pairwise.decisive()
    if judge is pairwise.judge(best, reference) and judge.deciding is not None:
        decided[pairwise.leader, judge.runner_up] = judge.deciding, str(judge.units)
    if (verdict := verdict_on(results, best)) and verdict.sim_name[1] == reference:
        pair = (best, reference) if verdict.gain > 0 else (reference, best)
        decided[pair] = verdict.deciding, verdict.units
    shares: dict[tuple[float, float, str], list[str]] = {}
    for (ahead, behind), (deciding, units) in decided.items():
        large = np.count_nonzero(deciding.get("share", 0) >= _LEAST_SHARE_MARKED)
        for _, row in deciding.head(np.clip(large, 1, _MOST_MARKS)).iterrows():
            share = f"{row['share']:.0%} of" if row["share"] <= 1 else "all of"
            text = f"{share} the lead of {ahead} over {behind}"
            shares.setdefault(_unit(row, units), []).append(text)
    return [
        (start, end, f"{what}: {'; '.join(texts)}.")
        for (start, end, what), texts in sorted(shares.items())
    ]


def gains_over_time(
    results: ExperimentResults, pairwise: Pairwise, gains: GainsSection
) -> list[Chart]:
    """A chart for each score that judges some pair with the reference."""
    by_score: dict[str, list[str]] = {}
    for lead in gains.leads:
        if np.isfinite(lead.total):
            by_score.setdefault(lead.score, []).append(lead.model)
    charts, reference = [], gains.reference
    for score, models in by_score.items():
        judge = pairwise.judge(models[0], reference)
        windows = _windows_of(results, judge)
        if windows is not None and len(windows.starts) > 1:
            curves = {
                m: _by_window(windows, _window_gains(judge, windows, m, reference)) for m in models
            }
            timed = windows.timed
        else:
            curves, timed = _sequence_curves(results, models) if gains.each_alone else {}, True
        if not curves:
            continue
        marks = _marks(results, pairwise, models[0], reference) if timed else []
        positions = [x for x, _ in curves.values()] + [np.array(mark[:2]) for mark in marks]
        x = _axis(np.concatenate(positions), timed=timed)
        values = np.concatenate([y for _, y in curves.values()])
        y = Axis.linear(f"Summed gain in {score.removeprefix('negative ')}", values)
        lines = lines_of(curves, pairwise.order)
        charts.append(Chart(f"Gain over {reference}", x, y, lines, marks))
    return charts


@dataclass(frozen=True)
class Presence:
    """
    Attributes:
        runs: The start and end of each unbroken stretch of the model's windows.
        apart: A sentence on the models with which it shares no window.
    """

    model: str
    windows: int
    runs: np.ndarray
    apart: str


@dataclass(frozen=True)
class Overlap:
    axis: Axis
    models: list[Presence]

    def path(self, presence: Presence) -> str:
        edges = np.round(SIDE * self.axis.share(presence.runs), 1)
        return "".join(f"M{start:g} 0H{end:g}V1H{start:g}z" for start, end in edges)


def _apart(model: str, present: pd.DataFrame, pairwise: Pairwise | None) -> str:
    by_grade: dict[Grade, list[str]] = {}
    for other in present.columns[~present[present[model]].any()]:
        grade = pairwise.lead(model, other).grade if pairwise else Grade.NOT_LINKED
        by_grade.setdefault(grade, []).append(other)
    return " ".join(
        _APART.get(grade, "No window shared with {}.").format(some_of(others, 3))
        for grade, others in by_grade.items()
    )


def _runs(windows: _Windows, own: np.ndarray, *, of_events: bool) -> np.ndarray:
    """A gap is time without a window or, among events, an event without a score."""
    starts, reach = windows.starts[own], np.maximum.accumulate(windows.ends[own])
    gaps = np.diff(np.flatnonzero(own)) > 1 if of_events else starts[1:] > reach[:-1]
    firsts, lasts = np.append(starts[:1], starts[1:][gaps]), np.append(reach[:-1][gaps], reach[-1:])
    return np.column_stack([firsts, lasts])


def overlap_of(results: ExperimentResults, pairwise: Pairwise | None) -> Overlap | None:
    """None if all models have the same windows."""
    windows = _windows_of(results, results.ranking)
    if windows is None:
        return None
    present = windows.scores.dropna(axis="columns", how="all").notna()
    if present.all(axis=None):
        return None
    models = []
    for model in [m for m in pairwise.order if m in present] if pairwise else present.columns:
        own = present[model].to_numpy()
        runs = _runs(windows, own, of_events=pairwise is not None and pairwise.row == "event")
        models.append(Presence(model, int(own.sum()), runs, _apart(model, present, pairwise)))
    return Overlap(_axis(np.append(windows.starts, windows.ends), timed=windows.timed), models)
