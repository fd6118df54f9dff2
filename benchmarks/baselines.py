"""The times of the baselines, of `fit_etas` and of the test of place.

    python -m benchmarks.baselines

The peer is one plain evaluation of ETAS's triggering at every event, over all earlier events. It
is timed at 200 events, and scaled.
"""

from dataclasses import replace

import numpy as np

import csep_scores as cs
from benchmarks.etas_fits import fit_in
from benchmarks.etas_world import WIDE, YEAR, to_catalog
from benchmarks.measure import apart, header, line, seconds

SIZES = 1000, 10_000, 100_000
TIMED_EVENTS = 200


def triggering_at(event, quakes, model):
    """But for a constant factor, on a flat Earth. The events are in time order."""
    east = (quakes.longitude[:event] - quakes.longitude[event]) * 90
    north = (quakes.latitude[:event] - quakes.latitude[event]) * 111
    delays, excess = quakes.day[event] - quakes.day[:event], quakes.magnitude[:event] - 3
    width = (model.distance_km * 10 ** (model.distance_growth * excess)) ** 2
    in_space = (1 + (east**2 + north**2) / width) ** -model.distance_exponent / width
    in_time = (delays + model.omori_c) ** -model.omori_p
    return np.sum(np.exp(model.productivity_exponent * excess) * in_time * in_space)


def timed(size):
    """On so many events in about 20 years."""
    world = WIDE.in_california()
    world = replace(world, yearly_background=world.yearly_background * size / 4000)
    quakes = next(world.truths(1, 40 * YEAR, 32))
    quakes = quakes.take(quakes.day > -YEAR)
    end = world.area.targets(quakes).day[size]
    catalog, events = to_catalog(quakes), np.searchsorted(quakes.day, end)
    tested = world.forecast(world.background_map(end), 0, end)
    weeks = cs.split_windows(world.background(int(end), int(end) + 364), "7D")
    some = np.linspace(0, events - 1, TIMED_EVENTS).astype(int)
    jobs = {
        "`fit_etas`": lambda: fit_in(world, quakes, 0, end),
        "The smoothed baseline": lambda: cs.baseline("smoothed", weeks, catalog),
        "The ETAS baseline, fit and 52 weeks": lambda: list(cs.baseline("etas", weeks, catalog)),
        "The test of place": lambda: cs.sequence_spatial_test(tested, catalog, seed=0),
    }
    peer = seconds(lambda: [triggering_at(event, quakes, world.model) for event in some], 3)
    return peer * events / TIMED_EVENTS, {title: seconds(job) for title, job in jobs.items()}


def main():
    runs = [apart(timed, size) for size in SIZES]
    header("Seconds (and over the peer)", *(f"{size:,} events" for size in SIZES))
    line("The peer", *(peer for (peer, _), _ in runs))
    for title in runs[0][0][1]:
        line(title, *(f"{ours[title]:.3g} ({ours[title] / peer:.2g})" for (peer, ours), _ in runs))
    line("Peak memory of all these (MB)", *(peak for _, peak in runs))


if __name__ == "__main__":
    main()
