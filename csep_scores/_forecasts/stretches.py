"""Consecutive windows with the very same rates, as those of a split forecast have."""

from collections.abc import Iterator
from typing import NamedTuple

from csep.core.forecasts import GriddedForecast

from csep_scores._forecasts.forecasts import Forecast
from csep_scores._forecasts.series import ForecastSeries


class Stretch(NamedTuple):
    windows: range
    forecasts: list[Forecast]


def same_rates(first: Forecast, second: Forecast) -> bool:
    """Judged by identity alone, which costs nothing and cannot be wrong."""
    if not (type(first) is type(second) is GriddedForecast):
        return False
    own, other = vars(first), vars(second)
    same_array = own["_data"] is other["_data"] and own["_scale"] is other["_scale"]
    return same_array and own["region"] is other["region"]


def stretches_of(series: ForecastSeries) -> Iterator[Stretch]:
    """Each forecast is read once, and only a stretch and the next forecast are held."""
    start, alike = 0, list[Forecast]()
    for index, forecast in enumerate(series):
        if alike and not same_rates(alike[0], forecast):
            yield Stretch(range(start, index), alike)
            start, alike = index, []
        alike.append(forecast)
    yield Stretch(range(start, len(series)), alike)
