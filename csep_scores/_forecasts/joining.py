"""Consecutive windows as one forecast: the reverse of cutting it into periods."""

import numpy as np

from csep_scores._catalogs.simulated import loader_of
from csep_scores._catalogs.streaming import Scope, joined_loader
from csep_scores._core.periods import span
from csep_scores._forecasts.derived import gridded, simulated
from csep_scores._forecasts.forecasts import (
    Forecast,
    PoissonMixture,
    Rates,
    arrays_of,
    with_members,
    with_period,
)
from csep_scores._forecasts.series import ForecastSeries
from csep_scores._forecasts.stretches import stretches_of


def joined(windows: ForecastSeries) -> Forecast:
    """Rates add up. Catalog j, or member j, of each window must be one and the same."""
    first, whole = windows[0], span(windows.periods)
    if windows.forecast_type == "catalog":
        loader = joined_loader([loader_of(window) for window in windows], Scope.of(windows.grid))
        return simulated(first, loader, period=whole)
    total = np.zeros((1, 1, 1))
    for stretch in stretches_of(windows):
        rates = arrays_of(stretch.forecasts[0], windows.grid)
        assert isinstance(rates, Rates)
        total = total + rates.times(len(stretch.windows)).members
    members = [gridded(first, windows.grid, member) for member in total]
    summed = with_members(first, members) if isinstance(first, PoissonMixture) else members[0]
    return with_period(summed, whole)
