"""The one door from pyCSEP objects to checked arrays, and ways to reshape forecasts."""

from csep_scores._core.forecasts import PoissonMixture
from csep_scores._core.numerics.etas import ETAS
from csep_scores.data._etas import simulate_etas
from csep_scores.data._simulation import simulate_catalogs
from csep_scores.data._transforms import (
    common_region,
    extend_magnitudes,
    split_windows,
    uniform_forecast,
)

__all__ = [
    "ETAS",
    "PoissonMixture",
    "common_region",
    "extend_magnitudes",
    "simulate_catalogs",
    "simulate_etas",
    "split_windows",
    "uniform_forecast",
]
