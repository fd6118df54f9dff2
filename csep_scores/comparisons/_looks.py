"""The evidence for a difference as it grew, for a comparison that is monitored."""

from itertools import compress

import numpy as np
import pandas as pd

from csep_scores._core.periods import accrued, even_times, limits_of
from csep_scores._core.times import DAY
from csep_scores.comparisons.evidence import Evidence
from csep_scores.stats.repeated_looks import log_evidence
from csep_scores.verdicts.pairs import Pair

_LOOKS = 120


def evidence_over_time(evidence: Evidence, pair: Pair) -> pd.DataFrame | None:
    """The `gain` so far and its `log_evidence`, at even times; None if the times are not known.

    The events keep the sequences that they have now, so an earlier run may have seen a little more
    or less.
    """
    gains, units, contrast = pair.gains, pair.units, pair.contrast
    looks = even_times([*compress(evidence.periods, gains.shared)], _LOOKS)
    if looks is None or evidence.timeline.replicates:
        return None
    ends = limits_of(evidence.periods)[:, 1]
    # The gain in parts, each with its time, its unit, and whether it makes that unit count.
    events = evidence.timeline.events
    gradual: np.ndarray
    if units.of_window is None:
        assert events is not None
        assert gains.by_event is not None
        times, unit, parts = events.day * DAY, events.sequence, units.by_event
        counts = gains.by_event != 0
        at_once = gains.by_event
        gradual = gains.by_window - np.bincount(events.window, gains.by_event, len(ends))
    else:
        times, unit, parts = ends, units.of_window, gains.by_window
        counts = (parts != 0) & (events is None or evidence.timeline.event_counts > 0)
        at_once, gradual = parts, np.zeros(len(ends))
    assert parts is not None
    rows = []
    for look, so_far in zip(looks, accrued(evidence.periods, gradual, looks), strict=True):
        total = so_far + at_once[times <= look].sum()
        past, share = times <= look, (look - looks[0]) / (looks[-1] - looks[0] or 1)
        shown = np.linalg.norm(np.bincount(unit[past], parts[past]))
        error = max(float(shown), contrast.least_error * np.sqrt(share))
        n_units = len(np.unique(unit[past & counts]))
        rows.append((total, log_evidence(total / (error or np.inf), n_units)))
    table = pd.DataFrame(rows, columns=["gain", "log_evidence"])
    table.insert(0, "time", np.datetime_as_string(looks.astype("M8[ms]"), "s"))
    return table
