"""The earthquake sequences of a catalog."""

import numpy as np

from csep_scores._catalogs.declustering import sequences_of
from csep_scores._catalogs.observed import Catalog, as_catalog, observed_events
from csep_scores._core.times import DAY


def find_sequences(catalog: Catalog) -> np.ndarray:
    """Group earthquakes into sequences, as `compare` and the sequence tests do.

    The largest event that is in no sequence yet becomes a mainshock, of magnitude M. Its sequence
    takes every other such event that meets either of two conditions:

    **Window.** It lies within the space-time window of Gardner and Knopoff (1974), before or after
    the mainshock.

    **Proximity.** It is t years later and r km away, with ``t * r**1.6 * 10**-M <= 0.0004`` (Baiesi
    and Paczuski, 2004). Here M is taken as at most 8.3, and r must be at most ``10**(M / 2) / 2``
    km and at most 2,500 km.

    A swarm lasts longer than its largest event suggests. So if M is less than two units above the
    tenth largest event of its sequence, it is raised to that value and the search is repeated.
    The raised magnitude counts only within its window's radius, so that it takes no other
    sequence. But a sequence that was under way at the start may lack its real mainshock: one that
    began on the catalog's first day, before its largest event, and has a twentieth of its events in
    the first tenth of the time. Then the raised magnitude counts at all distances, and for earlier
    events t is counted from the start of the catalog.

    The windows are wide on purpose. Joining independent events costs a test some power, but
    splitting a sequence gives false verdicts. So do not use the mainshocks as a declustered catalog
    for hazard.

    Args:
        catalog: A pyCSEP catalog, a DataFrame or an ObsPy `Catalog`.

    Returns:
        An integer for each event, in the catalog's order, which `sequences=` takes. Sequence 0 has
        the largest mainshock. A pyCSEP catalog's events with no place or magnitude come last,
        each on its own.

    See Also:
        `compare` and `sequence_number_test` take your own labels as ``sequences=``.

    Example:
        >>> import csep_scores as cs
        >>> cs.find_sequences(cs.datasets.toy_catalog())
        array([0, 1, 1, 0])
    """
    catalog = as_catalog(catalog)
    events = observed_events(catalog)
    known = np.isfinite(events.longitude + events.latitude + events.magnitude)
    located = events.take(known)
    found = sequences_of(
        located.longitude, located.latitude, located.origin_time / DAY, located.magnitude
    )
    rows = np.argsort(catalog.get_epoch_times() if len(events) else [], kind="stable")
    sequence = np.empty(len(events), int)
    sequence[rows[known]] = found
    sequence[rows[~known]] = found.max(initial=-1) + 1 + np.arange(len(events) - len(found))
    return sequence
