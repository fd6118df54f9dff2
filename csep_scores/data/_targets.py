"""`select_targets`: forecasts and the observed catalog, cut alike."""

import copy
from collections.abc import Mapping, Sequence

import numpy as np
from csep.core.catalogs import AbstractBaseCatalog

from csep_scores._catalogs.completeness import GivenCompleteness, completeness_of
from csep_scores._catalogs.observed import Catalog, ObservedCatalog
from csep_scores._core.docstrings import documented
from csep_scores._core.errors import ExcludedEventsWarning, InputError, warn
from csep_scores._core.grid import exclusion_message
from csep_scores._core.wording import keyword
from csep_scores._forecasts.series import ForecastSeries, Models
from csep_scores.data.targets import Targets


@documented
def select_targets(
    forecasts: Models,
    observed_catalog: Catalog,
    *,
    min_magnitude: float | None = None,
    max_magnitude: float | None = None,
    min_depth: float | None = None,
    max_depth: float | None = None,
    completeness: GivenCompleteness = None,
    mainshock_magnitude: float | None = None,
) -> tuple[Models, AbstractBaseCatalog]:
    """Cut forecasts and the observed catalog alike, to the events that are to count.

    While the completeness exceeds a magnitude bin's lower edge, that whole bin is left out: its
    observed events, its simulated events, and that share of the window from a gridded forecast's
    rate, which is taken to be constant within the window. Scores then stay proper if the
    completeness was known at the window's start, or does not depend on the events. After a
    mainshock within a window, forecasts that allow for its aftershocks keep too many, and a
    warning says so.

    Args:
        forecasts: A forecast, a sequence of them, or several models in a list or a dict.
        observed_catalog: One catalog for all windows.
        min_magnitude: Leave out smaller events. It must be an edge of the magnitude bins.
        max_magnitude: Leave out events of at least this magnitude.
        min_depth: Leave out observed and simulated events above this depth, in km. A gridded
            forecast has no depths, and keeps its rates.
        max_depth: And those below this depth.
        completeness: "helmstetter" for M - 4.5 - 0.75 log10(t), t days after each large event of
            magnitude M anywhere in the observed catalog. Or a DataFrame or CSV file with the
            columns `start` and `mc`; a row holds until its `end`, or else until the next row.
        mainshock_magnitude: The least magnitude of such a large event; by default 5.

    Returns:
        The forecasts, arranged as they were given, and a pyCSEP catalog.

    References:
        Helmstetter, Kagan and Jackson (2006), equation 15.

    Example:
        >>> import pandas as pd
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> outage = pd.DataFrame({"start": [forecast.start_time], "mc": [6.0]})
        >>> outage["end"] = outage["start"] + pd.Timedelta(hours=12)
        >>> cut, events = cs.select_targets(forecast, catalog, completeness=outage)
        >>> forecast.magnitude_counts(), cut.magnitude_counts()
        (array([4.5, 0.5]), array([4.275, 0.5  ]))
    """
    observed = ObservedCatalog.of(observed_catalog)
    targets = Targets(
        min_magnitude=min_magnitude,
        max_magnitude=max_magnitude,
        min_depth=min_depth,
        max_depth=max_depth,
        completeness=completeness_of(completeness, mainshock_magnitude, observed.events),
    )
    models = _flattened(forecasts)
    if not models:
        raise InputError("there is no forecast to cut")
    grid, *others = (targets.limited_grid(model[0]) for model in models)
    if targets.completeness and not all(
        np.array_equal(grid.magnitudes.round(6), other.magnitudes.round(6)) for other in others
    ):
        raise InputError(
            f"{keyword('completeness')} cuts whole magnitude bins, so all forecasts need the same "
            "ones; csep_scores.common_region cuts them to what they share"
        )
    cut = _cut(forecasts, targets)
    periods = [period for model in models for period in model.periods]
    targets.explain([model.states for model in models], periods, grid)
    return cut, _kept(targets.observed(observed, grid))


def _flattened(forecasts: Models) -> list[ForecastSeries]:
    if isinstance(forecasts, Mapping):
        forecasts = list(forecasts.values())
    if isinstance(forecasts, list | tuple):
        return [series for item in forecasts for series in _flattened(item)]
    return [ForecastSeries.of(forecasts)]


def _cut(forecasts: Models, targets: Targets) -> Models:
    if isinstance(forecasts, Mapping):
        return {name: _cut(model, targets) for name, model in forecasts.items()}
    if isinstance(forecasts, ForecastSeries):
        return forecasts.changed(targets.apply)
    if isinstance(forecasts, Sequence | np.ndarray):
        return [_cut(item, targets) for item in forecasts]
    return targets.apply(ForecastSeries.of(forecasts)[0])


def _kept(observed: ObservedCatalog) -> AbstractBaseCatalog:
    """A copy of the catalog with the events that no cut removes, in their own order."""
    catalog = copy.copy(observed.catalog)
    if observed.kept.all():
        return catalog
    left, excluded = np.ones(len(observed.events), bool), {}
    for reason, cut in observed.cuts.items():
        if (left & cut).any():
            excluded[reason] = int(np.count_nonzero(left & cut))
        left &= ~cut
    warn(exclusion_message(int(left.sum()), excluded), ExcludedEventsWarning)
    in_time_order = np.argsort(catalog.get_epoch_times(), kind="stable")
    catalog.catalog = catalog.catalog[np.sort(in_time_order[left])]
    return catalog
