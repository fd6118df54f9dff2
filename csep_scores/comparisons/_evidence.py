"""All that a verdict rests on: the models' scores, the windows and the events."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csep_scores._core.door import Fields
from csep_scores._core.errors import InputError, check_choice, check_count, check_probability, warn
from csep_scores._core.events import Events
from csep_scores._core.numerics.contrasts import (
    UNITS,
    Pair,
    Scored,
    Timeline,
    fewest_groups,
    pair_of,
)
from csep_scores._core.numerics.sequences import gardner_knopoff
from csep_scores._core.numerics.sign_flips import FlipTest, flip_tests
from csep_scores._core.parallel import simulation_count
from csep_scores._core.periods import DAY, Period, span


@dataclass(frozen=True)
class Settings:
    """The options that all verdicts share."""

    alpha: float
    units: str
    block_length: int | None
    num_simulations: int
    seed: int

    @classmethod
    def checked(
        cls,
        *,
        alpha: float,
        units: str,
        block_length: int | None,
        num_simulations: int,
        seed: int,
        labelled: bool,
    ) -> "Settings":
        check_probability("alpha", alpha)
        check_choice("units", units, UNITS)
        num_simulations = simulation_count(num_simulations)
        if alpha * (num_simulations + 1) < 1:
            warn(f"num_simulations={num_simulations} is too low to ever reject at {alpha:g}")
        if block_length is not None:
            block_length = check_count("block_length", block_length)
            if units == "sequences":
                raise InputError('block_length is for groups of windows, not units="sequences"')
        elif labelled and units == "auto":
            units = "sequences"
        return cls(alpha, units, block_length, num_simulations, seed)

    def options(self, evidence: "Evidence") -> Fields:
        """What a result records."""
        return {
            "alpha": self.alpha,
            "units": self.units,
            "sequences": None if evidence.labels is None else "given",
            "block_length": self.block_length,
            "horizon": evidence.timeline.horizon,
            "num_simulations": self.num_simulations,
        }


@dataclass(frozen=True, eq=False)
class Evidence:
    """Models on one timeline.

    Attributes:
        periods: The timeline's windows.
        events: The timeline's events, if they are known.
        labels: The user's own label of each sequence, if there are any.
    """

    models: list[Scored]
    timeline: Timeline
    periods: list[Period]
    events: Events | None = None
    labels: np.ndarray | None = None

    def description(self) -> Fields:
        """The fields of a result that count the events in all models' windows together."""
        fields: Fields = {}
        if self.events is not None:
            count = len(self.events)
            if self.timeline.horizon > 1:
                count = len(distinct(self.events))
            fields["n_observed"] = count
            fields["obs_catalog_repr"] = f"{count} events, {span(self.periods)}"
        return fields

    def tested(
        self, indices: Sequence[tuple[int, int]], settings: Settings
    ) -> list[tuple[Pair, FlipTest]]:
        """The tests of these pairs of models, corrected for their number."""
        horizon, block_length = self.timeline.horizon, settings.block_length
        if block_length is not None and horizon > 1 and block_length < 2 * horizon:
            warn(
                f"{horizon} consecutive windows overlap, so units of block_length={block_length} "
                "share many events and the p-values are too small"
            )
        pairs = [
            pair_of(
                self.models[first],
                self.models[second],
                self.timeline,
                units=settings.units,
                block_length=block_length,
                fewest=fewest_groups(settings.alpha, len(indices)),
            )
            for first, second in indices
        ]
        tests = flip_tests(
            [pair.contrast for pair in pairs],
            alpha=settings.alpha,
            num_simulations=settings.num_simulations,
            seed=settings.seed,
        )
        return list(zip(pairs, tests, strict=True))


def distinct(events: Events) -> np.ndarray:
    """The rows that list an event for the first time. Overlapping windows list it again."""
    identity = [events.origin_time, events.longitude, events.latitude, events.magnitude]
    return np.unique(np.column_stack(identity), axis=0, return_index=True)[1]


def found_sequences(events: Events, experiment: np.ndarray) -> np.ndarray:
    """Gardner-Knopoff sequences, none of which spans two independent experiments."""
    day = events.origin_time / DAY
    if len(day):
        # Decades apart, no window of one experiment reaches the next.
        day = day + experiment * (np.ptp(day) + 10_000)
    return gardner_knopoff(events.longitude, events.latitude, day, events.magnitude)


def checked_labels(labels: ArrayLike, size: int, owner: str) -> np.ndarray:
    array = np.asarray(labels, dtype=object)
    if array.shape != (size,):
        raise InputError(
            f"sequences must hold one label for each of the {size} events of {owner}, "
            f"not {array.size if array.ndim == 1 else f'an array of shape {array.shape}'}"
        )
    return array


def labelled_sequences(labels: np.ndarray, experiment: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each event's sequence, numbered from 0, and each sequence's label."""
    codes, different = pd.factorize(labels)
    if (codes < 0).any():
        raise InputError(
            f"sequences lacks the labels of {np.count_nonzero(codes < 0)} event(s) that count; "
            "give an event that belongs to no sequence a label of its own"
        )
    keys = experiment * len(different) + codes
    _, first, sequence = np.unique(keys, return_index=True, return_inverse=True)
    return sequence, np.array([str(label) for label in labels[first]], dtype=object)
