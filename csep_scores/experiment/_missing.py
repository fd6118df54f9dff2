"""The windows that a model lacks: the benchmark's forecast in their place, and its coverage."""

from collections.abc import Mapping, Sequence

import numpy as np

from csep_scores._catalogs.observed import ObservedCatalog, within
from csep_scores._core.errors import InputError, warn
from csep_scores._core.periods import Period, limits_of, span, time_within
from csep_scores._core.statements import EXPECTED_COUNTS, SCORABLE
from csep_scores._core.wording import counted, keyword
from csep_scores.experiment._schedule import expected_windows
from csep_scores.experiment.models import Model
from csep_scores.experiment.settings import ExperimentSettings
from csep_scores.results import RankingResult


def _lacking(model: Model, benchmark: Model, settings: ExperimentSettings) -> list[Period]:
    """The benchmark's windows that fit the model's pattern, or that lie where it has none."""
    whole = span(list(benchmark.sources))
    own = sorted(filter(whole.overlaps, {*model.sources, *model.unreadable} - {Period()}))
    step = None if settings.splits_single_forecasts else settings.step
    fitting = set(expected_windows(own, whole, step)) if own else set()
    starts, ends = limits_of([*model.sources, *fitting & benchmark.sources.keys()]).T
    return [
        window
        for window in benchmark.sources.keys() - model.sources.keys() - model.no_stand_in
        if window in fitting or not ((starts < window.end) & (ends > window.start)).any()
    ]


def stand_in(models: Mapping[str, Model], settings: ExperimentSettings) -> None:
    """Let the benchmark's forecast stand in for each that an updated model lacks."""
    benchmark = models.get(str(settings.benchmark))
    if settings.missing != "benchmark" or benchmark is None:
        return
    for model in models.values():
        if model is benchmark or not model.is_series:
            continue
        # Without a window in common, the benchmark would be compared with itself alone.
        can_be_compared = not benchmark.sources.keys().isdisjoint(model.sources)
        windows = _lacking(model, benchmark, settings) if can_be_compared else []
        if windows and (model.states - benchmark.states) & {EXPECTED_COUNTS, SCORABLE}:
            raise InputError(
                f"the benchmark {benchmark.name} states less than {model.name}, and so cannot "
                f"stand in for it; choose another with {keyword('benchmark')}"
            )
        model.take_stand_ins(dict.fromkeys(windows, benchmark))


def note_stand_ins(models: Sequence[Model], benchmark: object) -> None:
    for model in models:
        if windows := sorted(model.stand_ins):
            warn(
                f"{benchmark} stands in for {model.name} in {counted(len(windows), 'window')}, "
                f"first for {windows[0]}; the consistency tests use only its own forecasts",
                about_model=True,
            )


def add_coverage(
    ranking: RankingResult,
    models: Mapping[str, Model],
    windows: list[Period],
    observed: ObservedCatalog,
) -> None:
    """That of each model's own forecasts, among all the windows that the experiment should have."""
    if not all(window.length for window in windows):
        return
    ranked = [models[name] for name in ranking.table.index]
    events = observed.binned(ranked[0].grid)[0].events
    n_events, time = within(events, windows).sum() or np.nan, time_within(windows)
    limits = limits_of(windows)
    lengths = np.diff(limits).ravel()
    counts = np.diff(np.searchsorted(events.origin_time, limits)).ravel()
    shares = []
    for model in ranked:
        own = list(model.sources)
        of_all = time_within(own) / time, within(events, own).sum() / n_events
        # Where windows overlap, a model can lack some and still cover all the time.
        has = np.array([window in model.sources for window in windows])
        due = np.isin(lengths, lengths[has])
        of_due = [size[has].sum() / (size[due].sum() or np.inf) for size in (lengths, counts)]
        shares.append(np.minimum(of_all, of_due))
    ranking.table["coverage"], ranking.table["event_coverage"] = np.transpose(shares)
