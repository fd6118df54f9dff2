"""The earthquakes that a model learns from."""

import numpy as np

from csep_scores._core.errors import InputError, warn
from csep_scores._core.events import Events
from csep_scores._core.grid import Grid
from csep_scores._core.periods import Period, day_text
from csep_scores._core.times import DAY
from csep_scores._core.wording import counted
from csep_scores._triggering.history import History, cells_in_use, nearby_quakes

# The share of the catalog's time whose events only trigger, since their own parents are unknown.
LEAD_IN = 0.1
# In units of the longest pause between two events.
_LONG_SILENCE = 3


def training_history(
    events: Events,
    grid: Grid,
    period: Period,
    min_magnitude: float,
    *,
    lead_in: float,
    fewest: int,
    purpose: str,
) -> History:
    """Days count from the period's end. Without a start, that follows the region's first event."""
    assert period.end is not None
    quakes = nearby_quakes(
        events.take(events.origin_time < period.end), grid, period.end, min_magnitude
    )
    quakes = quakes.take(quakes.day < 0)
    is_inside = cells_in_use(grid, quakes.longitude, quakes.latitude) >= 0
    start = (1 - lead_in) * quakes.day[is_inside].min(initial=0)
    if period.start is not None:
        start = (period.start - period.end) / DAY
    targets = np.flatnonzero(is_inside & (quakes.day >= start))
    if len(targets) < fewest:
        since = "" if period.start is None else f" and from {day_text(period.start)}"
        early = np.count_nonzero(is_inside) - len(targets)
        raise InputError(
            f"{purpose} needs at least {fewest} events of magnitude {min_magnitude:g} or more in "
            f"the region before {day_text(period.end)}{since}, and the catalog has {len(targets)}"
            + f", after {counted(early, 'early event')} that can only trigger"
            * bool(early)
        )
    _note_gaps(quakes.day[targets], start, period.end)
    return History(grid, quakes, targets, np.array([[start, 0.0]]), min_magnitude)


def note_silence(days: np.ndarray, until: float, origin: int, consequence: str) -> None:
    """A catalog does not state its period, so only a long silence can show that it has ended."""
    if until - days[-1] > _LONG_SILENCE * np.diff(days).max():
        warn(
            f"the last event before {day_text(origin + until * DAY)} is on "
            f"{day_text(origin + days[-1] * DAY)}. If the catalog ends there, {consequence}",
            ignored=True,
        )


def _note_gaps(days: np.ndarray, start: float, end: int) -> None:
    note_silence(days, 0, end, "the rates that are learnt from it are too low")
    early = np.count_nonzero(days < start / 2)
    if days[0] - start > _LONG_SILENCE * np.diff(days).max():
        found = f"the first is on {day_text(end + days[0] * DAY)}"
    elif early < len(days) / 10:
        found = f"the first half of that time holds only {early:,}"
    else:
        return
    warn(
        f"of the {len(days):,} events from {day_text(end + start * DAY)} to {day_text(end)}, "
        f"{found}. If the catalog is incomplete in its early years, leave those out, or the rates "
        "that are learnt from it are too low",
        ignored=True,
    )
