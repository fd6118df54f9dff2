"""Whether one order of the cells catches the targets sooner than another, by sequences.

The area under a ROC curve and the area skill of a Molchan diagram are means over the targets: of
the share of cells, or of alarms, that rank below each. Their sums over the earthquake sequences are
nearly independent, and get the sign-flip test. Rare, large sequences skew those sums, so a gain
must also survive the handicap of a stress test.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csep_scores._core.errors import check_probability
from csep_scores._core.parallel import Seed, resolve_seed
from csep_scores._core.times import DAY
from csep_scores.engine.inputs import Fields, Inputs
from csep_scores.engine.sequences import are_replicates, labels_in_windows, numbered_sequences
from csep_scores.stats.sign_flips import Contrast, flip_tests, units_needed
from csep_scores.verdicts import handicaps
from csep_scores.verdicts.scored import Allowance

_SIGN_PATTERNS = 9999


class SkillTest:
    def __init__(self, alpha: float, sequences: ArrayLike | None, seed: Seed) -> None:
        check_probability("alpha", alpha)
        self._alpha, self._labels, self._seed = alpha, sequences, resolve_seed(seed)

    def by_sequence(self, inputs: Inputs, shares: np.ndarray, count: str) -> "Shares":
        """`shares` has a value for each target, by window and then by cell."""
        observed, sizes = inputs.observed.in_windows(range(len(inputs)))
        window, labels = np.repeat(np.arange(len(sizes)), sizes), None
        if self._labels is not None:
            labels = labels_in_windows(self._labels, [(inputs, i) for i in range(len(inputs))])
        experiment = window * are_replicates(inputs.periods)
        sequence = numbered_sequences(observed.events, experiment, labels)
        # An active cell belongs to the sequence of its first event.
        bins = window * inputs.grid.shape[0] + observed.cell
        firsts = np.unique(bins, return_index=True)[1]
        targets = firsts if count == "cells" else np.argsort(bins, kind="stable")
        unit = np.unique(sequence[targets], return_inverse=True)[1]
        magnitude, day = observed.events.magnitude, observed.events.origin_time / DAY
        allowance = handicaps.allowance_of(magnitude, day, sequence, experiment)
        return Shares(np.bincount(unit, shares), np.bincount(unit), allowance)

    def table(
        self, models: Sequence["Shares"], reference: "Shares | None"
    ) -> tuple[pd.DataFrame, Fields]:
        """Each model's gain over the reference, or over 1/2; and the fields of a result."""
        sizes, contrasts, margins = models[0].sizes, [], []
        for model in models:
            gains = model.sums - (sizes / 2 if reference is None else reference.sums)
            gains[np.abs(gains) < 1e-12 * sizes] = 0
            margins.append(handicaps.of_areas(gains, sizes, model.allowance))
            contrasts.append(
                Contrast(
                    gains,
                    gains.sum(),
                    int((gains != 0).sum()),
                    lengths=sizes,
                    deductions=margins[-1] * sizes,
                )
            )
        tests = flip_tests(
            contrasts, alpha=self._alpha, num_simulations=_SIGN_PATTERNS, seed=self._seed
        )
        rows = [
            (
                contrast.total / sizes.sum(),
                test.interval[0] / sizes.sum() - margin,
                test.interval[1] / sizes.sum() + margin,
                test.robust_pvalue,
            )
            for contrast, test, margin in zip(contrasts, tests, margins, strict=True)
        ]
        fields: Fields = {"seed": self._seed, "n_sequences": len(sizes)}
        fields["options"] = {"sequences": None if self._labels is None else "given"}
        if len(sizes) < (needed := units_needed(self._alpha)):
            fields["reason"] = (
                f"a test needs at least {needed} earthquake sequences, and the data hold "
                f"{len(sizes)}"
            )
        return pd.DataFrame(rows, columns=["gain", "lower", "upper", "pvalue"]), fields


@dataclass(frozen=True, eq=False)
class Shares:
    """For each sequence: the sum of its targets' shares, and their number."""

    sums: np.ndarray
    sizes: np.ndarray
    allowance: Allowance
