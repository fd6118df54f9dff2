"""Comparisons of forecasts that are updated every day, and of models with staggered periods."""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import csep_scores as cs
from benchmarks.etas_world import START, THRESHOLDS, YEAR, mirrored, noisy_map
from benchmarks.levels_arrays import ALPHA, SIGNS, Experiment, beaten
from benchmarks.levels_once import scaled

EXPONENTS = np.array([1.0, 1.3, 1.6, 1.9, 2.6])
# Each model's noise and its days. The first two are mirror images, and so equally good.
STAGGERED = {
    "good": (0.3, 0, 500),
    "its mirror": (0.3, 150, 730),
    "fair": (0.9, 100, 600),
    "poor": (1.4, 300, 730),
    "worst": (2.0, 0, 400),
}


def daily_maps(world, quakes, days):
    """ETAS forecasts at magnitude 3, from the last year's events and all larger ones."""
    return world.daily_maps(quakes.take((quakes.day > -YEAR) | (quakes.magnitude >= 5)), days)


def reshaped(maps, like):
    """The maps with the daily totals of others."""
    return maps * (like.sum(axis=1) / maps.sum(axis=1))[:, None]


def _at(experiment, maps, share):
    logs, totals = experiment.daily(maps)
    return logs + np.log(share), totals * share


def _scaled(forecast, factor):
    return forecast[0] + np.log(factor), forecast[1] * factor


def _sharpened(record, exponent):
    """Between the exponents that were computed, log rates are interpolated."""
    weights = [np.interp(exponent, EXPONENTS, unit) for unit in np.eye(len(EXPONENTS))]
    return weights @ np.array([record[e][0] for e in EXPONENTS]), record[1.0][1]


def _tuned_pairs(records):
    """Functions that give a record's pairs, which tie on average over all the experiments."""

    def score(make):
        return sum(totals.sum() - logs.sum() for logs, totals in map(make, records))

    right = sum(len(r[1.0][0]) for r in records) / sum(r[1.0][1].sum() for r in records)
    high, smooth = score(lambda r: _scaled(r[1.0], 1.5 * right)), score(lambda r: r[0.5])
    low = brentq(lambda f: score(lambda r: _scaled(r[1.0], f)) - high, right / 100, right)
    sharp = brentq(lambda e: score(lambda r: _sharpened(r, e)) - smooth, *EXPONENTS[[0, -1]])
    return {
        "mirror": lambda r: (r["noisy"], r["mirrored"]),
        "smooth/sharp": lambda r: (r[0.5], _sharpened(r, sharp)),
        "high/low": lambda r: (_scaled(r[1.0], 1.5 * right), _scaled(r[1.0], low)),
        "ETAS/spoilt": lambda r: (r[1.0], r["spoilt"]),
    }


def staggered_table(experiment, maps, share, seed):
    scores = {}
    for name, (spread, start, end) in STAGGERED.items():
        noise = noisy_map(seed, spread)
        noise = mirrored(noise) if name == "its mirror" else noise
        daily = experiment.daily_scores(*_at(experiment, reshaped(maps * noise, maps), share))
        scores[name] = pd.Series(daily)[start:end]
    return pd.DataFrame(scores).set_axis(pd.date_range(START, periods=experiment.days))


def _staggered_outcomes(table, seed):
    ranking = cs.rank_scores(table, num_simulations=SIGNS, seed=seed)
    pairs = ranking.pairs.set_index(["model", "other"])
    equal = pairs.loc[pairs.index.isin([("good", "its mirror"), ("its mirror", "good")])].iloc[0]
    known = list(STAGGERED)[2:]
    return {
        "order found": list(ranking.table.index[2:]) == known,
        "order found by mean scores": list(table.mean().sort_values().index[2:]) == known,
        "equal told apart": equal["pvalue"] <= ALPHA,
        "equal told apart, uncorrected": equal["uncorrected_pvalue"] <= ALPHA,
        "worst dropped": "worst" not in ranking.confidence_set,
    }


