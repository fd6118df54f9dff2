"""The law of the number of events, with the variance that an earlier catalog shows."""

import numpy as np

from csep_scores._core.door import Inputs
from csep_scores._core.errors import InputError
from csep_scores._core.numerics.laws import NamedLaw
from csep_scores._core.observed import Catalog, ObservedCatalog
from csep_scores._core.periods import DAY, Period, span

MIN_PERIODS = 5


def law_from_the_past(inputs: Inputs, mean: float, earlier: Catalog) -> tuple[NamedLaw, str]:
    """The law, and a note on where its variance came from."""
    start, lengths = span(inputs.periods).start, [period.length or 0 for period in inputs.periods]
    if start is None or not all(lengths):
        raise InputError(
            "the forecast needs a start and an end time, for its variance to be estimated from an "
            "earlier catalog; give it these, or pass variance="
        )
    catalog, length = ObservedCatalog.of(earlier), sum(lengths)
    edges = _edges(catalog.events.origin_time, start, length)
    periods = f"{len(edges) - 1} periods of {length / DAY:g} days"
    if len(edges) - 1 < MIN_PERIODS:
        raise InputError(
            f"the earlier catalog covers {periods} before the forecast's start, and a variance "
            f"needs at least {MIN_PERIODS}; give a longer catalog, or pass variance="
        )
    in_bins, _ = catalog.binned(inputs.grid)
    counts = np.diff(np.searchsorted(in_bins.events.origin_time, edges))
    variance = float(counts.var(ddof=1))
    note = (
        f"the counts in {periods} ({Period(int(edges[0]), int(edges[-1]))}) have mean "
        f"{counts.mean():.4g} and variance {variance:.4g}"
    )
    if mean == 0:
        return NamedLaw(("poisson", mean)), note
    if variance <= mean:
        note += f", which does not exceed the forecast's mean of {mean:.4g}, so the law is Poisson"
        return NamedLaw(("poisson", mean)), note
    return NamedLaw(("negative_binomial", mean, variance)), note


def _edges(times: np.ndarray, start: int, length: int) -> np.ndarray:
    """The edges of the whole periods that sorted times cover before the start."""
    if not len(times) or times[0] >= start:
        return np.array([start])
    # The years after a catalog has ended must not count as years with no event.
    end = start if times[-1] >= start - length else int(times[-1]) + 1
    return end - length * np.arange((end - times[0]) // length, -1, -1)
