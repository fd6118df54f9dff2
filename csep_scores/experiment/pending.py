"""Which windows have ended, and which are pending."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from csep_scores._catalogs.observed import ObservedCatalog
from csep_scores._core.errors import InputError, warn
from csep_scores._core.periods import Duration, Period, span, to_offset
from csep_scores._core.times import Time, to_datetime, to_epoch
from csep_scores._core.wording import counted, keyword, some_of


def time_text(epoch: int) -> str:
    return Period(epoch // 1000 * 1000).texts[0]


@dataclass(frozen=True)
class Clock:
    """Times in milliseconds.

    Attributes:
        present: The time as of which the experiment is evaluated.
        cutoff: A window that ends later is pending.
        is_set: Whether the user gave the present.
        is_simulated: Whether it is the time of an event that lies in the future.
    """

    present: int
    cutoff: int
    is_set: bool
    is_simulated: bool

    @classmethod
    def of(cls, as_of: Time, waiting_period: Duration, last_event: int | None) -> "Clock":
        """By default the present is now or, for a simulated future, the catalog's last event."""
        is_now = as_of is None or (isinstance(as_of, str) and as_of == "now")
        # To the second, as the manifest states it.
        now = datetime.now(UTC).replace(microsecond=0)
        present = to_epoch(now if is_now else as_of, keyword("as_of")) or 0
        if is_simulated := as_of is None and (last_event or 0) > present:
            present = int(last_event or 0)
            warn(
                f"the catalog's last event is at {time_text(present)}, in the future, so that is "
                f"taken for the present. If its date is wrong, mend it, or give {keyword('as_of')}"
            )
        moment = to_datetime(present)
        assert moment is not None
        try:
            cutoff = moment if waiting_period is None else moment - to_offset(waiting_period)
        except (OverflowError, ValueError) as error:
            raise InputError(f"{keyword('waiting_period')}: {error}") from None
        return cls(present, to_epoch(cutoff) or 0, as_of is not None, bool(is_simulated))

    def is_pending(self, window: Period) -> bool:
        return window.end is not None and window.end > self.cutoff

    def ended(self, windows: Iterable[Period]) -> list[Period]:
        return [window for window in windows if not self.is_pending(window)]

    def known(self, catalog: ObservedCatalog) -> ObservedCatalog:
        """Without the events after a present that the user gave."""
        times = catalog.events.origin_time
        if not self.is_set or not (times > self.present).any():
            return catalog
        earlier = catalog.catalog.get_epoch_times() <= self.present
        shorter = copy.copy(catalog.catalog)
        shorter.catalog = catalog.catalog.catalog[earlier]
        return replace(catalog, catalog=shorter, events=catalog.events.take(times <= self.present))

    def why_pending(self) -> str:
        """It names no time that the user did not give, or the notes would change by the hour."""
        waits = self.cutoff < self.present
        if self.is_set:
            return (
                f"it ends after {time_text(self.cutoff)}"
                + ", which allows for the waiting period" * waits
            )
        return "it has not yet ended" + ", or its waiting period has not passed" * waits


def note_pending(pending: Mapping[str, Sequence[Period]], clock: Clock) -> None:
    """`pending` has each model's windows."""
    if windows := sorted({window for own in pending.values() for window in own}):
        models = some_of([name for name, own in pending.items() if own], 4)
        note = (
            f"pending, and not evaluated: {counted(len(windows), 'window')} of {models}, for "
            f"{span(windows)}. A window is pending if {clock.why_pending()}"
        )
        if len(windows) == 1 and not clock.is_set and windows[0].limits[0] < clock.cutoff:
            note += (
                f"; {keyword('as_of', 'now')} judges a single forecast on the part that has elapsed"
            )
        warn(note, ignored=True, about_model=True)
