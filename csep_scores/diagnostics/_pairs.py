"""Expected and observed counts of every bin in every window, as the diagrams need them."""

from functools import partial
from typing import cast

import numpy as np

from csep_scores._core.errors import InputError
from csep_scores._core.memory import require_memory
from csep_scores._core.statements import EXPECTED_COUNTS, SCORABLE
from csep_scores.engine.inputs import Inputs, WindowData
from csep_scores.engine.steps import (
    EachWindow,
    ManySummaries,
    Steps,
    Summaries,
    SummedHistogram,
    WindowSummary,
)
from csep_scores.stats.ranked_pairs import RankedPairs

# Rounded rates lie half a percent apart, between exp(-100) and exp(30). The first level is zero.
_STEPS, _LOWEST, _HIGHEST = 200, -100, 30
_LEVELS = np.append(0, np.exp(np.arange(_LOWEST * _STEPS, _HIGHEST * _STEPS + 1) / _STEPS))


def _level_of(rates: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        levels = np.log(rates)
    levels.clip(_LOWEST, _HIGHEST, out=levels)
    levels -= _LOWEST
    levels *= _STEPS
    return (np.rint(levels, out=levels).astype(np.int32) + 1) * (rates > 0)


def _counts(window: WindowData, marginal: str, rounded: bool) -> WindowSummary:
    expected = (
        window.forecast.order() if marginal == "space" else window.forecast.expected(marginal)
    )
    bins, hits = np.unique(window.grid.index(window.observed, marginal), return_counts=True)
    rates = expected if window.grid.active is None else expected[window.grid.in_use(marginal)]
    if not rounded:
        return {"rates": rates, "hit_rates": expected[bins], "hits": hits}
    ties = SummedHistogram.of(_level_of(rates))
    return {"ties": ties, "hit_rates": _LEVELS[_level_of(expected[bins])], "hits": hits}


class _RateTable(Summaries):
    """The rates go straight into one table, since joining them later would hold them twice."""

    def __init__(self, inputs: Inputs, marginal: str) -> None:
        super().__init__(inputs)
        windows, bins = len(inputs), inputs.grid.count_in_use(marginal)
        require_memory(8 * windows * bins, "ranking the rates of all windows", "pass rounded=True")
        self.rates = np.empty((windows, bins))

    def add(self, summaries: ManySummaries) -> None:
        for row, rates in enumerate(cast(list, summaries["rates"]), len(self.listed("hits"))):
            self.rates[row] = rates
        super().add({key: values for key, values in summaries.items() if key != "rates"})


def _ranked(summaries: Summaries) -> RankedPairs:
    at_events = summaries.joined("hit_rates"), summaries.joined("hits").astype(float)
    if EXPECTED_COUNTS not in summaries.inputs.forecasts.states:
        at_events = at_events[0], np.ones(len(at_events[0]))
    if isinstance(summaries, _RateTable):
        rates = summaries.rates.ravel()
        rates.sort()
        return RankedPairs(rates, None, *at_events)
    levels, ties = summaries.histogram("ties")
    return RankedPairs(_LEVELS[levels], ties, *at_events)


def ranked_pairs(inputs: Inputs, marginal: str, rounded: bool) -> Steps[RankedPairs]:
    """With `rounded`, only a histogram of the rates is kept, so memory does not grow with time.

    A forecast that expects no counts has its own values for rates, and a cell has one hit at most.
    """
    if rounded and SCORABLE not in inputs.forecasts.states:
        raise InputError(
            "the values of an alarm forecast only order the cells, and cannot be rounded"
        )
    summarise = partial(_counts, marginal=marginal, rounded=rounded)
    collector = Summaries if rounded else partial(_RateTable, marginal=marginal)
    return Steps(_ranked, EachWindow(inputs, summarise, collector=collector))