def study(world, replicates, seed=2):
    """The share of experiments with each outcome, by (method, pair, threshold)."""
    shares = defaultdict(float)
    kept = {threshold: [] for threshold in THRESHOLDS}
    for number, quakes in enumerate(world.truths(replicates, YEAR, seed)):
        maps, noise = daily_maps(world, quakes, YEAR), noisy_map(number)
        variants = {exponent: maps**exponent for exponent in (0.5, *EXPONENTS)}
        variants |= {"noisy": maps * noise, "mirrored": maps * mirrored(noise)}
        variants["spoilt"] = maps * noisy_map(number, 1.0)
        variants = {key: reshaped(variant, maps) for key, variant in variants.items()}
        for threshold in THRESHOLDS:
            share = world.magnitude_shares(threshold).sum()
            experiment = Experiment(world, quakes, YEAR, threshold, seed=number)
            record = {key: _at(experiment, variant, share) for key, variant in variants.items()}
            kept[threshold].append((experiment, record))

    for threshold, experiments in kept.items():
        for name, make in _tuned_pairs([record for _, record in experiments]).items():
            for experiment, record in experiments:
                ((contrast, test),) = experiment.updated(make(record)).values()
                scores = [experiment.daily_scores(*forecast) for forecast in make(record)]
                pvalues = {
                    "compare": test.pvalue,
                    "robust": test.robust_pvalue,
                    "Diebold-Mariano": cs.stats.diebold_mariano(*scores).pvalue,
                }
                counts = name != "ETAS/spoilt" or contrast.total > 0
                for method, pvalue in pvalues.items():
                    shares[method, name, threshold] += (counts and pvalue <= ALPHA) / replicates
    return dict(shares)


def staggered(world, replicates, seed=4):
    """The same for `rank_scores` on two years of five daily models."""
    shares = defaultdict(float)
    for number, quakes in enumerate(world.truths(replicates, 2 * YEAR, seed)):
        maps = daily_maps(world, quakes, 2 * YEAR)
        for threshold in THRESHOLDS:
            experiment = Experiment(world, quakes, 2 * YEAR, threshold)
            share = world.magnitude_shares(threshold).sum()
            table = staggered_table(experiment, maps, share, number)
            for key, outcome in _staggered_outcomes(table, number).items():
                shares[key, "staggered", threshold] += outcome / replicates
    return dict(shares)


def _beaten_by_holm(tests):
    in_order = sorted(tests.items(), key=lambda item: item[1][1].uncorrected_pvalue)
    rejected = {}
    for step, (pair, outcome) in enumerate(in_order):
        if outcome[1].uncorrected_pvalue * (len(tests) - step) > ALPHA:
            break
        rejected[pair] = outcome
    return beaten(rejected, lambda test: 0)


def many_models(world, replicates, count=25, seed=3):
    """Of so many ever more spoilt models, the mean number that the confidence set drops."""
    means = defaultdict(float)
    spreads = np.linspace(0, 1.5, count)
    mean = world.mean_map(5 * YEAR)
    for number, quakes in enumerate(world.truths(replicates, 5 * YEAR, seed)):
        noises = [noisy_map([number, index], spread) for index, spread in enumerate(spreads)]
        maps = daily_maps(world, quakes, YEAR)
        once = Experiment(world, quakes, 5 * YEAR, 3.0, seed=number, signs=9999)
        daily = Experiment(world, quakes, YEAR, 3.0, seed=number, signs=9999)
        for name, tests in {
            "made once": once.once([scaled(mean * noise, mean) for noise in noises]),
            "daily": daily.updated([daily.daily(reshaped(maps * noise, maps)) for noise in noises]),
        }.items():
            means[name, "shared flips"] += len(beaten(tests)) / replicates
            means[name, "Holm"] += len(_beaten_by_holm(tests)) / replicates
    return dict(means)
