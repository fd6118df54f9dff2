"""The allowance and the three handicaps, each against the manual's formula."""

import numpy as np
import pandas as pd
import pytest

import csep_scores as cs
from csep_scores.stats.sign_flips import Contrast, flip_tests

from support import START, catalog, day, gridded, lattice

CELLS = lattice(6, 5, size=5.0)
CENTRES = np.array(CELLS) + 2.5
DAYS = 200


def forecast(rates, name, days=(0, DAYS)):
    return gridded(rates, CELLS, magnitudes=(3.0,), size=5.0, name=name, days=days)


def allowance(magnitudes, days, n_sequences):
    size, intervals = len(days), np.diff(np.sort(days))
    by_times = size * max(intervals.var() / intervals.mean() ** 2 - 1, 0) + 2 * np.sqrt(size)
    seen = max(max(magnitudes) - min(magnitudes), np.log10(size))
    unseen = max(8 - max(magnitudes), 0.3)
    return min(size, 3 * (min(size - n_sequences, by_times) + 10) * unseen / seen)


class Quakes:
    """Labelled sequences, each in one cell and within `duration` days."""

    def __init__(self, seed, *, largest=7.0, n_sequences=60, mean_size=4, duration=0.9):
        rng = np.random.default_rng(seed)
        self.shares = rng.dirichlet(np.full(len(CELLS), 2))
        self.labels = np.repeat(np.arange(n_sequences), rng.geometric(1 / mean_size, n_sequences))
        size = len(self.labels)
        self.cell = rng.choice(len(CELLS), n_sequences, p=self.shares)[self.labels]
        starts = rng.integers(max(DAYS - 2 - duration, 1), size=n_sequences)[self.labels]
        self.days = starts + duration * rng.random(size)
        self.magnitudes = np.append(largest, rng.uniform(3, 4, size - 1))
        self.catalog = catalog(np.column_stack([CENTRES[self.cell], self.magnitudes, self.days]))
        self.missing = allowance(self.magnitudes, self.days, n_sequences)
        self.mean = size * self.shares

    def compared(self, first, second, **options):
        return cs.compare(first, second, self.catalog, sequences=self.labels, seed=0, **options)

    def quartile(self, gains):
        by_time = pd.DataFrame({"label": self.labels, "gain": gains}).iloc[np.argsort(self.days)]
        later = by_time[by_time.duplicated("label")]
        means = sorted([*later.groupby("label")["gain"].transform("mean"), *[0] * 10])
        return means[int(np.ceil(len(means) / 4)) - 1]


@pytest.mark.parametrize(
    ("options", "least", "most"),
    [
        ({"largest": 5.0}, 1, 1),
        ({"largest": 7.0}, 0.5, 0.7),
        ({"largest": 8.5}, 0.1, 0.2),
        ({"n_sequences": 400, "mean_size": 1}, 0.01, 0.02),
        # Events that share labels, but do not cluster in time.
        ({"n_sequences": 20, "mean_size": 50, "duration": 190}, 0.04, 0.2),
    ],
)
def test_the_allowance(options, least, most):
    quakes = Quakes(0, **options)
    result = quakes.compared(forecast(quakes.mean, "A"), forecast(3 * quakes.mean, "B"))
    assert result.missing_events == pytest.approx(quakes.missing, rel=1e-4)
    assert least <= result.missing_events / result.n_observed <= most
    assert result.largest_sequence == np.bincount(quakes.labels).max()


def test_events_of_one_magnitude_at_one_time_have_an_allowance():
    events = catalog([(*CENTRES[row % 30], 5.0, 1) for row in range(1000)])
    pair = forecast(np.full(30, 33.0), "A"), forecast(np.full(30, 99.0), "B")
    result = cs.compare(*pair, events, sequences=np.arange(1000) % 990, seed=0)
    assert result.missing_events == pytest.approx(3 * (10 + 10) * (8 - 5) / 3)


@pytest.mark.parametrize("missing", [None, 0, 40, 5000])
def test_the_handicap_of_two_fixed_maps(missing):
    quakes = Quakes(1)
    winner, loser = quakes.mean, np.full(30, 1.2 * quakes.mean.mean())
    result = quakes.compared(forecast(loser, "B"), forecast(winner, "A"), missing_events=missing)
    gains, b = np.log(winner / loser), 2 * (1 - 1.2) / (1 + 1.2)
    d = np.sqrt(np.average(np.minimum(gains - b, 0) ** 2, weights=(winner - loser) / gains))
    expected = quakes.missing if missing is None else missing
    assert result.missing_events == pytest.approx(expected)
    cost = max(d / 3 - b, -quakes.quartile(gains[quakes.cell]))
    assert result.reversal == pytest.approx(expected * cost)
    assert result.break_even_events == pytest.approx(-result.gain / cost)
    pair, lone = (forecast(winner, "A"), forecast(loser, "B")), np.arange(len(quakes.cell))
    without_q = cs.compare(*pair, quakes.catalog, sequences=lone, missing_events=1, seed=0)
    assert without_q.reversal == pytest.approx(d / 3 - b)


