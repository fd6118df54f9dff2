"""Whether one model's files fit an experiment, so that they can be evaluated in it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from csep_scores._core.errors import InputError, collected_warnings
from csep_scores._core.files import StrPath, as_path, default_name
from csep_scores._core.grid import Grid, grid_of_region, simulated_left_out
from csep_scores._core.periods import Period, span, split_period
from csep_scores._core.progress import progress_bar
from csep_scores._core.regions import magnitude_edges
from csep_scores._core.statements import EXPECTED_COUNTS, OWN_CATALOGS
from csep_scores._core.wording import counted, keyword, some_of
from csep_scores._forecasts.protocol import binned_forecast, grid_of
from csep_scores.data.targets import Targets
from csep_scores.engine.inputs import Fields
from csep_scores.experiment._bins import share_bins
from csep_scores.experiment._model_files import GivenModel, with_models_of_files
from csep_scores.experiment._schedule import expected_windows
from csep_scores.experiment._tasks import cause_of
from csep_scores.experiment._unbinned import without_bins
from csep_scores.experiment.models import Model, open_models
from csep_scores.experiment.pending import Clock
from csep_scores.experiment.settings import ExperimentSettings
from csep_scores.io import load_region


@dataclass
class Findings:
    """
    Attributes:
        facts: Text by heading.
        faults: What keeps the submission from being evaluated in full.
        notes: What does not.
    """

    facts: dict[str, str] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _listed(windows: Sequence[Period]) -> str:
    return f"{counted(len(windows), 'window')}: {some_of([*map(str, sorted(windows))], 4)}"


def _compare_cells(own: Grid, theirs: Grid) -> list[str]:
    faults = []
    for one, other, words in (
        (theirs, own, "it lacks {} of the region"),
        (own, theirs, "it has {} outside the region"),
    ):
        index = other.cells.find(one.cells)
        extra = np.flatnonzero(one.in_use("space") & ((index < 0) | ~other.in_use("space")[index]))
        if len(extra):
            faults.append(
                f"{words.format(counted(len(extra), 'cell'))}, such as "
                f"{one.cells.describe(extra[0])}"
            )
    return faults


def _compare_edges(own: Grid, edges: np.ndarray) -> list[str]:
    if not len(lacking := np.setdiff1d(edges.round(6), own.magnitudes.round(6))):
        return []
    return [
        f"it lacks {counted(len(lacking), 'edge')} of the magnitude bins, such as {lacking[0]:g}; "
        f"its own run from {own.magnitudes[0]:g} to {own.magnitudes[-1]:g}"
    ]


def _grid_of_settings(settings: ExperimentSettings) -> Grid | None:
    if settings.region is None:
        return None
    own: Fields = {key: (settings.read_options or {}).get(key) for key in ("anchor", "cell_size")}
    return grid_of_region(load_region(settings.region, **own), None)


def _check_bins(
    model: Model,
    others: Sequence[Model],
    region: Grid | None,
    settings: ExperimentSettings,
    found: Findings,
) -> None:
    """Against the region and the magnitudes, and then as an experiment would with the others."""
    grid, faults = grid_of(model.sample), list[str]()
    if not grid.lacks("space-magnitude"):
        cells, bins = (
            counted(grid.in_use("space").sum(), "cell"),
            counted(len(grid.magnitudes), "magnitude bin"),
        )
        found.facts["bins"] = f"{cells}, and {bins} from {grid.magnitudes[0]:g}"
    if OWN_CATALOGS not in model.states:
        theirs = next(
            (grid_of(each.sample) for each in others if not each.grid.lacks("space")), None
        )
        theirs = region or theirs
        if theirs is not None:
            (found.notes if settings.regrid else faults).extend(_compare_cells(grid, theirs))
        if settings.magnitudes is not None and EXPECTED_COUNTS in model.states:
            faults += _compare_edges(grid, magnitude_edges(settings.magnitudes))
    try:
        with collected_warnings():
            share_bins([*others, model], settings)
    except InputError as error:
        faults = faults or [str(error)]
    found.faults += faults


def _windows_wanted(
    own: list[Period], others: Sequence[Model], settings: ExperimentSettings, present: int
) -> set[Period]:
    """By the settings; else those of other models with its lengths; else by its own pattern."""
    whole, lengths = settings.period, {window.length for window in own}
    if settings.window is not None:
        start = (span(own).start or 0) if whole.start is None else whole.start
        due = start if whole.start is None else present
        end = whole.end or max(span(own).end or 0, due, start + 1)
        return set(split_period(Period(start, end), settings.window, settings.step))
    theirs = {
        window
        for each in others
        if each.is_series
        for window in each.sources
        if window.length in lengths
    }
    if not theirs and others and all(each.is_series for each in others):
        # With windows of other lengths it could not be compared with any of them.
        return {window for each in others for window in filter(whole.covers, each.sources)}
    inside = [*filter(whole.covers, own)]
    by_pattern = expected_windows(inside, whole, settings.step) if inside and not theirs else []
    if by_pattern:
        first, last = span(by_pattern)
        shortest = min(length or 0 for length in lengths)
        margins = [Period(whole.start, first), Period(last, whole.end)]
        by_pattern += [each for each in margins if (each.length or 0) >= shortest]
    return set(filter(whole.covers, [*theirs, *by_pattern]))


def _check_windows(
    model: Model, others: Sequence[Model], settings: ExperimentSettings, found: Findings
) -> None:
    own, present = sorted(model.sources), Clock.of(settings.as_of, None, None).present
    found.facts["windows"] = f"{len(own):,}, for {span(own)}"
    wanted = _windows_wanted(own, others, settings, present)
    inside = [*filter(settings.period.covers, own)]
    if outside := [window for window in own if not settings.period.covers(window)]:
        words = f"outside the period ({settings.period}) it has {_listed(outside)}"
        (found.notes if inside else found.faults).append(words)
    odd = [own for own in inside if own not in wanted and any(map(own.overlaps, wanted))]
    # Without `window`, a model may have windows of several kinds, as long as some are the others'.
    if odd and (settings.window is not None or wanted.isdisjoint(inside)):
        found.faults.append(f"it has {_listed(odd)}, whose times are not the experiment's")
    due = max(present, *(window.limits[0] for window in inside or own))
    if missing := [window for window in wanted - set(own) if window.limits[0] <= due]:
        accepted = (
            f" ({keyword('missing', settings.missing)} accepts that)" if settings.missing else ""
        )
        (found.notes if settings.missing else found.faults).append(
            f"it lacks {_listed(missing)}{accepted}"
        )


def _read_each(model: Model, settings: ExperimentSettings, found: Findings) -> None:
    windows = [
        w
        for w in model.sources
        if w not in model.unreadable and (settings.period.covers(w) or not w.length)
    ]
    left_out = []
    with progress_bar("reading", len(windows), " windows") as bar:
        for window in windows:
            try:
                left_out.append(binned_forecast(model.reader(window).read(), model.grid).by_stage)
            except (InputError, OSError) as error:
                found.faults.append(cause_of(error))
            bar.update()
    stages = [each for each in left_out if each is not None]
    if stages and (totals := np.sum(stages, axis=0))[:-1].any():
        found.notes.append(simulated_left_out(model.name, totals))


def _check(
    path: StrPath,
    others: Mapping[str, GivenModel],
    region: Grid | None,
    settings: ExperimentSettings,
    found: Findings,
) -> None:
    named, _ = with_models_of_files({default_name(path): path}, settings, found.faults)
    unbinned, plain = without_bins(named), replace(settings, scale=None, forecast_period=None)
    failures, theirs, has_counts = list[str](), dict[str, GivenModel](), False
    # The other models only lend their bins and windows, so their faults are not this one's.
    for name, other in others.items():
        with collected_warnings(), suppress(InputError):
            read, _ = with_models_of_files({name: other}, settings, [])
            if without_bins(read):
                has_counts = True
                continue
            open_models(read, plain, Targets(), [])
            theirs |= {f"{key} of the experiment": each for key, each in read.items()}
    if theirs if unbinned else has_counts:
        found.faults.append("count forecasts and forecasts with bins cannot be in one experiment")
    if unbinned:
        found.facts |= {"kind": "count forecasts", "forecasts": f"{sum(map(len, unbinned)):,}"}
        if not any(settings.period.covers(each.period) for own in unbinned for each in own):
            found.faults.append(f"it has no forecast within {settings.period}")
        return
    limits = {
        key: getattr(settings, key)
        for key in ("min_depth", "max_depth", "min_magnitude", "max_magnitude")
    }
    with collected_warnings():
        models = open_models(theirs | named, plain, Targets(**limits), failures)
    found.faults += [
        each.partition(": ")[2]
        for each in failures
        if each.startswith(tuple(f"{n}: " for n in named))
    ]
    rivals = [model for model in models if model.name not in named]
    for model in (model for model in models if model.name in named):
        found.facts["kind"] = f"{model.forecast_type} forecast" + "s" * model.is_series
        if model.is_series:
            _check_windows(model, rivals, settings, found)
        _check_bins(model, rivals, region, settings, found)
        _read_each(model, settings, found)


def check_submission(
    path: StrPath, others: Mapping[str, GivenModel], settings: ExperimentSettings
) -> Findings:
    """`others` are the experiment's models."""
    found = Findings()
    # A fault in these is not the submission's.
    Period.between(settings.start, settings.end)
    region = _grid_of_settings(settings)
    others = {
        name: own
        for name, own in others.items()
        if as_path(str(own)).resolve() != as_path(path).resolve()
    }
    with collected_warnings() as caught:
        try:
            _check(path, others, region, settings, found)
        except InputError as error:
            found.faults.append(str(error))
    found.notes = [*dict.fromkeys([*found.notes, *map(str, caught)])]
    found.faults = [*dict.fromkeys(found.faults)]
    return found
