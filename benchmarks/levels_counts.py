"""Verdicts on count forecasts: of aftershock sequences, and of one region week by week.

A large pool of simulated sequences is the truth, so that true and tied forecasts are known exactly.
"""

import numpy as np
from scipy.optimize import brentq

import csep_scores as cs
from benchmarks.etas_world import MIN_MAGNITUDE, YEAR, time_of, to_catalog
from benchmarks.levels_once import outcome
from csep_scores._simulation import etas

LEVELS = np.arange(1, 40) / 40
ISSUED, LENGTHS, MAGNITUDES = (0.1, 1, 7), (1, 7, 30), (3, 4, 5, 6)
POOL = 3000


def sequence_pool(world, rng, size=POOL):
    """After an M6.5, whose productivity varies as if by half a unit of magnitude."""
    magnitudes = rng.normal(6.5, 0.5, size).clip(max=world.model.max_magnitude)
    like, zeros = next(world.truths(1, 1, 0)), np.zeros(1)
    pool = []
    for magnitude in magnitudes:
        first = like.take(np.arange(1))._replace(
            longitude=zeros, latitude=zeros, day=zeros, magnitude=np.array([magnitude])
        )
        quakes = etas.with_aftershocks(
            world.model, first, days=38, min_magnitude=MIN_MAGNITUDE, rng=rng
        )
        pool.append(quakes.take(quakes.day > 0))
    return pool


def counts_in(quakes, rows):
    return [
        np.count_nonzero((quakes.day >= start) & (quakes.day < end) & (quakes.magnitude >= lowest))
        for start, end, lowest in rows
    ]


def stated_pairs(counts):
    """The true quantiles and probabilities of each column, and pairs that are tied or not."""
    logs, chance = np.log1p(counts), (counts > 0).mean(axis=0)
    true = np.quantile(logs, LEVELS, axis=0, method="inverted_cdf").T
    middle = true[:, [len(LEVELS) // 2]]

    def shifted(by):
        return np.log1p(np.expm1(true) * np.exp(by)), chance

    def spread(factor):
        return (middle + factor * (true - middle)).clip(0), chance

    def loss(stated):
        excess = stated[0] - logs[..., None]
        return np.mean(excess * ((excess > 0) - LEVELS))

    def brier(stated):
        return np.mean((stated[1] - (counts > 0)) ** 2)

    def likelier(factor):
        return true, 1 - (1 - chance) ** factor

    def tied(score, first, family, *limits):
        return first, family(brentq(lambda x: score(family(x)) - score(first), *limits, xtol=1e-5))

    return (true, chance), {
        "high/low": tied(loss, shifted(0.7), shifted, -9, 0),
        "narrow/wide": tied(loss, spread(0.3), spread, 1, 9),
        "close": tied(loss, spread(0.8), spread, 1, 9),
        "high/narrow": tied(loss, shifted(0.4), spread, 0, 1),
        "Brier, high/low": tied(brier, likelier(1.5), likelier, 1e-3, 1),
        "+true/5 times too high": (shifted(0), shifted(np.log(5))),
    }


def forecast_of(stated, rows, members, **options):
    start, end, lowest = np.array(rows)[members].T
    table = {"start": [*map(time_of, start)], "end": [*map(time_of, end)], "min_magnitude": lowest}
    quantiles = np.round(np.expm1(stated[0][members]), 6).T
    table |= {f"q{level:g}": values for level, values in zip(LEVELS, quantiles, strict=True)}
    return cs.CountForecast(table | {"probability": stated[1][members]}, **options)


def verdicts(models, observed, number, ending):
    for name, forecasts in models.items():
        if len(forecasts) == 2:
            score = "brier_score" if name.startswith("Brier") else "auto"
            result = cs.compare(*forecasts, observed, score=score, seed=number)
            yield name + ending, outcome(result, name)
        else:
            yield name + ending, [cs.coverage_test(*forecasts, observed, seed=number).rejected]


def models_of(stated, issued):
    """`issued` makes a model from statements, which take turns if there are several."""
    true, pairs = stated
    high, low = pairs["high/low"]
    models = {name: [*map(issued, pair)] for name, pair in pairs.items()}
    models |= {"coverage, true": [issued(true)], "+coverage, narrow": models["narrow/wide"][:1]}
    return {"mirror": [issued(high, low), issued(low, high)], **models}


def aftershocks(world, replicates, seed=21, sizes=(8, 30)):
    """Three forecasts for each sequence, with three windows and four magnitudes."""
    rng = np.random.default_rng(seed)
    rows = [(t, t + days, lowest) for t in ISSUED for days in LENGTHS for lowest in MAGNITUDES]
    pool = sequence_pool(world, rng)
    stated = stated_pairs(np.array([counts_in(each, rows) for each in pool]))
    issues = np.arange(len(rows)).reshape(len(ISSUED), -1)

    def issued(*own):
        options = [
            {"circle": (10 * i, 0, 100), "mainshock_magnitude": 6.5} for i in range(max(sizes))
        ]
        return [
            forecast_of(own[i % len(own)], rows, members, **each)
            for i, each in enumerate(options)
            for members in issues
        ]

    models = models_of(stated, issued)
    for number in range(replicates):
        for size in sizes:
            drawn = [pool[index] for index in rng.integers(len(pool), size=size)]
            quakes = type(pool[0])(*map(np.concatenate, zip(*drawn, strict=True)))
            east = np.repeat(10.0 * np.arange(size), [len(each.day) for each in drawn])
            quakes = quakes._replace(longitude=east, latitude=0 * east)
            observed = to_catalog(quakes.take(np.argsort(quakes.day)))
            own = {n: [each[: size * len(ISSUED)] for each in pair] for n, pair in models.items()}
            yield from verdicts(own, observed, number, f", {size} sequences")


def weekly(world, replicates, seed=22, weeks=3 * YEAR // 7):
    """One law for all weeks of a region. The catalog must show where the sequences are."""
    histories = [world.area.targets(q) for q in world.truths(replicates, 7 * weeks, seed)]
    rows = [(7 * week, 7 * week + 7, lowest) for week in range(weeks) for lowest in (3, 4)]
    counts = np.reshape([counts_in(each, rows) for each in histories], (-1, 2))
    box = *world.area.bounds[0, :2], *world.area.bounds[-1, 2:]

    def issued(*own):
        return [
            forecast_of(own[week // 26 % len(own)], rows[2 * week :], [0, 1], box=box)
            for week in range(weeks)
        ]

    stated = stated_pairs(counts)
    models = models_of(stated, issued)
    for number, quakes in enumerate(histories):
        yield from verdicts(models, to_catalog(quakes), number, "")
