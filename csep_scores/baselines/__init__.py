"""Baseline forecasts from earlier earthquakes: a uniform map, a smoothed one, and a fitted ETAS."""

from csep_scores.baselines._fit_etas import ETASFit, fit_etas
from csep_scores.baselines.forecasts import baseline

__all__ = ["ETASFit", "baseline", "fit_etas"]
