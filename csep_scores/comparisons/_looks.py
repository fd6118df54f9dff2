"""The evidence for a difference as it grew, for a comparison that is monitored."""

import numpy as np
import pandas as pd

from csep_scores._core.periods import limits_of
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
    starts, ends = limits_of(evidence.periods).T
    if not np.isfinite([starts, ends]).all() or evidence.timeline.replicates:
        return None
    # The gain in parts, each with its time, its unit, and whether it makes that unit count.
    events = evidence.timeline.events
    gradual: np.ndarray
    if units.of_window is None:
        assert events is not None
        assert gains.by_event is not None
        times, unit, parts = events.day * DAY, events.sequence, units.by_event
        counts = gains.by_event != 0
        at_once, when = gains.by_event, times
        gradual = gains.by_window - np.bincount(events.window, gains.by_event, len(ends))
    else:
        times, unit, parts = ends, units.of_window, gains.by_window
        counts = (parts != 0) & (events is None or evidence.timeline.event_counts > 0)
        at_once, when, gradual = parts, ends, np.zeros(len(ends))
    assert parts is not None
    rows = []
    looks = np.linspace(starts[gains.shared].min(), ends[gains.shared].max(), _LOOKS + 1)
    for look in looks:
        elapsed = np.clip((look - starts) / np.maximum(ends - starts, 1), 0, 1)
        total = at_once[when <= look].sum() + gradual @ np.where(look >= ends, 1, elapsed)
        past, share = times <= look, (look - looks[0]) / (looks[-1] - looks[0] or 1)
        shown = np.linalg.norm(np.bincount(unit[past], parts[past]))
        error = max(float(shown), contrast.least_error * np.sqrt(share))
        n_units = len(np.unique(unit[past & counts]))
        rows.append((total, log_evidence(total / (error or np.inf), n_units)))
    table = pd.DataFrame(rows, columns=["gain", "log_evidence"])
    table.insert(0, "time", np.datetime_as_string(looks.astype(np.int64).astype("M8[ms]"), "s"))
    return table
