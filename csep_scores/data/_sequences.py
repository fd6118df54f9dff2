"""The earthquake sequences of a catalog."""

import numpy as np

from csep_scores._catalogs.declustering import sequences_of
from csep_scores._catalogs.observed import Catalog, as_catalog, observed_events
from csep_scores._core.times import DAY


def find_sequences(catalog: Catalog) -> np.ndarray:
    """Each event's sequence, as `compare` and the rankings find it among the events that count.

    The largest event that has no sequence yet is a mainshock, of magnitude M. It takes every
    other such event that is

    - within its window of Gardner and Knopoff (1974), before or after it; or
    - t years later and r km away, with ``t * r**1.6 * 10**-M <= 0.0004``, which is the proximity
      of Baiesi and Paczuski (2004), with M at most 8.3. r is at most ``10**(M / 2) / 2`` km, and
      at most 2,500.

    A catalog may start after a mainshock. So where M is less than two above the tenth largest event
    of its sequence, it is raised to that, t may reach 30 days back, and the search is repeated.

    The windows are wide on purpose. To join independent events costs a test some power, but to
    split a sequence gives false verdicts. So the mainshocks are no declustered catalog for hazard.

    Args:
        catalog: A pyCSEP catalog, a DataFrame or an ObsPy `Catalog`.

    Returns:
        An integer for each event, in the catalog's order, which `sequences=` takes. Sequence 0 has
        the largest mainshock. A pyCSEP catalog's events with no place or magnitude come last,
        each on its own.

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
