"""What both sequence tests rest on: the counts expected over all windows, and the sequences."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import InputError
from csep_scores._core.grid import Binned
from csep_scores._core.periods import disjoint
from csep_scores._core.statements import ALTERNATIVE_RATES
from csep_scores._core.wording import notes_of
from csep_scores._forecasts.series import Forecasts, ForecastSeries
from csep_scores.engine.inputs import Fields, Inputs, WindowData, without_overlap
from csep_scores.engine.rates import by_cell, totals
from csep_scores.engine.sequences import are_replicates, labels_in_windows, numbered_sequences
from csep_scores.engine.steps import EachWindow, Steps, Summaries, Summed, WindowSummary

# Stands for any positive rate that is smaller, whose inverse would overflow.
LEAST_RATE = 1e-200
_MOST_EXPECTED = 1e15


@dataclass(frozen=True, eq=False)
class SequenceData:
    """A forecast beside the observed sequences. A bin is a cell, or the whole region.

    Attributes:
        stated: The events that the forecast expects in each bin.
        members: Rows of expected counts, of which one is right: several for a mixture. For a
            catalog forecast the observation counts as one more catalog, since a sample may miss a
            place that its model allows.
        weights: The members' probabilities.
        sequence: Each event's, numbered from 0.
        fields: Those of the result.
    """

    inputs: Inputs
    stated: np.ndarray
    members: np.ndarray
    weights: np.ndarray
    observed: Binned
    sequence: np.ndarray
    fields: Fields

    @cached_property
    def mean(self) -> np.ndarray:
        return self.members[0] if len(self.members) == 1 else self.weights @ self.members

    def drawn_members(self, size: int, rng: np.random.Generator) -> np.ndarray:
        return rng.choice(len(self.weights), size, p=self.weights)


def _members(window: WindowData, marginal: str) -> WindowSummary:
    members, weights = window.forecast.alternatives(marginal)
    return {"weights": weights, "members": Summed(members)}


def _sequence_data(
    expected: Summaries,
    mixture: Summaries | None = None,
    *,
    marginal: str,
    labels: np.ndarray | None,
    note: str,
) -> SequenceData:
    inputs, notes = expected.inputs, [note]
    observed = inputs.observed.stacked
    if marginal == "space":
        stated = expected.total("expected")
    else:
        stated = expected.each("total").sum(keepdims=True)
    if stated.sum() > _MOST_EXPECTED:
        raise InputError(
            f"the forecast expects {stated.sum():g} events; check the scale of its rates"
        )
    members, weights = stated[None], np.ones(1)
    if size := inputs.n_catalogs:
        members = (size * members + inputs.grid.count(observed, marginal)) / (size + 1)
    elif mixture is not None:
        first, *later = mixture.listed("weights")
        if all(np.array_equal(first, each) for each in later):
            members, weights = mixture.total("members"), first
        else:
            notes.append("the mixture's members or weights change, so only its mean is tested")

    experiment = np.zeros(len(observed), int)
    if are_replicates(inputs.periods):
        sizes = inputs.observed.in_windows(range(len(inputs)))[1]
        experiment = np.repeat(np.arange(len(inputs)), sizes)
    sequence = numbered_sequences(observed.events, experiment, labels)
    fields = inputs.description() | {
        "expected": float(stated.sum()),
        "n_sequences": int(sequence.max(initial=-1)) + 1,
        "reason": notes_of(*notes),
        "options": {"sequences": None if labels is None else "given"},
    }
    return SequenceData(inputs, stated, members, weights, observed, sequence, fields)


def sequence_data_steps(
    forecast: Forecasts, catalog: Catalogs, marginal: str, sequences: ArrayLike | None
) -> tuple[Inputs, Steps[SequenceData]]:
    """For the marginal "space" or "number". Of windows that overlap, only some are used."""
    every = ForecastSeries.of(forecast)
    (series,), catalog, note = without_overlap([every], catalog)
    inputs, labels = Inputs(series, catalog, marginal=marginal), None
    if sequences is not None:
        given: Any = sequences
        if (
            not inputs.observed.shared
            and isinstance(given, list | tuple)
            and len(given) == len(every)
        ):
            given = [given[index] for index in disjoint(every.periods)]
        labels = labels_in_windows(given, [(inputs, index) for index in range(len(inputs))])
    parts = [by_cell(inputs) if marginal == "space" else totals(inputs)]
    if ALTERNATIVE_RATES in series.states:
        parts.append(EachWindow(inputs, partial(_members, marginal=marginal)))
    return inputs, Steps(
        partial(_sequence_data, marginal=marginal, labels=labels, note=note), *parts
    )


_MOST_STEPS = 100


def _best_t(sizes: np.ndarray, expected: float) -> float:
    """The t of the largest E(t), at which the sum of n / (1 + t n) is L; 0 with no excess."""
    t = 0.0
    for _ in range(_MOST_STEPS):
        terms = sizes / (1 + t * sizes)
        total = terms.sum()
        if total <= expected * (1 + 1e-12):
            break
        # Newton's step for 1 / total, which is concave in t, so that no step overshoots.
        t += (total / expected - 1) / np.sum((terms / total) ** 2) / total
    return t


def log_ratio(sizes: np.ndarray, expected: float) -> float:
    """The largest ln E(t), for sequences of these sizes."""
    t = _best_t(sizes, expected)
    return float(np.log1p(t * sizes).sum() - t * expected)


def poisson_log_ratio(counts: np.ndarray | float, expected: np.ndarray | float) -> np.ndarray:
    """`log_ratio` for this many independent events, which is its upper bound for any sizes."""
    counts = np.maximum(counts, expected)
    return counts * np.log(counts / expected) - (counts - expected)
