"""Preparing inputs: forecasts on other windows, cells or magnitudes, simulations, and sequences."""

from csep_scores._forecasts.alarm import AlarmForecast
from csep_scores._forecasts.count import CountForecast
from csep_scores._forecasts.mixture import PoissonMixture
from csep_scores._forecasts.probability import ProbabilityForecast
from csep_scores._simulation.etas import ETAS
from csep_scores.data._sequences import find_sequences
from csep_scores.data._simulation import simulate_catalogs, simulate_etas
from csep_scores.data._transforms import extend_magnitudes, split_windows, uniform_forecast
from csep_scores.data.common_bins import common_region, regrid
from csep_scores.data.targets import select_targets

__all__ = [
    "ETAS",
    "AlarmForecast",
    "CountForecast",
    "PoissonMixture",
    "ProbabilityForecast",
    "common_region",
    "extend_magnitudes",
    "find_sequences",
    "regrid",
    "select_targets",
    "simulate_catalogs",
    "simulate_etas",
    "split_windows",
    "uniform_forecast",
]
