"""The simulation studies of Heinrich et al. (2019). `share` scales the numbers of repetitions."""

from itertools import permutations

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr
from scipy.stats import permutation_test

from csep_scores import point_process as pp
from csep_scores import rules, stats

WINDOW = pp.Window.rectangle(0, 10, 0, 10)
MODELS = "hP", "hP+", "ihP", "Str", "ihT"
RADII = np.linspace(0, 2.5, 129)
# The paper shows these only in a picture: (mean, half range) of the rates, from most uniform on.
BINNED = (1.15, 0.1), (1.1, 0.3), (1.05, 0.5), (1.0, 0.7)
SLOPES = 0.1, 0.2, 0.3, 0.4


def five_models(size, rng):
    factor = 50 / WINDOW.integrate(np.hypot)
    return [
        pp.simulate_poisson(0.5, WINDOW, size, seed=rng),
        pp.simulate_poisson(0.6, WINDOW, size, seed=rng),
        pp.simulate_poisson(lambda x, y: factor * np.hypot(x, y), WINDOW, size, seed=rng),
        pp.simulate_strauss(1.15, WINDOW, size, gamma=0.5, radius=1, seed=rng),
        pp.simulate_thomas(
            lambda x, y: factor * np.hypot(x, y) / 2,
            WINDOW,
            size,
            mean_offspring=2,
            scale=0.5,
            seed=rng,
        ),
    ]


def default_kinhom(points):
    """spatstat's defaults, which the paper used: a leave-one-out intensity, renormalised."""
    kernels = np.exp(-cdist(points, points, "sqeuclidean") / (2 * 1.25**2)) / (2 * np.pi * 1.25**2)
    np.fill_diagonal(kernels, 0)
    intensity = kernels.sum(axis=1) / (ndtr((10 - points) / 1.25) - ndtr(-points / 1.25)).prod(
        axis=1
    )
    return pp.k_function(points, WINDOW, RADII, intensity=intensity) * 100 / np.sum(1 / intensity)


def summary_scores(share=1.0, seed=0):
    """Figure 2: by estimator, the scores as (truth, forecast, observation)."""
    size = round(100 * share)
    patterns = five_models(2 * size, np.random.default_rng(seed))
    widths = np.r_[0.5, np.ones(127), 0.5] * RADII[1]
    summaries = {
        "kernel": pp.Summary.kernel_intensity(WINDOW),
        "K": pp.Summary(default_kinhom, weights=widths),
    }
    scores = {}
    for name, summary in summaries.items():
        curves = [summary.curves(own) for own in patterns]
        observed = np.vstack([own[:size] for own in curves])
        table = np.array([summary.scores(observed, own[size:]) for own in curves])
        scores[name] = table.reshape(5, 5, size).swapaxes(0, 1)
    return scores


def _mean_gap(first, second, axis):
    return second.mean(axis) - first.mean(axis)


def significance(scores, *, paired=True):
    """Figure 3: the p-value that the truth (row) scores better than a forecast (column)."""
    pvalues = np.full((5, 5), np.nan)
    for truth, other in permutations(range(5), 2):
        both = scores[truth, truth], scores[truth, other]
        test = (
            stats.sign_flip_test(*both, alternative="greater", seed=0)
            if paired
            else permutation_test(
                both, _mean_gap, n_resamples=1999, alternative="greater", random_state=0
            )
        )
        pvalues[truth, other] = test.pvalue
    return pvalues


def repeated_significance(share=1.0, repeats=20):
    """Figure 3 in fresh runs: by estimator, (unpaired or paired, run, truth, forecast)."""
    runs = [summary_scores(share, seed) for seed in range(repeats)]
    return {
        name: np.array([[significance(run[name], paired=p) for run in runs] for p in (False, True)])
        for name in runs[0]
    }


def log_against_kernel(share=1.0):
    """Figure 4: by score, (forecast, observation) for four Poisson forecasts, the first true."""
    rng, summary = np.random.default_rng(1), pp.Summary.kernel_intensity(WINDOW)
    forecasts = {0.5: 50, 0.4: 40, 0.6: 60, (lambda x, y: x / 20 + 0.25): 50}
    observed = pp.simulate_poisson(0.5, WINDOW, round(500 * share), seed=rng)
    curves = summary.curves(observed)
    simulated = [summary.curves(pp.simulate_poisson(f, WINDOW, 100, seed=rng)) for f in forecasts]
    logs = [
        [pp.poisson_process_score(y, f, WINDOW, total=n) for y in observed]
        for f, n in forecasts.items()
    ]
    return {
        "log": np.array(logs),
        "kernel": np.array([summary.scores(curves, own) for own in simulated]),
    }


def _outcomes(tests):
    """The mean quantile, and the shares rejected by the one-sided and the two-sided test."""
    return np.mean(
        [(test.quantile, test.lower <= 0.05, test.pvalue <= 0.05) for test in tests], axis=0
    )


def binned_tests(share=1.0):
    """Figures 8 and 10: (truth, forecast, outcome) of the L-test on 100 bins."""
    from csep.core.catalogs import CSEPCatalog
    from csep.core.forecasts import GriddedForecast
    from csep.core.regions import CartesianGrid2D

    from csep_scores.poisson_evaluations import likelihood_test

    rng = np.random.default_rng(2)
    region = CartesianGrid2D.from_origins(np.argwhere(np.ones((10, 10))).astype(float), dh=1.0)
    rates = [np.linspace(mean - half, mean + half, 100) for mean, half in BINNED]
    forecasts = [
        GriddedForecast(data=r[:, None], region=region, magnitudes=np.array([5.0])) for r in rates
    ]
    # The L-test's distribution does not depend on the observation.
    nulls = [
        likelihood_test(f, CSEPCatalog(data=[]), 10_000, rng).test_distribution for f in forecasts
    ]
    table = np.empty((4, 4, 3))
    for truth, other in np.ndindex(4, 4):
        counts = rng.poisson(rates[truth], (round(1000 * share), 100))
        likelihoods = -rules.log_score_poisson(counts, rates[other]).sum(axis=1)
        table[truth, other] = _outcomes(
            stats.monte_carlo_test(value, nulls[other]) for value in likelihoods
        )
    return table


def unbinned_tests(share=1.0):
    """Figures 9 and 10: (truth, forecast, outcome) of the conditional test."""
    rng, size = np.random.default_rng(3), round(500 * share)
    models = [lambda x, y, a=a: a * (x / 5 - 1) + 1 for a in SLOPES]
    table = np.empty((4, 4, 3))
    for truth, other in np.ndindex(4, 4):
        options = {"num_simulations": max(size, 99), "bound": 1 + SLOPES[other], "seed": rng}
        observed = pp.simulate_poisson(models[truth], WINDOW, size, seed=rng)
        table[truth, other] = _outcomes(
            pp.conditional_likelihood_test(y, models[other], WINDOW, **options) for y in observed
        )
    return table
