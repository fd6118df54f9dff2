"""How often the comparisons find a difference between equally good forecasts of clustered events.

    python -m benchmarks.levels

Each simulated experiment takes 50 of the 10,000 Landers catalogs as its observed windows. The
table gives the share of 10,000 experiments that are rejected at alpha 0.05.
"""

from itertools import product

import numpy as np
import scipy.optimize
from csep.core.forecasts import GriddedForecast
from scipy.ndimage import gaussian_filter

import csep_scores as cs
from benchmarks.measure import header, line
from csep_scores._core.forecasts import arrays_of, grid_of

WINDOWS = 50


def simulations_of(landers):
    return arrays_of(landers, grid_of(landers))


def equally_good_pair(landers, rng, smoothing=3):
    """The mean rate times two noise fields, the second as strong as makes the forecasts tie.

    The fields are smoothed over `smoothing` cells, as the differences of real forecasts are.
    """
    mean = simulations_of(landers).expected("space")
    corners = landers.region.bounds[:, :2]
    column, row = np.rint((corners - corners.min(axis=0)) * 10).astype(int).T
    noise = gaussian_filter(rng.normal(size=(2, 150, 150)), (0, smoothing, smoothing))
    noise = noise[:, column, row] / noise.std()

    def rates(index, strength):
        field = (mean + 1e-6) * np.exp(strength * noise[index])
        return field * mean.sum() / field.sum()

    def expected_score(rate):
        return cs.rules.poisson_score(mean, rate).sum()

    target = expected_score(rates(0, 0.5))
    strength = scipy.optimize.brentq(
        lambda s: expected_score(rates(1, s)) - target, 0, 3, xtol=1e-13
    )
    region = cs.io.load_region("california")
    return [
        GriddedForecast(
            landers.start_time,
            landers.end_time,
            data=rate[:, None],
            region=region,
            magnitudes=np.array([4.95]),
        )
        for rate in (rates(0, 0.5), rates(1, strength))
    ]


def window_tables(landers, pair):
    """Both forecasts' Poisson scores of every catalog, and each catalog's cells."""
    simulations = simulations_of(landers)
    scores = [f.event_count - simulations.counts("space") @ np.log(f.data[:, 0]) for f in pair]
    return np.array(scores), np.split(
        simulations.binned.cell, np.cumsum(simulations.event_counts)[:-1]
    )


def clustered_rejections(landers, pair, experiments, rng):
    scores, cells = window_tables(landers, pair)
    gains = np.log(pair[0].data / pair[1].data)[:, 0]
    pvalues = []
    for chosen in rng.integers(scores.shape[1], size=(experiments, WINDOWS)):
        # The totals are equal, so the T-test is Student's test of the events' log ratios.
        per_event = gains[np.concatenate([cells[index] for index in chosen])]
        tests = (
            cs.stats.diebold_mariano(*scores[:, chosen]),
            cs.stats.diebold_mariano(0 * per_event, per_event),
        )
        pvalues.append([test.pvalue for test in tests])
    return dict(
        zip(["Diebold-Mariano", "T-test"], np.mean(np.array(pvalues) <= 0.05, axis=0), strict=True)
    )


def main():
    landers = cs.datasets.landers()
    header("Smoothing (cells)", "Pair", "Diebold-Mariano", "T-test")
    for smoothing, seed in product((3, 0), range(8)):
        rng = np.random.default_rng(seed)
        pair = equally_good_pair(landers, rng, smoothing)
        line(smoothing, seed, *clustered_rejections(landers, pair, 10_000, rng).values())


if __name__ == "__main__":
    main()
