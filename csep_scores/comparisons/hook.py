"""The one way to a type of forecast that has no bins, and so evaluates itself: that of counts."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import NamedTuple

from csep_scores._catalogs.observed import ObservedCatalog
from csep_scores._forecasts.protocol import FORECAST_TYPES
from csep_scores._forecasts.series import ForecastSeries
from csep_scores.comparisons.evidence import Gathered, Scoring
from csep_scores.results import ExperimentResults
from csep_scores.scores.choices import Chooser


class Hook(NamedTuple):
    """
    Attributes:
        gathered: The evidence for `compare` and the rankings. Its third argument says whether to
            score only what all models forecast.
        experiment: The results of an experiment. It lists a model that cannot be evaluated in its
            last argument. The experiment then adds the table of all results, and the notes.
    """

    gathered: Callable[[Sequence[ForecastSeries], Scoring, bool], Gathered]
    experiment: Callable[
        [Sequence[ForecastSeries], ObservedCatalog, Chooser, list[str]], ExperimentResults
    ]


def hook_for(models: Sequence[ForecastSeries]) -> Hook | None:
    """None if all have bins."""
    folders = (FORECAST_TYPES[model.forecast_type].evaluated_in for model in models)
    return next((import_module(folder).HOOK for folder in folders if folder), None)
