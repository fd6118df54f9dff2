"""The bins that an experiment's models share, and what it did to each to bring it there."""

from dataclasses import dataclass

import numpy as np

from csep_scores._catalogs.observed import ObservedCatalog, within
from csep_scores._core.errors import InputError, collected_warnings, warn
from csep_scores._core.grid import Grid, check_same_bins
from csep_scores._core.statements import EXPECTED_COUNTS, OWN_CATALOGS
from csep_scores._core.wording import counted, keyword
from csep_scores._forecasts.protocol import Forecast, expected_rates, grid_of
from csep_scores.data import common_region
from csep_scores.data.common_bins import from_the_threshold, with_edges
from csep_scores.data.regridding import finest_common_cells, regridded, shared_areas
from csep_scores.experiment._sources import Rebinning
from csep_scores.experiment.models import Model
from csep_scores.experiment.settings import ExperimentSettings


@dataclass(frozen=True)
class Move:
    """A model's move to other bins. `kept` is the share of its first forecast's expected events."""

    model: Model
    before: Grid
    after: Grid
    kept: float | None

    def _split_cells(self) -> int:
        overlaps = shared_areas(self.after.cells, self.before.cells).tocoo()
        partial = overlaps.data < (1 - 1e-4) * self.before.cells.areas[overlaps.col]
        return len(np.unique(overlaps.col[partial & self.before.in_use("space")[overlaps.col]]))

    def explain(self, catalog: ObservedCatalog) -> None:
        periods = list(self.model.sources)
        if not periods:
            return
        before, after = (
            np.count_nonzero(within(catalog.binned(grid)[0].events, periods))
            for grid in (self.before, self.after)
        )
        when = " in its first window" if self.model.is_series else ""
        expects = "" if self.kept is None else f"{100 * self.kept:.4g}% of the events it expects"
        note = (
            f"{self.model.name} is regridded from {_in_words(self.before)} to "
            f"{_in_words(self.after)}, which hold {expects and f'{expects}{when} and '}{after} of "
            f"the {before} events observed in its own bins"
        )
        if OWN_CATALOGS not in self.model.states and (split := self._split_cells()):
            note += f"; {split:,} of its cells are split, which assumes a uniform rate within each"
        warn(note, about_model=True)


def _in_words(grid: Grid) -> str:
    closed = f" to M{grid.max_magnitude:g}" if np.isfinite(grid.max_magnitude) else ""
    return (
        f"{counted(grid.in_use('space').sum(), 'cell')} and "
        f"{counted(len(grid.magnitudes), 'magnitude bin')} from M{grid.magnitudes[0]:g}{closed}"
    )


def _same_bins(first: Forecast, second: Forecast) -> bool:
    try:
        check_same_bins(grid_of(first), grid_of(second), ("", ""))
    except InputError:
        return False
    return True


def _on_common_bins(samples: list[Forecast]) -> list[Forecast]:
    for sample in samples:
        grid_of(sample).require("space-magnitude", sample.name)
    region = finest_common_cells([sample.region for sample in samples])
    with collected_warnings():  # each `Move` tells the same in one line
        return list(common_region(*(regridded(each, region, whole=True) for each in samples)))


def _check_same_bins(models: list[Model]) -> None:
    """Raise if the bins differ, and advise regridding if a trial shows that it would work."""
    first, *others = models
    try:
        for model in others:
            check_same_bins(first.grid, model.grid, (first.name, model.name), remedy="")
    except InputError as difference:
        remedy = f"{keyword('regrid', True)} brings the models to the bins that they share"
        try:
            _on_common_bins([model.sample for model in models])
        except InputError as obstacle:
            remedy = f"nor can they be brought to the same bins: {obstacle}"
        raise InputError(f"{difference}; {remedy}") from None


def _kept(model: Model, moved: Forecast) -> float | None:
    if EXPECTED_COUNTS not in model.states:
        return None
    given, kept = expected_rates(model.sample)[1], expected_rates(moved)[1]
    return kept.sum() / given.sum() if given.any() else 1


def share_bins(models: list[Model], settings: ExperimentSettings) -> list[Move]:
    """Bring the models to the same bins, as far as the settings ask, and check that they are."""
    samples, magnitudes = [model.sample for model in models], settings.magnitudes
    if binary := [model for model in models if EXPECTED_COUNTS not in model.states]:
        samples = [from_the_threshold(each, binary[0].grid.magnitudes[0]) for each in samples]
    elif magnitudes is not None and all(OWN_CATALOGS not in model.states for model in models):
        samples = [with_edges(s, magnitudes, settings.max_magnitude) for s in samples]
    if settings.regrid and all(_same_bins(samples[0], other) for other in samples[1:]):
        warn(f"{keyword('regrid')} has no effect: the models have the same bins", ignored=True)
    elif settings.regrid:
        samples = _on_common_bins(samples)

    moves = []
    for model, moved in zip(models, samples, strict=True):
        if moved is model.sample:
            continue
        if _same_bins(model.sample, moved):
            warn(f"{model.name} keeps its own bins", about_model=True)
        else:
            moves.append(Move(model, grid_of(model.sample), grid_of(moved), _kept(model, moved)))
        # A model that keeps its bins still takes the shared order of the cells.
        if model.is_series:
            model.rebinning = Rebinning.between(model.sample, moved)
        model.sample = moved

    _check_same_bins(models)
    if missing := models[0].grid.lacks("space-magnitude"):
        warn(
            f"the forecasts have no {missing}, so only some evaluations can run; give "
            f"{keyword('region')} and {keyword('magnitudes')} for the others"
        )
    return moves
