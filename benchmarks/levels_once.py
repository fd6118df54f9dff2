"""Comparisons of forecasts that are made once, for five years of a simulated world."""

from collections import defaultdict

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.optimize import brentq

import csep_scores as cs
from benchmarks.etas_world import SIDE, THRESHOLDS, YEAR, mirrored, noisy_map, targets, to_catalog
from benchmarks.levels_arrays import ALPHA, SIGNS, Experiment, beaten

DAYS = 5 * YEAR
WINDOWS = {"1 day": DAYS, "25 days": DAYS // 25, "1 year": 5}


def scaled(cells, like):
    return cells * like.sum() / cells.sum()


def tied(mean, first, family, limits, rule="poisson"):
    """The member of a family of maps whose expected score equals that of the first map."""

    def score(cells):
        return (cells - mean * np.log(cells) if rule == "poisson" else (cells - mean) ** 2).sum()

    return first, family(brentq(lambda value: score(family(value)) - score(first), *limits))


def equal_pairs(mean, rule="poisson"):
    """Unlike maps with equal expected scores."""

    def power(exponent):
        return scaled(mean**exponent, mean)

    def with_holes(depth):
        return np.where(mean <= np.quantile(mean, 0.1), mean * np.exp(-depth), mean)

    def smoothed(sigma):
        return scaled(gaussian_filter(mean.reshape(SIDE, SIDE), sigma).ravel(), mean)

    pairs = {
        "smooth/sharp": tied(mean, power(0.5), power, (1, 9), rule),
        "high/low": tied(mean, 1.5 * mean, lambda factor: factor * mean, (0.01, 1), rule),
    }
    if rule == "poisson":
        noise = noisy_map(99)
        shifted = np.roll(mean.reshape(SIDE, SIDE), 1, axis=0).ravel()
        pairs |= {
            "close": tied(mean, power(0.8), power, (1, 9)),
            "holes": tied(mean, power(0), with_holes, (0, 600)),
            "blurred/noisy": tied(
                mean, smoothed(2), lambda a: scaled(mean * noise**a, mean), (0, 9)
            ),
            "shifted/low": tied(mean, shifted, lambda factor: factor * mean, (0.001, 1)),
        }
    return pairs


def mirror_pair(mean, seed):
    noisy = scaled(mean * noisy_map(seed), mean)
    return noisy, mirrored(noisy)


def equal_models(mean, count, seed):
    """Maps that are spoilt in different ways, each just as much."""
    first = scaled(mean * noisy_map([seed, 0]), mean)
    models = [first]
    for number in range(1, count):
        noise = noisy_map([seed, number])
        models.append(tied(mean, first, lambda a, n=noise: scaled(mean * n**a, mean), (0, 9))[1])
    return models


def _outcomes(experiment, mean, pairs, quadratic_pairs, number):
    """Whether each method rejects, by (method, pair). Power counts only the right direction."""
    found = {}
    mirror, unequal = mirror_pair(mean, number), (mean, np.full(len(mean), mean.mean()))
    for name, maps in {"mirror": mirror, **pairs, "true/uniform": unequal}.items():
        ((contrast, test),) = experiment.once(maps).values()
        pvalues = {"compare": test.pvalue, "robust": test.robust_pvalue}
        pvalues["flips alone"], pvalues["mean-gain rule"] = experiment.simpler_rules(maps, contrast)
        if name in ("mirror", "smooth/sharp", "high/low"):
            pvalues["T-test"] = experiment.t_test(maps)
            for label, n_windows in WINDOWS.items():
                pvalues[f"Diebold-Mariano, {label}"] = experiment.diebold_mariano(maps, n_windows)
        counts = name != "true/uniform" or contrast.total > 0
        found |= {(method, name): counts and p <= ALPHA for method, p in pvalues.items()}
        if name == "true/uniform":
            gain = mean @ np.log(mean / unequal[1])
            found["interval covers", name] = test.interval[0] <= gain <= test.interval[1]

    for name, maps in {"mirror": mirror, **quadratic_pairs}.items():
        ((_, test),) = experiment.once(maps, "quadratic").values()
        found["quadratic", name] = test.pvalue <= ALPHA
        found["quadratic, robust", name] = test.robust_pvalue <= ALPHA
    ((_, test),) = experiment.brier(mirror, WINDOWS["25 days"]).values()
    found["Brier, 25 days", "mirror"] = test.pvalue <= ALPHA

    five = experiment.once(equal_models(mean, 5, number))
    found["set drops any", "five equal"] = bool(beaten(five))
    found["robust set drops any", "five equal"] = bool(beaten(five, lambda t: t.robust_pvalue))

    n_windows = WINDOWS["25 days"]
    scores = experiment.window_scores(mean, n_windows)
    rates = np.outer(mean, experiment.shares) / n_windows
    low, high = cs.stats.bootstrap_mean(scores, num_simulations=999, seed=number).interval
    found["bootstrap covers", "true"] = low <= (rates - rates * np.log(rates)).sum() <= high
    return found


def study(world, replicates, seed=1):
    """The share of experiments with each outcome, by (method, pair, threshold)."""
    means = {threshold: world.mean_map(DAYS, threshold) for threshold in THRESHOLDS}
    pairs = {t: (equal_pairs(m), equal_pairs(m, "quadratic")) for t, m in means.items()}
    shares = defaultdict(float)
    for number, quakes in enumerate(world.truths(replicates, DAYS, seed)):
        for threshold, mean in means.items():
            experiment = Experiment(world, quakes, DAYS, threshold, seed=number)
            for key, outcome in _outcomes(experiment, mean, *pairs[threshold], number).items():
                shares[*key, threshold] += outcome / replicates
    return dict(shares)


def mirrors(world, replicates, seed=1):
    """The mirror pair of `study` alone, so that more experiments can be afforded."""
    shares = defaultdict(float)
    for number, quakes in enumerate(world.truths(replicates, DAYS, seed)):
        for threshold in THRESHOLDS:
            experiment = Experiment(world, quakes, DAYS, threshold, seed=number)
            pair = mirror_pair(world.mean_map(DAYS, threshold), number)
            ((_, test),) = experiment.once(pair).values()
            shares["compare", "mirror", threshold] += (test.pvalue <= ALPHA) / replicates
    return dict(shares)


def catalog_sizes(world, replicates, seed=6):
    """How often a model's own 1,000 catalogs are told from 100 others, in one year's window."""
    shares = defaultdict(float)
    for number, quakes in enumerate(world.truths(replicates, YEAR, seed)):
        history = to_catalog(quakes.take(quakes.day < 0))
        pair = [
            world.catalog_forecast(history, 0, YEAR, size, 2 * number + index)
            for index, size in enumerate((1000, 100))
        ]
        for threshold in THRESHOLDS:
            result = cs.compare(
                *pair,
                to_catalog(targets(quakes, threshold)),
                score="quadratic_score",
                magnitude_range=(threshold, None),
                num_simulations=SIGNS,
                seed=number,
            )
            shares["fair quadratic", "one model", threshold] += result.rejected / replicates
            shares["robust", "one model", threshold] += (result.grade == "better") / replicates
    return dict(shares)
