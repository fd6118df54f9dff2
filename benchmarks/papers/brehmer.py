"""The simulation studies of Brehmer et al. (2021). `share` scales the numbers of repetitions."""

from itertools import combinations

import numpy as np
from scipy.special import erf, roots_legendre

from csep_scores import point_process as pp
from csep_scores import rules, stats

WINDOW = pp.Window.rectangle(0, 1, 0, 1)
INTENSITIES = (
    lambda x, y: 30 * np.hypot(x, y),
    lambda x, y: 40 * np.hypot(x - 0.2, y - 0.1),
    lambda x, y: 11.78 * (x + 3 * y),
    lambda x, y: 45 * np.hypot(x - 0.2, y - 0.1),
    lambda x, y: 9.5 * (1 / np.sqrt(1.2 - x) + 2 * (1 - y)),
    lambda x, y: 46 * np.exp(-2 * (x**2 + (y - 0.5) ** 2)),
)
DENSITIES = (
    lambda r: 1600 * 2 ** np.exp(-400 * r**2),
    lambda r: 1600 * 2 ** np.exp(-20 * r),
    1600,
    lambda r: -1600 * np.expm1(-2 * r / 0.06),
    lambda r: -1600 * np.expm1(-2 * (r / 0.06) ** 2),
)
HAWKES = (
    pp.Hawkes(2, lambda t: 2 * np.exp(-4 * t), lambda t: -np.expm1(-4 * t) / 2, reach=5),
    pp.Hawkes(2, lambda t: 1.25 * np.exp(-2 * t), lambda t: -0.625 * np.expm1(-2 * t), reach=10),
    pp.Hawkes(
        2,
        lambda t: 2 * np.exp(-4.5 * t**2),
        lambda t: (np.pi / 4.5) ** 0.5 * erf(4.5**0.5 * t),
        reach=2.5,
    ),
    pp.Hawkes(
        2,
        lambda t: 2 * np.maximum(4 - 6 * t, 0),
        lambda t: (16 - np.maximum(4 - 6 * t, 0) ** 2) / 6,
        reach=0.7,
    ),
    pp.Hawkes(2, lambda t: 1.0 * (t <= 0.8), lambda t: np.minimum(t, 0.8), reach=0.9),
)
TOTALS = {f: WINDOW.integrate(f) for f in INTENSITIES}
BINS = np.arange(1, 36)
INTERVALS = 250, 500, 1000, 2000, 4000


def inhomogeneous(process, size, seed):
    truth = INTENSITIES[0]
    if process == "Poisson":
        return pp.simulate_poisson(truth, WINDOW, size, seed=seed)
    if process == "determinantal":
        return pp.simulate_determinantal(truth, WINDOW, size, scale=0.06, bound=42.5, seed=seed)
    if process == "Thomas":
        return pp.simulate_thomas(
            lambda x, y: truth(x, y) / 2, WINDOW, size, mean_offspring=2, scale=0.05, seed=seed
        )
    power = 2 if process == "Gaussian Cox" else 1
    return pp.simulate_log_gaussian_cox(
        truth, WINDOW, size, covariance=lambda r: np.exp(-(r**power)) / 4, pixels=16, seed=seed
    )


def stationary(process, size, seed):
    if process == "Poisson":
        return pp.simulate_poisson(40, WINDOW, size, seed=seed)
    if process == "determinantal":
        return pp.simulate_determinantal(40, WINDOW, size, scale=0.06, seed=seed)
    return pp.simulate_log_gaussian_cox(
        40, WINDOW, size, covariance=lambda r: np.log(2) * np.exp(-400 * r**2), seed=seed
    )


def preferences(scores, sample):
    """How often the row forecast is preferred, from scores as (forecast, pattern)."""
    experiments = scores.reshape(len(scores), -1, sample)
    table = np.full((len(scores), len(scores)), np.nan)
    for i, j in combinations(range(len(scores)), 2):
        z = [
            stats.diebold_mariano(a, b, method="normal").statistic
            for a, b in zip(experiments[i], experiments[j], strict=True)
        ]
        table[i, j], table[j, i] = np.mean(np.greater(z, 1.645)), np.mean(np.less(z, -1.645))
    return table


def intensity_table(process, sample, score, share=1.0):
    """Tables 2 to 5: `score` is "S1" (example 3.9) or "S2" (eq. 20)."""
    patterns = inhomogeneous(process, round(500 * share) * sample, 10 * sample + int(score[1]))
    function, options = (
        (pp.intensity_score, {"c": 0.1}) if score == "S1" else (pp.poisson_process_score, {})
    )
    scores = [
        [function(y, f, WINDOW, total=total, **options) for y in patterns]
        for f, total in TOTALS.items()
    ]
    return preferences(np.array(scores), sample)


def product_density_table(process, share=1.0):
    """Table 6."""
    patterns = stationary(process, round(500 * share) * 20, 6)
    return preferences(
        np.array(
            [[pp.product_density_score(y, f, WINDOW, c=1e-5) for y in patterns] for f in DENSITIES]
        ),
        20,
    )


def binning_error(process, share=1.0):
    """Figure 4: (forecast, bins per side) of the mean of S_bin - S_2 + C_n."""
    patterns = inhomogeneous(process, round(200 * share), 4)
    nodes, weights = roots_legendre(8)
    errors = np.empty((6, len(BINS)))
    unbinned = [
        np.mean([pp.poisson_process_score(y, f, WINDOW, total=total) for y in patterns])
        for f, total in TOTALS.items()
    ]
    for column, n in enumerate(BINS):
        counts = np.array([np.histogram2d(*y.T, n, [[0, 1], [0, 1]])[0] for y in patterns])
        axis = (np.arange(n)[:, None] + (nodes + 1) / 2).ravel() / n
        # One log area per point, where proposition 4.4 has one per active bin; see the page.
        correction = counts.sum(axis=(1, 2)).mean() * np.log(1 / n**2)
        for row, f in enumerate(INTENSITIES):
            values = f(*np.meshgrid(axis, axis, indexing="ij")).reshape(n, 8, n, 8)
            rates = np.einsum("iajb,a,b->ij", values, weights, weights) / (2 * n) ** 2
            errors[row, column] = (
                rules.poisson_score(counts, rates).sum(axis=(1, 2)).mean()
                + correction
                - unbinned[row]
            )
    return errors


def hawkes_scores(truth, share=1.0):
    """Figures 9 and 10, per unit time.

    Returns the scores S and S_int (1,000 intervals) as (forecast, series), and the mean of
    S_int - S with its correction as (forecast, number of intervals).
    """
    series = pp.simulate_hawkes(HAWKES[truth], 50, round(500 * share), seed=truth)
    exact = np.array([[pp.conditional_intensity_score(t, f, 50) for t in series] for f in HAWKES])

    def binary(n, some):
        return np.array(
            [[pp.interval_score(t, f, np.linspace(0, 50, n + 1)) for t in some] for f in HAWKES]
        )

    some, errors = series[: round(200 * share)], []
    for n in INTERVALS:
        active = np.array([np.count_nonzero(np.histogram(t, n, (0, 50))[0]) for t in some])
        errors.append(
            (binary(n, some) + active * np.log(50 / n) - exact[:, : len(some)]).mean(axis=1)
        )
    return exact / 50, binary(1000, series) / 50, np.array(errors).T / 50
