"""The sequences of the events that count: those that are found, or the user's own."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csep_scores._catalogs.declustering import by_falling_magnitude, sequences_of
from csep_scores._core.errors import InputError
from csep_scores._core.events import Events
from csep_scores._core.periods import Period
from csep_scores._core.times import DAY
from csep_scores._core.wording import counted
from csep_scores.engine.inputs import Inputs


def are_replicates(periods: Sequence[Period]) -> bool:
    """Whether the windows are separate experiments: they have no times, or all the same."""
    untimed = any(period.length is None for period in periods)
    repeated = len(set(periods)) == 1 and bool(periods[0].length)
    return len(periods) > 1 and (untimed or repeated)


def checked_labels(labels: ArrayLike, size: int, owner: str) -> np.ndarray:
    array = np.asarray(labels, dtype=object)
    if array.shape != (size,):
        raise InputError(
            f"sequences must hold one label for each of the {size} events of {owner}, "
            f"not {array.size if array.ndim == 1 else f'an array of shape {array.shape}'}"
        )
    return array


def _labels_by_catalog(sequences: ArrayLike, inputs: Inputs) -> list[np.ndarray]:
    sizes = [len(catalog.events) for catalog in inputs.observed.catalogs]
    if inputs.observed.shared:
        return [checked_labels(sequences, sizes[0], "the observed catalog")]
    if not isinstance(sequences, list | tuple) or len(sequences) != len(sizes):
        raise InputError(f"sequences must be a list with the labels of all {len(sizes)} catalogs")
    return [
        checked_labels(labels, size, f"catalog {index}")
        for index, (labels, size) in enumerate(zip(sequences, sizes, strict=True))
    ]


def labels_in_windows(sequences: ArrayLike, windows: Sequence[tuple[Inputs, int]]) -> np.ndarray:
    """The user's labels of the events that count in these windows, one window after another."""
    given = _labels_by_catalog(sequences, windows[0][0])
    return np.concatenate(
        [
            given[0 if inputs.observed.shared else index][inputs.observed.rows(index)]
            for inputs, index in windows
        ]
    )


@lru_cache(32)
def _found(columns: bytes) -> np.ndarray:
    """Cached, since every test and comparison of an experiment asks for the same few catalogs."""
    return sequences_of(*np.frombuffer(columns).reshape(4, -1))


def numbered_sequences(
    events: Events, experiment: np.ndarray, labels: np.ndarray | None
) -> np.ndarray:
    """Each event's sequence, numbered by falling magnitude. None spans two experiments."""
    if labels is None:
        columns = events.longitude, events.latitude, events.origin_time / DAY, events.magnitude
        parts = np.split(np.array(columns), np.flatnonzero(np.diff(experiment)) + 1, axis=1)
        codes = np.concatenate([_found(part.tobytes()) for part in parts])
    else:
        codes = pd.factorize(labels)[0]
    if (codes < 0).any():
        raise InputError(
            "sequences lacks the labels of "
            f"{counted(np.count_nonzero(codes < 0), 'evaluated event')}; give an event that "
            "belongs to no sequence a label of its own"
        )
    codes = experiment * len(events) + codes
    return by_falling_magnitude(codes, events.origin_time, events.magnitude)