@pytest.mark.parametrize("case", ["follows", "does not follow"])
def test_the_handicap_of_updated_forecasts(case):
    quakes = Quakes(2)
    window, wobble = quakes.days.astype(int), np.linspace(0.99, 1.01, DAYS)[:, None]
    winner = wobble * quakes.mean / DAYS
    loser = np.full_like(winner, 1.3 * winner.mean())
    if case == "follows":
        np.add.at(winner, (window + 1, quakes.cell), 0.06)
    pair = [
        [forecast(rates[d], name, (d, d + 1)) for d in range(DAYS)]
        for rates, name in ((winner, "A"), (loser, "B"))
    ]
    result = quakes.compared(*pair)
    gains = np.log(winner / loser)[window, quakes.cell]
    b = 0 if case == "follows" else 2 * (winner - loser).sum() / (winner + loser).sum()
    d, q = np.sqrt(np.mean(np.minimum(gains - b, 0) ** 2)), quakes.quartile(gains)
    assert result.gain > 0
    cost = d * (1 / 3 if case == "follows" else 1 / 2) - b
    assert (-q > cost) == (case == "follows")
    assert result.reversal == pytest.approx(quakes.missing * max(cost, -q))
    # Without aftershocks there is no q, which shows the other term.
    lone = cs.compare(*pair, quakes.catalog, sequences=np.arange(len(gains)), missing_events=1)
    assert lone.reversal == pytest.approx(cost)
    assert lone.reversal > 0


@pytest.mark.filterwarnings("ignore:the windows of 7 counts reach beyond")
def test_the_handicap_of_a_regions_counts():
    quakes, days = Quakes(3, largest=6.0), np.arange(float(DAYS))
    table = {"start": [*map(day, days)], "end": [*map(day, days + 1)], "min_magnitude": 3}
    rows = pd.DataFrame(table).to_dict("records")

    def model(chance):
        return [
            cs.CountForecast(row | {"probability": [chance]}, box=(0, 0, 30, 25)) for row in rows
        ]

    result = cs.compare(model(0.25), model(0.7), quakes.catalog, score="brier_score", seed=0)
    found = cs.find_sequences(quakes.catalog).max() + 1
    assert result.missing_events == pytest.approx(allowance(quakes.magnitudes, quakes.days, found))
    loss, share = (1 - 0.25) ** 2 - (1 - 0.7) ** 2, result.missing_events / len(quakes.days)
    assert result.reversal == pytest.approx(DAYS * loss * share / 6)
    none = cs.compare(
        model(0.25), model(0.7), quakes.catalog, score="brier_score", missing_events=0
    )
    sizes = none.unit_table["windows"]
    assert none.reversal == pytest.approx(loss * (sizes**2).sum() / sizes.sum())
    assert none.reversal < result.reversal


def test_the_handicap_of_aftershock_counts_is_one_more_sequence():
    def model(chance):
        row = {"start": START, "end": day(1), "min_magnitude": [5], "probability": chance}
        return [
            cs.CountForecast(row, circle=(x, 0, 50), mainshock_magnitude=7)
            for x in range(0, 80, 10)
        ]

    result = cs.compare(
        model(0.1), model(0.6), catalog([(0, 0), (0, 0, 3, 2)]), score="brier_score"
    )
    assert (result.n_units, result.missing_events) == (8, 0)
    assert result.reversal == pytest.approx((1 - 0.1) ** 2 - (1 - 0.6) ** 2)


@pytest.mark.parametrize("largest", [6.0, 8.5])
def test_the_handicap_of_an_area(largest):
    quakes = Quakes(4, largest=largest)
    model = forecast(quakes.mean, "A")
    result = cs.molchan_diagram(model, quakes.catalog, sequences=quakes.labels, count="events")
    # An event's term is the share of the cells that rank below its own.
    below = np.array([np.heaviside(own - quakes.mean, 0.5).mean() for own in quakes.mean])
    gains, sizes = below[quakes.cell] - 0.5, np.bincount(quakes.labels)
    by_allowance, one_more = quakes.missing / len(gains) / 6, np.sum((sizes / len(gains)) ** 2)
    assert (by_allowance > one_more) == (largest == 6)
    handicap = np.sqrt(np.mean(gains**2)) * max(by_allowance, one_more)
    # The random signs go to the sequences in the order of their largest events.
    order = np.argsort(-pd.Series(quakes.magnitudes).groupby(quakes.labels).max().to_numpy())
    sums, sizes = np.bincount(quakes.labels, gains)[order], sizes[order]
    (plain,) = flip_tests(
        [Contrast(sums, sums.sum(), len(sums), lengths=sizes)],
        alpha=0.05,
        num_simulations=9999,
        seed=result.seed,
    )
    row = result.table.iloc[0]
    assert row["area_skill"] - 0.5 == pytest.approx(gains.mean())
    assert row["lower"] == pytest.approx(0.5 + plain.interval[0] / len(gains) - handicap)


@pytest.mark.parametrize("missing", [-1, np.nan, np.inf, "many", True])
def test_an_allowance_must_be_a_number_of_events(missing):
    toy, events = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
    with pytest.raises(cs.InputError, match=r"missing_events.* must be a number of earthquakes"):
        cs.compare(toy, toy, events, missing_events=missing)


def test_an_allowance_reaches_the_rankings_or_is_refused():
    quakes = Quakes(5)
    models = [forecast(factor * quakes.mean, f"times {factor}") for factor in (1, 3, 9)]
    ranking = cs.rank_forecasts(models, quakes.catalog, missing_events=7, seed=0)
    assert list(ranking.pairs["missing_events"]) == [7, 7, 7]
    assert ranking.options["missing_events"] == 7
    with pytest.raises(cs.InputError, match=r"missing_events.* needs catalog"):
        cs.rank_scores(pd.DataFrame({"A": [1.0, 2], "B": [2.0, 3]}), missing_events=7)
